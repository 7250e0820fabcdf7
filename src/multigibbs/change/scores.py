"""The scores of terms that a regression lacks, with variances that allow for patches."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from multigibbs.change.regression import Regression, add_sums_by, sums_by
from multigibbs.geometry.window import Window
from multigibbs.statistics.spatial import WINDOW_CELLS, Lattice, window_variances

_ROWS_AT_ONCE = 512
_MOST_KNOTS = 48


@dataclass(frozen=True)
class Land:
    """Three ways to divide a window."""

    cells: Lattice  # as wide as crowding reaches; two by two make a square
    regions: Lattice  # the same, but few enough to keep for every type
    knots: Lattice  # whose hats make a broad trend

    @classmethod
    def over(cls, window: Window, reach: float) -> "Land":
        """Divide a window, for crowding that has this reach."""
        knots = cells = Lattice.of_side(window, reach)
        while len(knots.hats(np.zeros((1, 2)))) > _MOST_KNOTS:
            knots = Lattice.of_side(window, 1.1 * knots.side)
        return cls(cells, Lattice.over(window, reach), knots)


@dataclass(frozen=True)
class Ground:
    """Where a regression's rows lie."""

    land: Land
    occupied: np.ndarray  # the cells that hold any row
    centres: np.ndarray  # of those cells
    cell: np.ndarray  # each row's place in `occupied`
    square_of_cell: np.ndarray

    @classmethod
    def of(cls, land: Land, xy: np.ndarray) -> "Ground":
        """Place some rows."""
        cells = land.cells
        occupied, cell = np.unique(cells.locate(xy), return_inverse=True)
        across, up = np.divmod(occupied, cells.shape[1])
        centres = (np.column_stack([across, up]) + 0.5) * cells.side
        squares = np.unique(across // 2 * cells.shape[1] + up // 2, return_inverse=True)[1]
        return cls(land, occupied, centres, cell, squares)

    @property
    def square(self) -> np.ndarray:
        """Each row's square, numbered from 0."""
        return np.asarray(self.square_of_cell[self.cell])

    def trend(self) -> np.ndarray:
        """Return the hats that reach any row, shape (n, hats)."""
        hats = self.land.knots.hats(self.centres)
        return np.asarray(hats[hats.any(axis=1)].T[self.cell])

    def by_region(self, by_cell: np.ndarray) -> np.ndarray:
        """Add up a number for each occupied cell."""
        regions = self.land.regions
        return np.bincount(regions.locate(self.centres), by_cell, regions.size)

    def spatial_variance(self, sums: np.ndarray) -> np.ndarray:
        """Return the variance of each column's total, from its sums by occupied cell."""
        everywhere = np.zeros((sums.shape[1], 1, self.land.cells.size))
        everywhere[:, 0, self.occupied] = sums.T
        return window_variances(everywhere, *self.land.cells.shape, WINDOW_CELLS)[:, 0, 0]


class Scores(NamedTuple):
    """For each of some terms, once the regression's own are allowed for."""

    score: np.ndarray
    information: np.ndarray
    variance: np.ndarray  # of the score
    independent: np.ndarray  # what that would be if the trees were independent
    influence: np.ndarray  # (occupied cells, terms): each cell's part in the step

    @property
    def z(self) -> np.ndarray:
        """The scores in standard deviations."""
        return np.asarray(self.score / np.sqrt(self.variance))

    @property
    def step(self) -> np.ndarray:
        """Each coefficient, after one Newton step from where it is held."""
        return np.asarray(self.score / self.information)

    @property
    def error(self) -> np.ndarray:
        """The standard error of that step."""
        return np.asarray(np.sqrt(self.variance) / self.information)


def score_terms(
    model: Regression, ground: Ground, noise: float, values: np.ndarray, rows: np.ndarray
) -> Scores:
    """Score the columns of ``values[rows]``. ``noise`` is a row's variance, over its weight."""
    slopes = model.slopes
    count = values.shape[1]
    cells = len(ground.occupied)
    with_terms = np.zeros((model.terms.shape[1], count))
    with_squares = np.zeros((len(model.square_effects), count))
    with_itself = np.zeros(count)
    by_cell = np.zeros((cells, count))
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        some = slice(first, first + _ROWS_AT_ONCE)
        block = np.ascontiguousarray(values[rows[some]], np.float64)
        weight = slopes.weight[some]
        with_terms += (model.terms[some].T * weight) @ block
        add_sums_by(model.square[some], weight, block, with_squares)
        add_sums_by(ground.cell[some], slopes.score[some], block, by_cell)
        with_itself += weight @ np.square(block, out=block)

    on_terms, on_squares = model.information.solve(with_terms, with_squares)
    explained = (on_terms * with_terms).sum(axis=0) + (on_squares * with_squares).sum(axis=0)
    information = np.maximum(with_itself - explained, np.finfo(float).tiny ** 0.25)
    score = by_cell.sum(axis=0)

    by_cell -= sums_by(ground.cell, cells, slopes.score, model.terms) @ on_terms
    by_cell -= np.bincount(ground.cell, slopes.score)[:, None] * on_squares[ground.square_of_cell]
    independent = noise * information
    # Half of the excess, since it is noisy and holds any true effect too.
    excess = np.maximum(ground.spatial_variance(by_cell) - independent, 0)
    return Scores(score, information, independent + excess / 2, independent, by_cell / information)


def concentration(model: Regression, ground: Ground, column: np.ndarray) -> float:
    """Return the largest share of a lacking term's information that one window holds."""
    from scipy.ndimage import uniform_filter

    weight = model.slopes.weight
    by_square = np.bincount(model.square, weight * column)
    on_terms, on_squares = model.information.solve((weight * column) @ model.terms, by_square)
    rest = column - model.terms @ on_terms - on_squares[model.square]
    cells = ground.land.cells
    by_cell = np.bincount(ground.occupied[ground.cell], weight * rest**2, cells.size)
    means = uniform_filter(by_cell.reshape(cells.shape), WINDOW_CELLS, mode="constant")
    return float(means.max() * WINDOW_CELLS**2 / by_cell.sum()) if by_cell.any() else 1.0
