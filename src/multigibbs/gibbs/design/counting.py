"""Kernels that compute design entries, the change in each statistic when a row's point is added."""

import numpy as np

from multigibbs.geometry.neighbours import NeighbourGrid, run_near, strips_near
from multigibbs.runtime.jit import kernel


@kernel(inline=True)
def _annulus(squared: float, squared_ranges: np.ndarray, counted: int) -> int:
    """Return the annulus of a squared distance, or K beyond the last."""
    step = 0
    for k in range(squared_ranges.shape[1]):
        step += squared > squared_ranges[counted, k]
    return step


@kernel
def room_left(
    x: np.ndarray,
    y: np.ndarray,
    types: np.ndarray,
    cells: NeighbourGrid,
    row_type: int,
    squared_ranges: np.ndarray,
    caps: np.ndarray,
) -> np.ndarray:
    """Return each point's cap less its count of ``row_type`` neighbours, shape (n, K + 1).

    ``squared_ranges`` and ``caps`` are (p, K), by the type of the point that counts.
    """
    steps = caps.shape[1]
    radius = np.sqrt(squared_ranges.max())
    room = np.zeros((len(x), steps + 1), np.int32)
    for n in range(len(x)):
        for k in range(steps):
            room[n, k] = caps[types[n], k]
    for source in range(len(x)):
        if types[source] != row_type:
            continue
        u, v = x[source], y[source]
        first, last = strips_near(cells, v, radius)
        for strip in range(first, last):
            start, stop = run_near(cells, strip, u, v, radius)
            for n in range(np.uint64(start), np.uint64(stop)):
                squared = (x[n] - u) ** 2 + (y[n] - v) ** 2
                room[n, np.uint64(_annulus(squared, squared_ranges, np.uint32(types[n])))] -= 1
        room[source, 0] += 1  # a point is not its own neighbour
    return room


@kernel
def design_entries(
    x: np.ndarray,
    y: np.ndarray,
    types: np.ndarray,
    cells: NeighbourGrid,
    room: np.ndarray,
    squared_ranges: np.ndarray,
    caps: np.ndarray,
    row_xy: np.ndarray,
    row_point: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the lengths, columns (j * K + k) and values of rows of one type.

    ``caps`` is (p, K), by the type counted. ``row_point`` is a data row's own point, else -1.
    """
    p, steps = caps.shape
    radius = np.sqrt(squared_ranges.max())
    lengths = np.zeros(len(row_xy), np.uint16)
    columns = np.empty(len(row_xy) * p * steps + 1, np.uint16)
    values = np.empty(len(columns), np.uint32)
    # The low half counts neighbours, the high half those of them that are unsaturated.
    tally = np.zeros((p, steps + 1), np.int64)
    filled = 0
    for row in range(len(row_xy)):
        u, v, own = row_xy[row, 0], row_xy[row, 1], row_point[row]
        needed = 0 if own >= 0 else 1  # a data row already takes up one place round its neighbours
        first, last = strips_near(cells, v, radius)
        for strip in range(first, last):
            start, stop = run_near(cells, strip, u, v, radius)
            for n in range(np.uint64(start), np.uint64(stop)):
                j = np.uint32(types[n])
                k = np.uint64(_annulus((x[n] - u) ** 2 + (y[n] - v) ** 2, squared_ranges, j))
                tally[j, k] += 1 + (np.int64(room[n, k] >= needed) << 32)
        if own >= 0:
            tally[types[own], 0] -= 1 + (np.int64(room[own, 0] >= needed) << 32)
        before = filled
        for counted in range(p):
            for step in range(steps):
                both = tally[counted, step]
                value = min(both & 0xFFFFFFFF, caps[counted, step]) + (both >> 32)
                columns[np.uint64(filled)] = counted * steps + step
                values[np.uint64(filled)] = value
                filled += value > 0
        tally[:] = 0
        lengths[row] = filled - before
    return lengths, columns[:filled].copy(), values[:filled].copy()
