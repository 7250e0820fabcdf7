"""Kernels that sum translation weights of point pairs by type and distance bin."""

from typing import NamedTuple

import numpy as np

from multigibbs.geometry.neighbours import PADDING, NeighbourGrid, run_near, strips_near
from multigibbs.runtime.jit import helper, kernel

_BUFFER = 256  # pairs; it stays in the first-level cache
_HISTOGRAMS = 8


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
    # For a type with only itself: count each pair once and double the sum, which rounds otherwise.
    halves: bool = False


class Targets(NamedTuple):
    """Points sorted by cell, padded."""

    x: np.ndarray
    y: np.ndarray
    slot: np.ndarray  # int32: where the point's type starts in the histogram
    cells: NeighbourGrid


@helper
def _overlap(table: np.ndarray, a: float, b: float) -> float:
    """Interpolate a polygon's overlap at a place in its table."""
    last = len(table) - 1 - 1e-9
    a, b = min(max(a, 0.0), last), min(max(b, 0.0), last)
    i, j = np.uint32(a), np.uint32(b)
    low = table[i, j] + (b - j) * (table[i, j + 1] - table[i, j])
    high = table[i + 1, j] + (b - j) * (table[i + 1, j + 1] - table[i + 1, j])
    return low + (a - i) * (high - low)


