"""One type's side of its pairs' scores: the Centre, Project and Score steps of docs/method.md.

There are m neighbour types of K rings each, and w *nuisance* columns: the type's covariates, its
own-type columns and a coarse trend. One pass sums all the products, and the projection is then
made on the sums, so the projected columns are never formed.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from multigibbs.gibbs.design.block import Block, expand
from multigibbs.gibbs.design.rows import DATA
from multigibbs.gibbs.design.stored import segments
from multigibbs.gibbs.selection.crowding import points_near, unsaturated_share
from multigibbs.gibbs.solver.gradient import segment_state
from multigibbs.gibbs.solver.loss import SLOPE_RIDGE
from multigibbs.runtime.jit import kernel
from multigibbs.statistics.spatial import Lattice, add_cell_sums

_PANEL_TYPES = 24  # neighbour types expanded at once, to stay in the processor's cache
_HAT_RIDGE = 1.0
_INTRA_RIDGE = 1e-6


@dataclass(frozen=True)
class RowType:
    """The type whose rows are scored."""

    code: int
    points: np.ndarray  # (n, 2), in order of x
    pilot: np.ndarray  # (q + p * K,) its local coefficients
    offset: float
    ranges: np.ndarray  # (p, K)
    caps: np.ndarray  # (p, K) on this type's count round a point of each type


@dataclass(frozen=True)
class _Centring:
    """What each of the m * K columns would hold if its neighbour type were spread at random."""

    columns: np.ndarray  # (m * K,) their numbers in the design
    expected: np.ndarray  # (m * K,) neighbours in the whole ring; 0 for the row type's own
    rings: np.ndarray  # (distinct, 3) inner radius, outer radius and cap
    ring_of: np.ndarray  # (m * K,)


@dataclass(frozen=True)
class _Rows:
    """A segment's n rows at the pilot fit."""

    residual: np.ndarray  # (n,) y - m
    weight: np.ndarray  # (n,) m (1 - m)
    cell: np.ndarray  # (n,)
    nuisance: np.ndarray  # (w, n)


