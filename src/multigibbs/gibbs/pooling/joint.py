"""The unpenalised fit of chosen pairs over several plots.

The plots share the interactions. Each type has its own intercept and slopes in each plot, which
that plot's task fits to the end and profiles out, so only the shared coefficients travel.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.special import expit

from multigibbs.gibbs.design.block import Block, expand
from multigibbs.gibbs.design.rows import DATA
from multigibbs.gibbs.design.stored import Design, blocks_holding, segments
from multigibbs.gibbs.selection.sandwich import SEPARATED_ERROR, sandwich, standard_errors
from multigibbs.gibbs.solver.loss import Loss
from multigibbs.gibbs.solver.null import regress_type
from multigibbs.runtime.store import Arrays, Store
from multigibbs.runtime.tasks import run, task
from multigibbs.statistics.spatial import Lattice, add_cell_sums

_TOLERANCE = 1e-6  # the squared Newton step, in standard errors
_MOST_STEPS = 60
_MOST_HALVINGS = 12


class Plot(NamedTuple):
    """A plot's stored design, and where the shared coefficients stand in it."""

    store: Store
    lattice: Lattice
    weight: float
    columns: dict[int, tuple[np.ndarray, np.ndarray]]  # by type: its columns, their coefficients


class _Rows(NamedTuple):
    """One type's n rows in one plot."""

    entries: np.ndarray  # (m, n)
    covariates: np.ndarray  # (q, n)
    is_data: np.ndarray
    cell: np.ndarray


class _Part(NamedTuple):
    """One type's profile loss in one plot, with its derivatives in m of the coefficients."""

    numbers: np.ndarray  # (m,)
    loss: float
    gradient: np.ndarray  # (m, cells), or (m, 1) for the total
    information: np.ndarray  # (m, m)


def fit_jointly(plots: Sequence[Plot], count: int, ridge: float) -> Arrays:
    """Return ``beta``, ``errors`` and ``separated``, each (count,), and the ``shortfall``."""
    beta = np.zeros(count)
    loss, gradient, information = _total(_pass(plots, beta), plots, beta, ridge)
    for _ in range(_MOST_STEPS):
        # Damping by the gradient keeps a rare pair's first steps near 1, and fades at the end.
        damped = information + np.diag(ridge + np.abs(gradient))
        step = -scipy.linalg.cho_solve(scipy.linalg.cho_factor(damped), gradient)
        if (distance := -gradient @ step) < _TOLERANCE:
            break
        for halvings in range(_MOST_HALVINGS):
            trial = beta + step / 2**halvings
            if (found := _total(_pass(plots, trial), plots, trial, ridge))[0] <= loss:
                beta = trial
                loss, gradient, information = found
                break
        else:
            break
    by_cell = map(_cell_scores, _pass(plots, beta, by_cell=True), plots, [count] * len(plots))
    plain, spatial = sandwich(information, np.full(count, ridge), by_cell)[0]
    separated = np.sqrt(plain) > SEPARATED_ERROR
    return {
        "beta": beta,
        "errors": np.where(separated, np.nan, standard_errors(plain, spatial)),
        "separated": separated,
        "shortfall": np.sqrt(distance / _TOLERANCE),
    }


def _pass(plots: Sequence[Plot], beta: np.ndarray, by_cell: bool = False) -> list[list[_Part]]:
    return run([task(_profile_plot, plot, beta, by_cell) for plot in plots])


def _total(
    found: list[list[_Part]], plots: Sequence[Plot], beta: np.ndarray, ridge: float
) -> tuple[float, np.ndarray, np.ndarray]:
    loss = ridge * float(beta @ beta) / 2
    gradient = ridge * beta
    information = np.zeros((len(beta), len(beta)), order="F")
    for plot, parts in zip(plots, found, strict=True):
        for part in parts:
            loss += plot.weight * part.loss
            gradient[part.numbers] += plot.weight * part.gradient[:, 0]
            information[np.ix_(part.numbers, part.numbers)] += plot.weight * part.information
    return loss, gradient, information


def _cell_scores(parts: list[_Part], plot: Plot, count: int) -> tuple[np.ndarray, Lattice]:
    """Censuses that share a plot's weight have the same noise, so variances add by that weight."""
    cells = np.zeros((count, plot.lattice.size), order="F")
    for part in parts:
        cells[part.numbers] += np.sqrt(plot.weight) * part.gradient
    return cells, plot.lattice


def _profile_plot(plot: Plot, beta: np.ndarray, by_cell: bool) -> list[_Part]:
    design = Design.open(plot.store)
    parts = []
    loss = Loss(design)
    needed = np.flatnonzero(blocks_holding(design.summary.block_types, list(plot.columns)))
    for i, own in groupby(segments(map(design.blocks.read, needed.tolist())), lambda s: s[2]):
        if i in plot.columns and loss.fitted[i]:
            columns, numbers = plot.columns[i]
            rows = _rows(own, columns, plot.lattice)
            offset = beta[numbers] @ rows.entries
            ridge = loss.ridge[i, : loss.covariates]
            parts.append(
                _Part(numbers, *_profile(rows, offset, ridge, plot.lattice.size * by_cell))
            )
    return parts


def _rows(own: Iterator[tuple[Block, int, int]], columns: np.ndarray, lattice: Lattice) -> _Rows:
    pieces = [
        (
            expand(block, segment, columns),
            block.covariates[:, some],
            block.role[some] == DATA,
            lattice.locate(block.xy[some]),
        )
        for block, segment, _ in own
        for some in [block.rows_of(segment)]
    ]
    entries, covariates, is_data, cell = (np.hstack(each) for each in zip(*pieces, strict=True))
    return _Rows(entries.astype(np.float64), covariates.astype(np.float64), is_data, cell)


def _profile(
    rows: _Rows, offset: np.ndarray, ridge: np.ndarray, cells: int
) -> tuple[float, np.ndarray, np.ndarray]:
    """The dummies' intensity is left to the intercept, which is not reported."""
    z = rows.covariates
    start = np.zeros(len(ridge))
    effects = regress_type([(z, rows.is_data)], start, offset, ridge)[0]
    predictor = effects @ z + offset
    chance = expit(predictor)
    loss = np.logaddexp(0, predictor).sum() - predictor @ rows.is_data + ridge @ effects**2 / 2
    weight = chance * (1 - chance)
    residual = chance - rows.is_data
    crossed = (z * weight) @ rows.entries.T
    regression = np.linalg.solve((z * weight) @ z.T + np.diag(ridge + 1e-12), crossed)
    information = (rows.entries * weight) @ rows.entries.T - crossed.T @ regression
    if not cells:
        return float(loss), rows.entries @ residual[:, None], information
    by_cell = np.zeros((len(information), cells))
    add_cell_sums(rows.entries - regression.T @ z, residual, rows.cell, by_cell)
    return float(loss), by_cell, information
