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
from multigibbs.gibbs.selection.products import Centring, Products, Rows, Sums
from multigibbs.gibbs.solver.gradient import segment_state
from multigibbs.gibbs.solver.loss import SLOPE_RIDGE
from multigibbs.statistics.spatial import Lattice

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


def sum_products(
    blocks: Iterator[Block],
    own: RowType,
    neighbours: np.ndarray,
    densities: np.ndarray,
    lattice: Lattice,
) -> Products:
    """Return the products over a type's rows in some blocks. Those of several runs add up."""
    centring = _plan_centring(own, neighbours, densities)
    summing = Sums(centring, len(_nuisance_ridge(own, lattice)), lattice.size)
    for block, segment, row_type in segments(blocks):
        if row_type == own.code:
            summing.add(block, segment, _rows_at_pilot(block, segment, own, centring, lattice))
    return summing.centred()


def score_type(
    sums: Products, own: RowType, neighbours: np.ndarray, lattice: Lattice
) -> tuple[np.ndarray, np.ndarray]:
    """Return the scores by cell (m, K, cells) and information (m, K, K) from one type's rows."""
    regression = _regress_on_nuisance(sums, _nuisance_ridge(own, lattice), own, neighbours)
    return _projected_scores(sums, regression), _projected_information(sums, regression)


def _plan_centring(own: RowType, neighbours: np.ndarray, densities: np.ndarray) -> Centring:
    steps = own.ranges.shape[1]
    outer = own.ranges[neighbours]
    inner = np.pad(outer[:, :-1], ((0, 0), (1, 0)))
    density = densities[neighbours] * (neighbours != own.code)
    expected = (np.pi * (outer**2 - inner**2) * density[:, None]).ravel()
    # Most neighbours have the same rings and caps, so each distinct one is worked out once.
    shapes = np.column_stack([inner.ravel(), outer.ravel(), own.caps[neighbours].ravel()])
    rings, ring_of = np.unique(shapes * (expected[:, None] > 0), axis=0, return_inverse=True)
    columns = neighbours[:, None] * steps + np.arange(steps)
    return Centring(columns, expected.reshape(outer.shape), rings, ring_of.reshape(outer.shape))


def _nuisance_ridge(own: RowType, lattice: Lattice) -> np.ndarray:
    """Return the ridge on the intercept, the slopes, the own-type columns and the trend."""
    slopes = len(own.pilot) - own.ranges.size - 1
    steps = own.ranges.shape[1]
    hats = len(lattice.hats(np.zeros((1, 2))))
    return np.repeat([0, SLOPE_RIDGE, _INTRA_RIDGE, _HAT_RIDGE], [1, slopes, steps, hats])


def _rows_at_pilot(
    block: Block, segment: int, own: RowType, centring: Centring, lattice: Lattice
) -> Rows:
    some = block.rows_of(segment)
    xy = block.xy[some]
    steps = own.ranges.shape[1]
    _, overshoot, weight = segment_state(block, segment, own.pilot, own.offset, -1)
    shares = _unsaturated_shares(own.points, xy, block.role[some] == DATA, centring.rings)
    own_columns = expand(block, segment, own.code * steps + np.arange(steps))
    basis = np.vstack([shares, block.covariates[:, some], own_columns, lattice.hats(xy)])
    return Rows(-overshoot, weight, lattice.locate(xy), basis)


def _unsaturated_shares(
    points: np.ndarray, xy: np.ndarray, is_data: np.ndarray, rings: np.ndarray
) -> np.ndarray:
    shares = np.zeros((len(rings), len(xy)))
    points = points_near(points, xy, rings[:, 1].max())
    for ring, (inner, outer, cap) in enumerate(rings.tolist()):
        if outer:
            shares[ring] = unsaturated_share(points, xy, is_data, inner, outer, int(cap))
    return shares


def _regress_on_nuisance(
    sums: Products, ridge: np.ndarray, own: RowType, neighbours: np.ndarray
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


def _projected_scores(sums: Products, regression: np.ndarray) -> np.ndarray:
    """Return (X - Z B)' (y - m) by cell."""
    cells = sums.x_cells - regression @ sums.z_cells
    return cells.reshape(*sums.xx.shape[:2], -1).astype(np.float32)


def _projected_information(sums: Products, regression: np.ndarray) -> np.ndarray:
    """Return (X - Z B)' W (X - Z B) within each neighbour type."""
    regression, xz = (each.reshape(*sums.xx.shape[:2], -1) for each in (regression, sums.xz))
    shared = (xz - 0.5 * regression @ sums.zz) @ regression.transpose(0, 2, 1)
    return sums.xx - shared - shared.transpose(0, 2, 1)