@kernel
def _scatter(index: np.ndarray, weight: np.ndarray, count: int, sums: np.ndarray) -> None:
    """Add weights to a histogram, reading eight places first so that no read waits for a write."""
    for m in range(count, count + 8):
        index[m] = 0
        weight[m] = 0.0
    for group in range((count + 7) // 8):
        m = 8 * group
        a, b, c, d = index[m], index[m + 1], index[m + 2], index[m + 3]
        e, f, g, h = index[m + 4], index[m + 5], index[m + 6], index[m + 7]
        sums[a] += weight[m]
        sums[b] += weight[m + 1]
        sums[c] += weight[m + 2]
        sums[d] += weight[m + 3]
        sums[e] += weight[m + 4]
        sums[f] += weight[m + 5]
        sums[g] += weight[m + 6]
        sums[h] += weight[m + 7]


@kernel
def add_pairs(
    xy: np.ndarray, own: np.ndarray, targets: Targets, ruler: Ruler, sums: np.ndarray
) -> None:
    """Add every pair of a point of ``xy`` and a target to ``sums``, flat (types, B + 1).

    The last bin of a type collects what is out of range. ``own`` is each point's own place among
    the targets, to be left out, or -1. Pairs are handled a buffer at a time in separate loops, so
    that all but the last vectorise; slices and calls inside them would cost more than the sums.
    """
    x, y, slot, cells = targets
    edges = ruler.squared_edges
    bins = len(edges)
    radius = np.sqrt(edges[-1])
    middle = (len(ruler.overlaps) - 1) / 2
    scale = np.float32(ruler.scale)
    offset = np.float32(ruler.offset)
    beyond = np.float32(bins + 0.5)
    sure = np.float32(0.5 - ruler.doubt)
    room = _BUFFER + len(x)
    dx = np.empty(room)
    dy = np.empty(room)
    weight = np.empty(room)
    base = np.empty(room, np.int32)
    index = np.empty(room, np.uint32)
    doubtful = np.empty(room // 8 + 1, np.uint64)  # a stray mark only costs a second look
    marks = doubtful.view(np.uint8)
    filled = 0
    for source in range(len(xy)):
        u, v = xy[source, 0], xy[source, 1]
        first, last = strips_near(cells, v, radius)
        if ruler.halves:  # the strips below its own hold only earlier points
            first = min(strips_near(cells, v, 0.0)[0], cells.strips - 1)
        for strip in range(first, last):
            a, b = run_near(cells, strip, u, v, radius)
            if ruler.halves:
                a = min(max(a, own[source] + 1), b)
            start, end = np.uint64(a), np.uint64(filled)
            for n in range(np.uint64((b - a + PADDING - 1) & -PADDING)):
                dx[end + n], dy[end + n] = x[start + n] - u, y[start + n] - v
                base[end + n] = slot[start + n]
            if a <= own[source] < b:
                dx[filled + own[source] - a] = 1.5 * radius
            filled += b - a
        if filled < _BUFFER and source < len(xy) - 1:
            continue

        for m in range(filled):
            place = np.sqrt(np.float32(dx[m] * dx[m] + dy[m] * dy[m])) * scale + offset
            place = place if place > np.float32(0.5) else np.float32(0.5)
            place = place if place < beyond else beyond
            whole = np.floor(place)
            marks[m] = abs(place - whole - np.float32(0.5)) > sure
            index[m] = base[m] + np.int32(whole)
        if len(ruler.overlaps):
            for m in range(filled):
                weight[m] = 1 / _overlap(
                    ruler.overlaps, (dx[m] / radius + 1) * middle, (dy[m] / radius + 1) * middle
                )
        else:
            for m in range(filled):
                weight[m] = 1 / ((ruler.width - abs(dx[m])) * (ruler.height - abs(dy[m])))
        for word in range((filled + 7) // 8):
            if doubtful[word]:  # then the exact rule, d <= r, decides these eight
                for m in range(8 * word, min(8 * word + 8, filled)):
                    squared = dx[m] * dx[m] + dy[m] * dy[m]
                    found = np.int64(index[m]) - base[m]
                    while found > 0 and squared <= edges[found - 1]:
                        found -= 1
                    while found < bins and squared > edges[found]:
                        found += 1
                    index[m] = base[m] + found
        _scatter(index, weight, filled, sums)
        filled = 0


@kernel
def _sorted_targets(xy: np.ndarray, like: NeighbourGrid) -> tuple[np.ndarray, Targets]:
    """Sort points into the cells of ``like``; return them, and them as targets of one type."""
    cell = np.empty(len(xy), np.int64)
    starts = np.zeros(len(like.starts), np.int64)
    for n in range(len(xy)):
        column = min(max(int((xy[n, 0] - like.left) / like.width), 0), like.columns - 1)
        strip = min(max(int((xy[n, 1] - like.bottom) / like.height), 0), like.strips - 1)
        cell[n] = strip * like.columns + column
        starts[cell[n] + 1] += 1
    for n in range(1, len(starts)):
        starts[n] += starts[n - 1]
    free = starts.copy()
    ordered = np.empty((len(xy), 2))
    x, y = np.zeros(len(xy) + PADDING), np.zeros(len(xy) + PADDING)
    for n in range(len(xy)):
        at = free[cell[n]]
        free[cell[n]] += 1
        ordered[at, 0] = x[at] = xy[n, 0]
        ordered[at, 1] = y[at] = xy[n, 1]
    cells = NeighbourGrid(
        starts, like.columns, like.strips, like.left, like.bottom, like.width, like.height
    )
    return ordered, Targets(x, y, np.zeros(len(x), np.int32), cells)


@kernel
def _add_halves(
    xy: np.ndarray, selves: np.ndarray, alone: Targets, ruler: Ruler, sums: np.ndarray
) -> None:
    """Deal the targets to several histograms, so that additions to one bin seldom queue."""
    for n in range(len(xy)):
        alone.slot[n] = n % _HISTOGRAMS * len(sums)
    dealt = np.zeros(_HISTOGRAMS * len(sums))
    add_pairs(xy, selves, alone, ruler, dealt)
    for n in range(len(dealt)):
        sums[n % len(sums)] += 2 * dealt[n]


@kernel
def count_replicates(
    replicates: np.ndarray,
    own_cells: NeighbourGrid,
    targets: Targets,
    types: int,
    own_row: int,
    ruler: Ruler,
) -> np.ndarray:
    """Return the sums, (replicates, types, B + 1), of simulated patterns against the targets.

    Row ``own_row``, unless it is -1, holds each pattern's pairs with itself.
    """
    sums = np.zeros((len(replicates), types, len(ruler.squared_edges) + 1))
    strangers = np.full(replicates.shape[1], -1)
    selves = np.arange(replicates.shape[1])
    for n in range(len(replicates)):
        xy, alone = _sorted_targets(replicates[n], own_cells)
        if len(targets.x) > PADDING:
            add_pairs(xy, strangers, targets, ruler, sums[n].reshape(-1))
        if own_row >= 0 and ruler.halves:
            _add_halves(xy, selves, alone, ruler, sums[n, own_row])
        elif own_row >= 0:
            add_pairs(xy, selves, alone, ruler, sums[n, own_row])
    return sums


@kernel
def count_subsets(
    replicates: np.ndarray, counted: np.ndarray, targets: Targets, types: int, ruler: Ruler
) -> np.ndarray:
    """Return the sums, (replicates, types, B + 1), of each pattern's ``counted`` points."""
    sums = np.zeros((len(replicates), types, len(ruler.squared_edges) + 1))
    strangers = np.full(replicates.shape[1], -1)
    xy = np.empty(replicates.shape[1:])
    for n in range(len(replicates)):
        kept = 0
        for m in range(len(xy)):
            if counted[n, m]:
                xy[kept, 0] = replicates[n, m, 0]
                xy[kept, 1] = replicates[n, m, 1]
                kept += 1
        add_pairs(xy[:kept], strangers, targets, ruler, sums[n].reshape(-1))
    return sums


@kernel
def running_totals(
    sums: np.ndarray, weights: np.ndarray, factors: np.ndarray, divisors: np.ndarray
) -> np.ndarray:
    """Accumulate the bins of ``sums``, (n, types, B + 1), into K, (n, types, B).

    Bins have ``weights`` (types, B), types have ``factors``, and the n patterns ``divisors``.
    """
    totals = np.empty((len(sums), len(weights), weights.shape[1]))
    for n in range(len(sums)):
        for row in range(len(weights)):
            line = totals[n, row]
            total = 0.0
            for b in range(len(line)):
                total += sums[n, row, b] * weights[row, b]
                line[b] = total * factors[row]
        of_pattern = totals[n].reshape(-1)
        divisor = divisors[n]
        if divisor != 1:
            for b in range(len(of_pattern)):
                of_pattern[b] /= divisor
    return totals
