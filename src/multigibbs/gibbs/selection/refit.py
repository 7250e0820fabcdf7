"""The unpenalised fit on chosen pairs, with standard errors from a spatial sandwich variance."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from multigibbs.gibbs.design.block import Block, expand
from multigibbs.gibbs.design.stored import Design, in_lane_order, segments
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.selection.inverse import SHARED
from multigibbs.gibbs.selection.sandwich import (
    NO_SETS,
    SEPARATED_ERROR,
    Variances,
    sandwich,
    standard_errors,
)
from multigibbs.gibbs.solver.fits import pace_for
from multigibbs.gibbs.solver.gradient import segment_state
from multigibbs.gibbs.solver.groups import Groups
from multigibbs.gibbs.solver.loss import Loss, Sparse
from multigibbs.gibbs.solver.newton import Solver
from multigibbs.gibbs.solver.null import null_fit
from multigibbs.gibbs.solver.penalty import Penalty
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.progress import progress_bar
from multigibbs.runtime.store import Store
from multigibbs.runtime.tasks import Task, task
from multigibbs.statistics.bells import HEIGHT_DEVIATION
from multigibbs.statistics.spatial import Lattice, add_cell_sums

MAX_COEFFICIENTS = 16_000  # a dense information matrix then takes 2 GB
REFIT_RIDGE = 1e-6  # only so that a separated coefficient has a finite solution
# A rare pair often has nobody in a thin ring. On a ladder, a weak prior bounds every estimate.
LADDER_RIDGE = 1 / HEIGHT_DEVIATION**2
_TIGHTER = 0.1
_SEPARATED_EFFECT_ERROR = 3.0  # under the slopes' ridge, no error can pass 10

# By type: the float64 information, the cells with rows, and the scores in them.
_Moments = dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Refit:
    """Local arrays of shape (p, q + C). Errors are NaN where nothing was estimated."""

    coefficients: np.ndarray
    errors: np.ndarray
    separated: np.ndarray
    shortfall: float
    has_errors: bool
    by_pair: Variances | None  # (kept pairs, K, K), on a ladder


def refit(problem: Problem, design: Design, groups: Groups, kept: np.ndarray) -> Task:
    """Fit the ``kept`` groups, a mask, with no penalty. The task returned gives the `Refit`."""
    store = design.blocks.store
    name = f"refit-{fingerprint(kept)}"
    if store.read_if_whole(name) is not None:
        return task(_read, store, name)
    null = null_fit(design, groups)
    tol = problem.settings.tol
    on_a_ladder = problem.ladder is not None
    every_group = groups
    groups = groups.rescaled(np.sqrt(groups.total(null["curvature"])), kept).varying()
    loss = Loss(design, interaction_ridge=LADDER_RIDGE if on_a_ladder else REFIT_RIDGE)
    with progress_bar("Refit", 1) as bar:
        solver = Solver(loss, groups, pace_for(design).damping)
        solution = solver.solve(null["coefficients"], Penalty(0.0), _TIGHTER * tol)
        bar.update()
    coefficients = solution.at.coefficients
    number, count = _number_coefficients(loss, groups)
    separated = np.zeros(groups.shape, bool) if on_a_ladder else _one_sided(design, loss, groups)
    fitted = {
        "coefficients": coefficients,
        "errors": np.full(groups.shape, np.nan),
        "separated": separated,
        "shortfall": solution.violation / (_TIGHTER * tol),
        "has_errors": count <= MAX_COEFFICIENTS,
    }
    if not fitted["has_errors"]:
        store.write(name, fitted)
        return task(_read, store, name)
    ridge = np.bincount(number.ravel(), loss.ridge.ravel(), count + 1)[1:]
    if on_a_ladder:
        pairs = np.flatnonzero(kept[: every_group.pairs])
        fitted["sets"] = every_group.take(number)[pairs].astype(np.int64) - 1
    store.write(f"scratch-{name}", fitted | {"number": number, "ridge": ridge})
    lattice = Lattice.over(problem.pattern.window, problem.interaction.reach)
    arguments = (Sparse(coefficients), loss.offsets, Sparse(number > 0), lattice)
    moments = design.blocks.lane_tasks(_moments, *arguments)
    return task(_add_errors, store, name, loss.covariates, lattice, needs=moments)


def _read(store: Store, name: str) -> Refit:
    found = store.read(name)
    shortfall = float(found["shortfall"])
    has_errors = bool(found["has_errors"])
    by_pair = Variances(found["plain"], found["spatial"]) if "plain" in found else None
    estimates = (found["coefficients"], found["errors"], found["separated"])
    return Refit(*estimates, shortfall, has_errors, by_pair)


def _add_errors(
    store: Store, name: str, covariates: int, lattice: Lattice, shares: list[dict[int, _Moments]]
) -> Refit:
    found = store.read(f"scratch-{name}")
    number = found.pop("number")
    ridge = found.pop("ridge")
    information, cells = _summed(in_lane_order(shares), number, len(ridge), lattice)
    sets = found.get("sets", NO_SETS)
    owners = _owners(number, len(ridge))
    (plain, spatial), by_pair = sandwich(information, ridge, [(cells, lattice)], sets, owners)
    if "sets" in found:
        found |= by_pair._asdict()
    errors = np.append(np.nan, standard_errors(plain, spatial))[number]
    limits = np.full(number.shape[1], SEPARATED_ERROR)
    limits[:covariates] = _SEPARATED_EFFECT_ERROR
    found["separated"] |= np.append(0, np.sqrt(plain))[number] > limits
    store.write(name, found | {"errors": np.where(found["separated"], np.nan, errors)})
    return _read(store, name)


def _number_coefficients(loss: Loss, groups: Groups) -> tuple[np.ndarray, int]:
    """Number the estimated coefficients from 1, at their local places, and count them."""
    varies = groups.scales > 0
    number = groups.spread(np.cumsum(varies).reshape(varies.shape) * varies).astype(np.int64)
    count = int(varies.sum() + groups.free * loss.fitted.sum())
    free = np.arange(varies.sum(), count).reshape(-1, groups.free) + 1
    number[loss.fitted, : groups.free] = free
    return number, count


def _one_sided(design: Design, loss: Loss, groups: Groups) -> np.ndarray:
    """Mark the columns with entries only on dummies or only on data: their estimate is infinite."""
    totals = np.pad(design.summary.totals[[0, 2]], ((0, 0), (0, 0), (loss.covariates, 0)))
    everywhere, on_data = (groups.total(each * loss.fitted[:, None]) for each in totals)
    one_sided = (everywhere > 0) & ((on_data == 0) | (on_data == everywhere))
    return groups.spread((groups.scales > 0) & one_sided) > 0


def _owners(number: np.ndarray, count: int) -> np.ndarray:
    """Return the type that each coefficient belongs to, or `SHARED` if it is in two types' rows."""
    types, places = np.nonzero(number)
    numbers = number[types, places] - 1
    owners = np.full(count, SHARED)
    owners[numbers] = types
    owners[np.bincount(numbers, minlength=count) > 1] = SHARED
    return owners


