"""The rows of the regression, a tile at a time: each point's covariates and neighbours."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from multigibbs.geometry.rings import Rings, find_rings
from multigibbs.runtime.jit import kernel

# A tile's sums are a matrix of megabytes, so it needs this many rows to be worth a task.
TILE_POINTS = 32_768
_MOST_TILES = 128


class Cells(NamedTuple):
    """n points of p types, of which those in ``own`` belong to the tile and the rest border it."""

    points: np.ndarray  # (n, 2 or 3)
    types: np.ndarray  # (n,) codes
    covariates: np.ndarray  # (n, q) float32, the first column 1; NaN where unknown
    own: slice


class Tile(NamedTuple):
    """Sparse rows. Columns are the q covariates, then twice the count of type j in ring k."""

    starts: np.ndarray  # (m + 1,) int64
    columns: np.ndarray  # uint16, increasing in a row: a covariate, or q + j K + k
    values: np.ndarray  # float32
    types: np.ndarray  # (m,) uint16


class Tally(NamedTuple):
    """Sums over a tile's own points. Z is a row's q covariates, then twice each ring's count."""

    rows: np.ndarray  # (p,)
    neighbours: np.ndarray  # (p, p, K): round points of type i, those of type j in ring k
    wedges: np.ndarray  # (): ordered pairs of one point's neighbours in the first ring
    alone: np.ndarray  # (): points with no neighbour
    products: np.ndarray  # (1 + K, q + K, q + K): of Z with itself, then with each ring's Z

    @classmethod
    def total(cls, tallies: Sequence["Tally"]) -> "Tally":
        """Add up tiles."""
        return cls(*(np.sum(parts, axis=0) for parts in zip(*tallies, strict=True)))


def tile_count(points: int) -> int:
    """Return into how many tiles so many points are cut."""
    return min(-(-points // TILE_POINTS), _MOST_TILES)


def cut_into_tiles(cells: Cells, reach: float) -> Iterator[Cells]:
    """Cut a pattern into bands of equal counts. They follow from the points alone."""
    for part, own in bands_of(cells.points, tile_count(len(cells.types)), reach):
        yield Cells(cells.points[part], cells.types[part], cells.covariates[part], own)


def bands_of(points: np.ndarray, tiles: int, reach: float) -> Iterator[tuple[np.ndarray, slice]]:
    """Yield the numbers of each band's points, margins included, and which of them are its own."""
    along = points[:, np.ptp(points, axis=0).argmax()]
    order = np.argsort(along, kind="stable")
    along = along[order]
    edges = np.arange(tiles + 1) * len(points) // tiles
    margin = 2.01 * reach * np.array([-1, 1])  # the tally needs the neighbours' own counts
    for start, end in pairwise(edges):
        first, last = np.searchsorted(along, along[[start, end - 1]] + margin)
        yield order[first:last], slice(start - first, end - first)


def make_tile(cells: Cells, ranges: np.ndarray, type_count: int) -> tuple[Tile, Tally]:
    """Count a tile's neighbours. A point with an unknown covariate is a neighbour, but no row."""
    rings = find_rings(cells.points, ranges)
    steps = len(ranges)
    types = cells.types.astype(np.uint16)
    own = np.arange(len(types))[cells.own]
    crowds = rings.crowds(steps)
    known = ~np.isnan(cells.covariates).any(axis=1)
    tile = _make_rows(rings, types, cells.covariates, own[known[own]], type_count, steps)
    shared = np.where(known[:, None], np.column_stack([cells.covariates, 2.0 * crowds]), 0)
    neighbours = np.zeros((type_count, type_count, steps), np.int64)
    around = np.zeros((steps, len(own), shared.shape[1]))
    _add_neighbours(rings, types, own, shared, neighbours, around)
    closest = crowds[own, 0]
    mine = shared[own]
    return tile, Tally(
        np.bincount(tile.types, minlength=type_count),
        neighbours,
        np.array(closest @ (closest - 1)),
        np.array((~crowds[own].any(axis=1)).sum()),
        np.array([mine.T @ other for other in (mine, *around)]),
    )


def _make_rows(
    rings: Rings, types: np.ndarray, covariates: np.ndarray, rows: np.ndarray, p: int, steps: int
) -> Tile:
    room = (np.minimum(np.diff(rings.starts)[rows], p * steps) + covariates.shape[1]).sum()
    starts = np.zeros(len(rows) + 1, np.int64)
    tile = Tile(starts, np.empty(room, np.uint16), np.empty(room, np.float32), types[rows])
    line = np.empty(covariates.shape[1] + p * steps, np.float32)
    _fill(rings, types, np.array(covariates, np.float32, order="C"), rows, steps, line, tile)
    return tile._replace(columns=tile.columns[: starts[-1]], values=tile.values[: starts[-1]])


@kernel(allocates=False)
def _fill(
    rings: Rings,
    types: np.ndarray,
    covariates: np.ndarray,
    rows: np.ndarray,
    steps: int,
    line: np.ndarray,
    tile: Tile,
) -> None:
    """Write each row out in full on ``line``, and keep what is not zero."""
    terms = covariates.shape[1]
    filled = 0
    for row in range(len(rows)):
        u = rows[row]
        for column in range(len(line)):
            line[column] = covariates[u, column] if column < terms else 0
        for entry in range(rings.starts[u], rings.starts[u + 1]):
            line[terms + types[rings.neighbours[entry]] * steps + rings.ring[entry]] += 2
        for column in range(len(line)):
            if line[column] != 0:
                tile.columns[filled] = column
                tile.values[filled] = line[column]
                filled += 1
        tile.starts[row + 1] = filled


@kernel(allocates=False)
def _add_neighbours(
    rings: Rings,
    types: np.ndarray,
    own: np.ndarray,
    shared: np.ndarray,
    neighbours: np.ndarray,
    around: np.ndarray,
) -> None:
    """Count neighbours by type, and add up their ``shared`` columns round each point."""
    for n in range(len(own)):
        for entry in range(rings.starts[own[n]], rings.starts[own[n] + 1]):
            v = rings.neighbours[entry]
            ring = rings.ring[entry]
            neighbours[types[own[n]], types[v], ring] += 1
            for column in range(shared.shape[1]):
                around[ring, n, column] += shared[v, column]
