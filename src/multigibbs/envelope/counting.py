"""Kernels that sum translation weights of point pairs by type and distance bin."""

from typing import NamedTuple

import numpy as np

from multigibbs.data.cells import Cells, run_near, strips_near
from multigibbs.runtime.jit import kernel

PADDING = 16  # runs are read in whole vectors, so arrays need this much beyond their end


class Ruler(NamedTuple):
    """Distance bins and the edge correction. Bin b holds edges[b - 1] < d <= edges[b]."""

    squared_edges: np.ndarray  # (B,)
    # For evenly spaced edges, the bin is floor(d * scale + offset), unless that is within
    # ``doubt`` of a whole number. For other edges doubt is 1, and every pair is looked up.
    scale: float
    offset: float
    doubt: float
    width: float
    height: float
    overlaps: np.ndarray  # a polygon's overlap with its shifts on a grid; empty for a rectangle


class Targets(NamedTuple):
    """Points sorted by cell, padded."""

    x: np.ndarray
    y: np.ndarray
    slot: np.ndarray  # int32: where the point's type starts in the histogram
    cells: Cells


@kernel
def _measure(
    x: np.ndarray,
    y: np.ndarray,
    slot: np.ndarray,
    u: float,
    v: float,
    count: int,
    ruler: Ruler,
    index: np.ndarray,
    weight: np.ndarray,
) -> int:
    """Fill each pair's place in the histogram and weight, in a loop that vectorises."""
    scale, offset = np.float32(ruler.scale), np.float32(ruler.offset)
    beyond, sure = np.float32(len(ruler.squared_edges) + 0.5), np.float32(0.5 - ruler.doubt)
    width, height, doubtful = ruler.width, ruler.height, np.int32(0)
    for n in range(count):
        dx, dy = x[n] - u, y[n] - v
        place = np.sqrt(np.float32(dx * dx + dy * dy)) * scale + offset
        place = min(max(place, np.float32(0.5)), beyond)
        whole = np.int32(place)
        doubtful = np.int32(doubtful | (abs(place - np.float32(whole) - np.float32(0.5)) > sure))
        index[n] = slot[n] + whole
        weight[n] = 1 / ((width - abs(dx)) * (height - abs(dy)))
    return doubtful


@kernel
def _look_up(
    x: np.ndarray,
    y: np.ndarray,
    slot: np.ndarray,
    u: float,
    v: float,
    edges: np.ndarray,
    index: np.ndarray,
) -> None:
    """Correct the bins by the exact rule, d <= r."""
    for n in range(len(x)):
        squared, found = (x[n] - u) ** 2 + (y[n] - v) ** 2, index[n] - slot[n]
        while found > 0 and squared <= edges[found - 1]:
            found -= 1
        while found < len(edges) and squared > edges[found]:
            found += 1
        index[n] = slot[n] + found


@kernel
def _polygon_weights(
    x: np.ndarray, y: np.ndarray, u: float, v: float, ruler: Ruler, weight: np.ndarray
) -> None:
    table = ruler.overlaps
    half = (len(table) - 1) // 2
    per_unit, last = half / np.sqrt(ruler.squared_edges[-1]), 2 * half - 1e-9
    for n in range(len(x)):
        a = min(max((x[n] - u) * per_unit + half, 0.0), last)
        b = min(max((y[n] - v) * per_unit + half, 0.0), last)
        i, j = np.uint32(a), np.uint32(b)
        low = table[i, j] + (b - j) * (table[i, j + 1] - table[i, j])
        high = table[i + 1, j] + (b - j) * (table[i + 1, j + 1] - table[i + 1, j])
        weight[n] = 1 / (low + (a - i) * (high - low))


@kernel
def add_pairs(
    xy: np.ndarray, own: np.ndarray, targets: Targets, ruler: Ruler, sums: np.ndarray
) -> None:
    """Add every pair of a point of ``xy`` and a target to ``sums``, flat (types, B + 1).

    The last bin of a type collects what is out of range. ``own`` is each point's own place among
    the targets, to be left out, or -1.
    """
    x, y, slot, cells = targets
    radius, bins = np.sqrt(ruler.squared_edges[-1]), len(ruler.squared_edges)
    index, weight = np.empty(len(x), np.int32), np.empty(len(x))
    for source in range(len(xy)):
        u, v, filled = xy[source, 0], xy[source, 1], 0
        first, last = strips_near(cells, v, radius)
        for strip in range(first, last):
            a, b = run_near(cells, strip, u, v, radius)
            padded = (b - a + PADDING // 2 - 1) & -(PADDING // 2)
            places, weights = index[filled:], weight[filled:]
            if _measure(x[a:], y[a:], slot[a:], u, v, padded, ruler, places, weights):
                _look_up(x[a:b], y[a:b], slot[a:b], u, v, ruler.squared_edges, places)
            if len(ruler.overlaps):
                _polygon_weights(x[a:b], y[a:b], u, v, ruler, weights)
            if a <= own[source] < b:
                places[own[source] - a] = bins
            filled += b - a
        for n in range(filled):
            sums[np.uint32(index[n])] += weight[n]


@kernel
def _sorted_targets(xy: np.ndarray, like: Cells) -> tuple[np.ndarray, Targets]:
    """Sort points into the cells of ``like``; return them, and them as targets of one type."""
    cell, starts = np.empty(len(xy), np.int64), np.zeros(len(like.starts), np.int64)
    for n in range(len(xy)):
        column = min(max(int((xy[n, 0] - like.left) / like.width), 0), like.columns - 1)
        strip = min(max(int((xy[n, 1] - like.bottom) / like.height), 0), like.strips - 1)
        cell[n] = strip * like.columns + column
        starts[cell[n] + 1] += 1
    for n in range(1, len(starts)):
        starts[n] += starts[n - 1]
    free, ordered = starts.copy(), np.empty((len(xy), 2))
    x, y = np.zeros(len(xy) + PADDING), np.zeros(len(xy) + PADDING)
    for n in range(len(xy)):
        at = free[cell[n]]
        free[cell[n]] += 1
        ordered[at, 0] = x[at] = xy[n, 0]
        ordered[at, 1] = y[at] = xy[n, 1]
    cells = Cells(
        starts, like.columns, like.strips, like.left, like.bottom, like.width, like.height
    )
    return ordered, Targets(x, y, np.zeros(len(x), np.int32), cells)


@kernel
def count_replicates(
    replicates: np.ndarray,
    own_cells: Cells,
    targets: Targets,
    types: int,
    own_row: int,
    ruler: Ruler,
) -> np.ndarray:
    """Return the sums, (replicates, types, B + 1), of simulated patterns against the targets.

    Row ``own_row``, unless it is -1, holds each pattern's pairs with itself.
    """
    sums = np.zeros((len(replicates), types, len(ruler.squared_edges) + 1))
    strangers, selves = np.full(replicates.shape[1], -1), np.arange(replicates.shape[1])
    for n in range(len(replicates)):
        xy, alone = _sorted_targets(replicates[n], own_cells)
        add_pairs(xy, strangers, targets, ruler, sums[n].reshape(-1))
        if own_row >= 0:
            add_pairs(xy, selves, alone, ruler, sums[n, own_row])
    return sums