def _summed(
    lanes: list[_Moments], number: np.ndarray, count: int, lattice: Lattice
) -> tuple[Any, np.ndarray]:
    """Return the sparse information of so many coefficients, and their scores by cell."""
    places = [line[line > 0] - 1 for line in number]
    grams = [np.zeros((len(own), len(own))) for own in places]
    cells = np.zeros((count, lattice.size))
    for lane in lanes:
        for i, (gram, occupied, sums) in lane.items():
            grams[i] += gram
            cells[np.ix_(places[i], occupied)] += sums
    rows = np.concatenate([np.repeat(own, len(own)) for own in places])
    columns = np.concatenate([np.tile(own, len(own)) for own in places])
    values = np.concatenate([gram.ravel() for gram in grams])
    return sparse.csr_array((values, (rows, columns)), (count, count)), cells


def _moments(
    blocks: Iterator[Block],
    fitted: Sparse,
    offsets: np.ndarray,
    mask: Sparse,
    lattice: Lattice,
) -> _Moments:
    coefficients = fitted.array
    estimated = mask.array
    grams: dict[int, np.ndarray] = {}
    sums: dict[int, np.ndarray] = {}
    for block, segment, i in segments(blocks):
        if np.isnan(offsets[i]):
            continue
        rows = block.rows_of(segment)
        q = len(block.covariates)
        _, residual, weight = segment_state(block, segment, coefficients[i], offsets[i], -1)
        entries = expand(block, segment, np.flatnonzero(estimated[i, q:]))
        panel = np.vstack([block.covariates[estimated[i, :q], rows], entries], dtype=np.float64)
        if i not in grams:
            grams[i] = np.zeros((len(panel),) * 2)
            sums[i] = np.zeros((len(panel), lattice.size))
        add_cell_sums(panel, residual, lattice.locate(block.xy[rows]), sums[i])
        panel *= np.sqrt(weight)
        grams[i] += panel @ panel.T
    occupied = {i: np.flatnonzero(sums[i].any(axis=0)) for i in sums}
    return {i: (grams[i], occupied[i], sums[i][:, occupied[i]]) for i in grams}
