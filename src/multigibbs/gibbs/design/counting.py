"""Design entries: the change in each statistic when a row's point is added."""

from typing import NamedTuple

import numpy as np

from multigibbs.errors import InputError
from multigibbs.geometry.neighbours import NeighbourGrid, run_near, runs_in_box, strips_near
from multigibbs.gibbs.design.inputs import PADDING, Inputs
from multigibbs.gibbs.design.rows import Rows
from multigibbs.runtime.jit import helper, kernel

# An entry depends on the neighbours of a row's neighbours.
BUFFER_IN_RANGES = 2
LARGEST_ENTRY = np.iinfo(np.uint16).max
_FOR_DATA = 16  # how far a point's flags for data rows are shifted from those for dummies


class _Search(NamedTuple):
    """The points, one row type's rings, and room for the neighbours of one place."""

    x: np.ndarray
    y: np.ndarray
    types: np.ndarray
    cells: NeighbourGrid
    squared_ranges: np.ndarray  # (K, p) by the neighbour's type
    same_ranges: bool  # for every type, which lets the annuli be found in whole vectors
    radius: float
    point: np.ndarray  # uint32: each neighbour's number,
    squared: np.ndarray  # its squared distance,
    step: np.ndarray  # uint32: and its annulus, or K beyond the last


class EntryCounter:
    """Counts the entries of one type's rows, anywhere in the bounding box of the places ``xy``."""

    def __init__(self, inputs: Inputs, code: int, xy: np.ndarray) -> None:
        ranges, caps = inputs.interaction.ranges[code], inputs.interaction.caps
        radius, (p, steps) = float(ranges.max()), ranges.shape
        near, around = (runs_in_box(inputs.cells, xy, n * radius) for n in (1, BUFFER_IN_RANGES))
        room = len(inputs.x)  # memory that is never touched costs nothing
        self._search = _Search(
            *(inputs.x, inputs.y, inputs.types, inputs.cells),
            *(np.ascontiguousarray(ranges.T**2), bool((ranges == ranges[0]).all()), radius),
            *(np.empty(room, np.uint32), np.empty(room), np.empty(room, np.uint32)),
        )
        self._caps, self._tally = caps[code].copy(), np.zeros((p, steps + 1), np.int64)
        counts, self._open = np.zeros((room, steps + 1), np.int32), np.empty(room, np.uint32)
        _flag_unsaturated(
            self._search, code, around, near, caps[:, code].copy(), counts, self._open
        )

    def entries(self, rows: Rows) -> np.ndarray:
        """Return the rows' entries, uint16 of shape (p * K, rows)."""
        panel = np.empty((self._caps.size, len(rows.xy)), np.uint16)
        known = (self._search, self._open, self._caps, self._tally)
        if _fill_entries(*known, rows.xy, rows.point, panel) > LARGEST_ENTRY:
            raise InputError(
                f"A point has so many neighbours that a design entry passes {LARGEST_ENTRY:,}. "
                "Use shorter ranges or a lower saturation."
            )
        return panel


@helper
def _find_neighbours(search: _Search, u: float, v: float) -> int:
    """List the points that may be in range of a place, and return how many. The loops vectorise."""
    x, y, point, squared, step = search.x, search.y, search.point, search.squared, search.step
    first, last = strips_near(search.cells, v, search.radius)
    found = 0
    for strip in range(first, last):
        a, b = run_near(search.cells, strip, u, v, search.radius)
        start, end = np.uint64(a), np.uint64(found)
        for n in range(np.uint64((b - a + PADDING - 1) & -PADDING)):
            dx, dy = x[start + n] - u, y[start + n] - v
            squared[end + n], point[end + n], step[end + n] = dx * dx + dy * dy, start + n, 0
        found += b - a
    for k in range(len(search.squared_ranges)):
        if search.same_ranges:
            limit = search.squared_ranges[k, 0]
            for m in range(found):
                step[m] += squared[m] > limit
        else:
            for m in range(found):
                step[m] += squared[m] > search.squared_ranges[k, search.types[point[m]]]
    return found


@kernel(allocates=False)
def _flag_unsaturated(
    search: _Search,
    row_type: int,
    around: np.ndarray,
    near: np.ndarray,
    caps: np.ndarray,
    counts: np.ndarray,
    flags: np.ndarray,
) -> None:
    """Set bit k of each ``near`` point's flags if its annulus k has room for one more ``row_type``.

    ``caps`` is (p, K), by the type of the point that counts.
    """
    types, point, step = search.types, search.point, search.step
    for run in range(len(around)):
        for source in range(np.uint64(around[run, 0]), np.uint64(around[run, 1])):
            if types[source] == row_type:
                for m in range(_find_neighbours(search, search.x[source], search.y[source])):
                    counts[point[m], step[m]] += 1
                counts[source, 0] -= 1  # a point is not its own neighbour
    for run in range(len(near)):
        for n in range(np.uint64(near[run, 0]), np.uint64(near[run, 1])):
            bits = 0
            for k in range(caps.shape[1]):
                # A data row already takes up one place round its neighbours.
                room = caps[types[n], k] - counts[n, k]
                bits |= ((room > 0) + ((room >= 0) << _FOR_DATA)) << k
            flags[n] = bits


@kernel(allocates=False)
def _fill_entries(
    search: _Search,
    flags: np.ndarray,
    caps: np.ndarray,
    tally: np.ndarray,
    row_xy: np.ndarray,
    row_point: np.ndarray,
    panel: np.ndarray,
) -> int:
    """Fill ``panel``, whose line j * K + k is type j in annulus k, and return its largest entry.

    The low half of ``tally`` counts neighbours, the high half those of them that are unsaturated.
    """
    types, point, step = search.types, search.point, search.step
    (p, steps), largest = caps.shape, 0
    for row in range(len(row_xy)):
        own = row_point[row]
        shift = _FOR_DATA if own >= 0 else 0
        for m in range(_find_neighbours(search, row_xy[row, 0], row_xy[row, 1])):
            n, k = point[m], step[m]
            tally[types[n], k] += 1 + ((np.int64(flags[n]) >> (shift + k) & 1) << 32)
        if own >= 0:
            tally[types[own], 0] -= 1 + ((np.int64(flags[own]) >> shift & 1) << 32)
        for counted in range(p):
            for ring in range(steps):
                both, tally[counted, ring] = tally[counted, ring], 0
                value = min(both & 0xFFFFFFFF, caps[counted, ring]) + (both >> 32)
                panel[np.uint64(counted * steps + ring), row] = value
                largest = max(largest, value)
    return largest