class _Sums:
    """Products of the centred columns X and the nuisance columns Z, summed over rows."""

    def __init__(self, neighbours: int, steps: int, width: int, cells: int) -> None:
        self.zz = np.zeros((width, width))  # Z' W Z
        self.xz = np.zeros((neighbours * steps, width))  # X' W Z
        self.xx = np.zeros((neighbours, steps, steps))  # X' W X, within each neighbour type
        self.z_cells = np.zeros((width, cells))  # Z' (y - m), by cell
        self.x_cells = np.zeros((neighbours * steps, cells))  # X' (y - m), by cell

    def add(self, rows: _Rows, panels: Iterator[tuple[slice, np.ndarray]]) -> None:
        """Add a segment, whose centred columns come a few neighbour types at a time."""
        weighted = rows.nuisance * rows.weight
        steps = self.xx.shape[1]
        self.zz += weighted @ rows.nuisance.T
        add_cell_sums(rows.nuisance, rows.residual, rows.cell, self.z_cells)
        for some, panel in panels:
            self.xz[some] += panel @ weighted.T
            add_cell_sums(panel, rows.residual, rows.cell, self.x_cells[some])
            _add_group_squares(
                panel, rows.weight, self.xx[some.start // steps : some.stop // steps]
            )


def score_type(
    blocks: Iterator[Block],
    own: RowType,
    neighbours: np.ndarray,
    densities: np.ndarray,
    lattice: Lattice,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the scores by cell (m, K, cells) and information (m, K, K) from one type's rows."""
    centring = _plan_centring(own, neighbours, densities)
    ridge = _nuisance_ridge(own, lattice)
    sums = _Sums(len(neighbours), own.ranges.shape[1], len(ridge), lattice.size)
    for block, segment, row_type in segments(blocks):
        if row_type == own.code:
            rows = _rows_at_pilot(block, segment, own, lattice)
            sums.add(rows, _centred_panels(block, segment, own, centring))
    regression = _regress_on_nuisance(sums, ridge, own, neighbours)
    return _projected_scores(sums, regression), _projected_information(sums, regression)


def _plan_centring(own: RowType, neighbours: np.ndarray, densities: np.ndarray) -> _Centring:
    steps = own.ranges.shape[1]
    outer = own.ranges[neighbours]
    inner = np.pad(outer[:, :-1], ((0, 0), (1, 0)))
    density = densities[neighbours] * (neighbours != own.code)
    expected = (np.pi * (outer**2 - inner**2) * density[:, None]).ravel()
    # Most neighbours have the same rings and caps, so each distinct one is worked out once.
    shapes = np.column_stack([inner.ravel(), outer.ravel(), own.caps[neighbours].ravel()])
    rings, ring_of = np.unique(shapes * (expected[:, None] > 0), axis=0, return_inverse=True)
    columns = (neighbours[:, None] * steps + np.arange(steps)).ravel()
    return _Centring(columns, expected, rings, ring_of)


def _nuisance_ridge(own: RowType, lattice: Lattice) -> np.ndarray:
    """Return the ridge on the intercept, the slopes, the own-type columns and the trend."""
    slopes = len(own.pilot) - own.ranges.size - 1
    steps = own.ranges.shape[1]
    hats = len(lattice.hats(np.zeros((1, 2))))
    return np.repeat([0, SLOPE_RIDGE, _INTRA_RIDGE, _HAT_RIDGE], [1, slopes, steps, hats])


def _rows_at_pilot(block: Block, segment: int, own: RowType, lattice: Lattice) -> _Rows:
    some = block.rows_of(segment)
    steps = own.ranges.shape[1]
    _, overshoot, weight = segment_state(block, segment, own.pilot, own.offset, -1)
    own_columns = expand(block, segment, own.code * steps + np.arange(steps))
    nuisance = np.vstack([block.covariates[:, some], own_columns, lattice.hats(block.xy[some])])
    return _Rows(-overshoot, weight, lattice.locate(block.xy[some]), nuisance)


def _centred_panels(
    block: Block, segment: int, own: RowType, centring: _Centring
) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield runs of columns, less what is expected over the unsaturated share of each ring."""
    xy = block.xy[block.rows_of(segment)]
    is_data = block.role[block.rows_of(segment)] == DATA
    shares = np.zeros((len(centring.rings), len(xy)))
    points = points_near(own.points, xy, centring.rings[:, 1].max())
    for ring, (inner, outer, cap) in enumerate(centring.rings.tolist()):
        if outer:
            shares[ring] = unsaturated_share(points, xy, is_data, inner, outer, int(cap))
    run = _PANEL_TYPES * own.ranges.shape[1]
    for first in range(0, len(centring.columns), run):
        some = slice(first, first + run)
        entries = expand(block, segment, centring.columns[some])
        panel = np.empty(entries.shape)
        _centre(entries, centring.expected[some], centring.ring_of[some], shares, panel)
        yield some, panel


def _regress_on_nuisance(
    sums: _Sums, ridge: np.ndarray, own: RowType, neighbours: np.ndarray
) -> np.ndarray:
    """Return each column's coefficients on the nuisance columns, shape (m * K, w)."""
    gram = sums.zz + np.diag(ridge)
    regression = np.linalg.solve(gram, sums.xz.T).T
    # The type's own columns would vanish, so they are taken off the covariates alone.
    q = len(own.pilot) - own.ranges.size
    is_own = np.repeat(neighbours == own.code, own.ranges.shape[1])
    regression[is_own] = 0
    regression[is_own, :q] = np.linalg.solve(gram[:q, :q], sums.xz[is_own, :q].T).T
    return regression


def _projected_scores(sums: _Sums, regression: np.ndarray) -> np.ndarray:
    """Return (X - Z B)' (y - m) by cell."""
    cells = sums.x_cells - regression @ sums.z_cells
    return cells.reshape(*sums.xx.shape[:2], -1).astype(np.float32)


def _projected_information(sums: _Sums, regression: np.ndarray) -> np.ndarray:
    """Return (X - Z B)' W (X - Z B) within each neighbour type."""
    regression, xz = (each.reshape(*sums.xx.shape[:2], -1) for each in (regression, sums.xz))
    shared = (xz - 0.5 * regression @ sums.zz) @ regression.transpose(0, 2, 1)
    return sums.xx - shared - shared.transpose(0, 2, 1)


@kernel(reorder=True, allocates=False)
def _centre(
    entries: np.ndarray,
    expected: np.ndarray,
    ring_of: np.ndarray,
    shares: np.ndarray,
    panel: np.ndarray,
) -> None:
    for column in range(len(entries)):
        share = shares[ring_of[column]]
        mean = expected[column]
        for row in range(entries.shape[1]):
            panel[column, row] = entries[column, row] - mean * share[row]


@kernel(reorder=True, allocates=False)
def _add_group_squares(panel: np.ndarray, weight: np.ndarray, squares: np.ndarray) -> None:
    steps = squares.shape[1]
    for g in range(len(squares)):
        for a in range(steps):
            for b in range(a + 1):
                one = panel[g * steps + a]
                two = panel[g * steps + b]
                total = 0.0
                for row in range(len(weight)):
                    total += weight[row] * one[row] * two[row]
                squares[g, a, b] += total
                squares[g, b, a] = squares[g, a, b]
