"""The unpenalised fit on chosen pairs, with standard errors from a spatial sandwich variance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from multigibbs.gibbs.design.block import Block, expand
from multigibbs.gibbs.design.stored import Design, segments
from multigibbs.gibbs.solver.fits import null_fit
from multigibbs.gibbs.solver.gradient import segment_state
from multigibbs.gibbs.solver.groups import Groups
from multigibbs.gibbs.solver.loss import Loss
from multigibbs.gibbs.solver.newton import Solver
from multigibbs.gibbs.solver.penalty import Penalty
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.progress import progress_bar
from multigibbs.statistics.spatial import WINDOW_CELLS, Lattice, add_cell_sums, window_variances

MAX_COEFFICIENTS = 16_000  # the dense information matrix then takes 2 GB
_RIDGE = 1e-6  # only so that a separated coefficient has a finite solution
_TIGHTER = 0.1
_FLOOR = 0.9  # times the ordinary variance, of which stratified dummies save up to a fifth
# A finite estimate of a count's effect is never this uncertain: the likelihood must be flat.
_SEPARATED_ERROR = 8.0
_SEPARATED_EFFECT_ERROR = 3.0  # under the slopes' ridge, no error can pass 10


@dataclass(frozen=True)
class Refit:
    """Local arrays of shape (p, q + C). Errors are NaN where nothing was estimated."""

    coefficients: np.ndarray
    errors: np.ndarray
    separated: np.ndarray
    shortfall: float
    has_errors: bool


def refit(design: Design, groups: Groups, kept: np.ndarray, lattice: Lattice, tol: float) -> Refit:
    """Fit the ``kept`` groups, a mask, with no penalty."""
    store, name = design.blocks.store, f"refit-{fingerprint(kept)}"
    found = store.read_if_whole(name)
    if found is None:
        null = null_fit(design, groups)
        groups = groups.rescaled(np.sqrt(groups.total(null["curvature"])), kept)
        loss = Loss(design, interaction_ridge=_RIDGE)
        with progress_bar("Refit, intervals", 2) as bar:
            solution = Solver(loss, groups).solve(
                null["coefficients"], Penalty(0.0), _TIGHTER * tol
            )
            bar.update()
            found = _errors(design, loss, groups, solution.at.coefficients, lattice)
            bar.update()
        found["shortfall"] = np.array(solution.violation / (_TIGHTER * tol))
        store.write(name, found)
    shortfall, has_errors = float(found["shortfall"]), bool(found["has_errors"])
    return Refit(found["coefficients"], found["errors"], found["separated"], shortfall, has_errors)


def _errors(
    design: Design, loss: Loss, groups: Groups, coefficients: np.ndarray, lattice: Lattice
) -> dict[str, np.ndarray]:
    number, count = _number_coefficients(loss, groups)
    separated, errors = _one_sided(design, loss, groups), np.full(groups.shape, np.nan)
    if count <= MAX_COEFFICIENTS:
        plain, spatial = _variances(loss, coefficients, number, count, lattice)
        # The windows' estimate rests on a handful of points for a rare type, so it has a floor.
        errors = np.append(np.nan, np.sqrt(np.maximum(_FLOOR * plain, spatial)))[number]
        limits = np.full(groups.shape[1], _SEPARATED_ERROR)
        limits[: loss.covariates] = _SEPARATED_EFFECT_ERROR
        separated |= np.append(0, np.sqrt(plain))[number] > limits
        errors[separated] = np.nan
    return {
        "coefficients": coefficients,
        "errors": errors,
        "separated": separated,
        "has_errors": np.array(count <= MAX_COEFFICIENTS),
    }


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


def _variances(
    loss: Loss, coefficients: np.ndarray, number: np.ndarray, count: int, lattice: Lattice
) -> tuple[np.ndarray, np.ndarray]:
    """Return the diagonals of H^-1 and of H^-1 V H^-1."""
    information = np.zeros((count, count), order="F")
    cells = np.zeros((count, lattice.size), order="F")
    for lane in loss.blocks.map_lanes(_moments, coefficients, loss.offsets, number > 0, lattice):
        for i, (gram, occupied, sums) in lane.items():
            places = number[i][number[i] > 0] - 1
            information[np.ix_(places, places)] += gram
            cells[np.ix_(places, occupied)] += sums
    ridge = np.bincount(number.ravel(), loss.ridge.ravel(), count + 1)[1:]
    diagonal = np.diag_indices(count)
    information[diagonal] = information[diagonal] * (1 + 1e-12) + ridge + 1e-12
    factor = scipy.linalg.cholesky(information, lower=True, overwrite_a=True, check_finite=False)
    influence = scipy.linalg.cho_solve((factor, True), cells, overwrite_b=True, check_finite=False)
    # Windows give near cells less than full weight. Two widths together cancel that bias.
    influence = np.ascontiguousarray(influence)[:, None]
    wide, narrow = (window_variances(influence, *lattice.shape, WINDOW_CELLS // n) for n in (1, 2))
    inverse = scipy.linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    return np.einsum("ab,ab->b", inverse, inverse), (2 * wide - narrow)[:, 0, 0]


def _moments(
    blocks: Iterator[Block],
    coefficients: np.ndarray,
    offsets: np.ndarray,
    estimated: np.ndarray,
    lattice: Lattice,
) -> dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Return, by type, the float64 information, the cells with rows, and the scores in them."""
    grams: dict[int, np.ndarray] = {}
    sums: dict[int, np.ndarray] = {}
    for block, segment, i in segments(blocks):
        if np.isnan(offsets[i]):
            continue
        rows, q = block.rows_of(segment), len(block.covariates)
        _, _, residual, weight = segment_state(
            block, segment, coefficients[i].copy(), offsets[i], -1
        )
        entries = expand(block, segment, np.flatnonzero(estimated[i, q:]))
        panel = np.vstack([block.covariates[estimated[i, :q], rows], entries], dtype=np.float64)
        if i not in grams:
            grams[i], sums[i] = np.zeros((len(panel),) * 2), np.zeros((len(panel), lattice.size))
        add_cell_sums(panel, residual, lattice.locate(block.xy[rows]), sums[i])
        panel *= np.sqrt(weight)
        grams[i] += panel @ panel.T
    occupied = {i: np.flatnonzero(sums[i].any(axis=0)) for i in sums}
    return {i: (grams[i], occupied[i], sums[i][:, occupied[i]]) for i in grams}
