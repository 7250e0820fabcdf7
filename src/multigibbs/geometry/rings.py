"""Each point's neighbours, ring by ring, in two or three dimensions."""

from typing import NamedTuple

import numpy as np

from multigibbs.geometry.neighbours import NeighbourGrid, run_near, sort_into_grid, strips_near
from multigibbs.runtime.jit import kernel


class Rings(NamedTuple):
    """The neighbours of n points. Those of the u-th are entries ``starts[u]:starts[u + 1]``."""

    starts: np.ndarray  # (n + 1,) int64
    neighbours: np.ndarray  # int32
    ring: np.ndarray  # uint8, from 0 for the innermost

    def crowds(self, steps: int) -> np.ndarray:
        """Count each point's neighbours in each of so many rings, shape (n, K)."""
        count = len(self.starts) - 1
        places = np.repeat(np.arange(count) * steps, np.diff(self.starts)) + self.ring
        return np.bincount(places, minlength=count * steps).reshape(count, steps)


def find_rings(points: np.ndarray, ranges: np.ndarray) -> Rings:
    """List the neighbours of ``points``, shape (n, 2) or (n, 3), within K ranges.

    A pair at exactly a range is in the inner ring, and coincident points are in the first.
    """
    # The grid is flat, so it lies across the two widest axes. Distances keep the axes' own order.
    across = np.sort(np.argsort(-np.ptp(points, axis=0), kind="stable")[:2])
    flat = np.ascontiguousarray(points[:, across])
    order, cells = sort_into_grid(flat, float(ranges[-1]))
    solid = np.zeros((3, len(points)))
    solid[: points.shape[1]] = points[order].T
    rank = np.empty(len(points), np.int64)
    rank[order] = np.arange(len(points))
    search = (solid, order, cells, flat, rank, ranges**2, float(ranges[-1]))
    starts = np.zeros(len(points) + 1, np.int64)
    _list(*search, Rings(starts, np.empty(0, np.int32), np.empty(0, np.uint8)))
    rings = Rings(starts, np.empty(starts[-1], np.int32), np.empty(starts[-1], np.uint8))
    _list(*search, rings)
    return rings


@kernel(allocates=False)
def _list(
    solid: np.ndarray,
    order: np.ndarray,
    cells: NeighbourGrid,
    flat: np.ndarray,
    rank: np.ndarray,
    squared_ranges: np.ndarray,
    reach: float,
    rings: Rings,
) -> None:
    """Fill ``rings``, or only its starts if it has no room."""
    x, y, z = solid[0], solid[1], solid[2]
    count = 0
    furthest = squared_ranges[-1]
    has_room = len(rings.ring) > 0
    for row in range(len(rank)):
        u = rank[row]
        along = flat[row, 0]
        up = flat[row, 1]
        first, last = strips_near(cells, up, reach)
        for strip in range(first, last):
            start, end = run_near(cells, strip, along, up, reach)
            for v in range(start, end):
                dx, dy, dz = x[v] - x[u], y[v] - y[u], z[v] - z[u]
                squared = dx * dx + dy * dy + dz * dz
                is_near = (squared <= furthest) & (v != u)
                if has_room and is_near:
                    ring = 0
                    for k in range(len(squared_ranges) - 1):
                        ring += squared > squared_ranges[k]
                    rings.neighbours[count] = order[v]
                    rings.ring[count] = ring
                count += is_near
        rings.starts[row + 1] = count
