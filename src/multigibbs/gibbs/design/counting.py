"""Design entries: the change in each statistic when a row's point is added."""

from typing import NamedTuple

import numpy as np

from multigibbs.errors import InputError
from multigibbs.geometry.neighbours import (
    PADDING,
    NeighbourGrid,
    run_near,
    runs_in_box,
    strips_near,
)
from multigibbs.gibbs.design.inputs import Inputs
from multigibbs.gibbs.design.rows import Rows
from multigibbs.runtime.jit import helper, kernel

# An entry depends on the neighbours of a row's neighbours.
BUFFER_IN_RANGES = 2
LARGEST_ENTRY = np.iinfo(np.uint16).max
_TYPE_BITS = 16  # a point's tag holds its type, and above it a bit for each annulus that has room
_ROWS_AT_ONCE = 32  # are turned into columns, a cache line of each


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
    tag: np.ndarray  # uint32: its tag,
    squared: np.ndarray  # its squared distance,
    step: np.ndarray  # uint32: and its annulus, or K beyond the last


class EntryCounter:
    """Counts the entries of one type's rows, anywhere in the bounding box of the places ``xy``."""

    def __init__(self, inputs: Inputs, code: int, xy: np.ndarray) -> None:
        ranges = inputs.interaction.ranges[code]
        caps = inputs.interaction.caps
        radius = float(ranges.max())
        p, steps = ranges.shape
        near, around = (runs_in_box(inputs.cells, xy, n * radius) for n in (1, BUFFER_IN_RANGES))
        room = len(inputs.x) + PADDING  # memory that is never touched costs nothing
        point, tag, step, *self._tags = (np.empty(room, np.uint32) for _ in range(5))
        rings = (np.ascontiguousarray(ranges.T**2), bool((ranges == ranges[0]).all()), radius)
        known = (inputs.x, inputs.y, inputs.types, inputs.cells)
        self._search = _Search(*known, *rings, point, tag, np.empty(room), step)
        self._caps = np.ascontiguousarray(caps[code].T)
        self._tally = np.zeros((steps + 1) * 2 * p, np.int32)
        counts = np.zeros((room, steps + 1), np.int32)
        _tag_points(self._search, code, around, near, caps[:, code].copy(), counts, *self._tags)

    def entries(self, rows: Rows) -> np.ndarray:
        """Return the rows' entries, uint16 of shape (p * K, rows)."""
        panel = np.empty((self._caps.size, len(rows.xy)), np.uint16)
        latest = np.empty((_ROWS_AT_ONCE, *self._caps.shape), np.uint16)
        known = (self._search, *self._tags, self._caps, self._tally)
        if (
            _fill_entries(*known, np.ascontiguousarray(rows.xy), rows.point, latest, panel)
            > LARGEST_ENTRY
        ):
            raise InputError(
                f"A point has so many neighbours that a design entry passes {LARGEST_ENTRY:,}. "
                "Use shorter ranges or a lower saturation."
            )
        return panel


@helper
def _find_neighbours(search: _Search, tags: np.ndarray, u: float, v: float) -> int:
    """List the points that may be in range of a place, and return how many. The loops vectorise."""
    x = search.x
    y = search.y
    point = search.point
    squared = search.squared
    step = search.step
    first, last = strips_near(search.cells, v, search.radius)
    found = 0
    for strip in range(first, last):
        a, b = run_near(search.cells, strip, u, v, search.radius)
        start, end = np.uint64(a), np.uint64(found)
        for n in range(np.uint64((b - a + PADDING - 1) & -PADDING)):
            dx, dy = x[start + n] - u, y[start + n] - v
            squared[end + n] = dx * dx + dy * dy
            point[end + n] = start + n
            step[end + n] = 0
            search.tag[end + n] = tags[start + n]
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
def _tag_points(
    search: _Search,
    row_type: int,
    around: np.ndarray,
    near: np.ndarray,
    caps: np.ndarray,
    counts: np.ndarray,
    for_dummies: np.ndarray,
    for_data: np.ndarray,
) -> None:
    """Tag each ``near`` point with the annuli in which it has room for one more ``row_type``.

    ``caps`` is (p, K), by the type of the point that counts.
    """
    x = search.x
    y = search.y
    types = search.types
    point = search.point
    step = search.step
    for run in range(len(around)):
        for source in range(np.uint64(around[run, 0]), np.uint64(around[run, 1])):
            if types[source] == row_type:
                for m in range(_find_neighbours(search, for_data, x[source], y[source])):
                    counts[point[m], step[m]] += 1
                counts[source, 0] -= 1  # a point is not its own neighbour
    for run in range(len(near)):
        for n in range(np.uint64(near[run, 0]), np.uint64(near[run, 1])):
            dummy_tag = data_tag = np.int64(types[n])
            for k in range(caps.shape[1]):
                room = caps[types[n], k] - counts[n, k]
                dummy_tag |= (room > 0) << (_TYPE_BITS + k)
                data_tag |= (room >= 0) << (_TYPE_BITS + k)  # the row has its place already
            for_dummies[n], for_data[n] = dummy_tag, data_tag


@helper
def _slot(tag: np.uint32, step: np.uint32, p: int) -> np.uint32:
    """Return a neighbour's place in a tally by annulus, then by whether it has room, then type."""
    has_room = np.uint32(tag >> (step + np.uint32(_TYPE_BITS))) & np.uint32(1)
    return np.uint32((step + step + has_room) * np.uint32(p) + np.uint16(tag))


@kernel(allocates=False)
def _fill_entries(
    search: _Search,
    for_dummies: np.ndarray,
    for_data: np.ndarray,
    caps: np.ndarray,
    tally: np.ndarray,
    row_xy: np.ndarray,
    row_point: np.ndarray,
    latest: np.ndarray,
    panel: np.ndarray,
) -> np.int32:
    """Fill ``panel``, whose line j * K + k is type j in annulus k, and return its largest entry."""
    steps, p = caps.shape
    slots = search.tag
    largest = np.int32(0)
    for first in range(0, len(row_xy), len(latest)):
        count = min(len(latest), len(row_xy) - first)
        for row in range(count):
            own = row_point[first + row]
            tags = for_data if own >= 0 else for_dummies
            found = _find_neighbours(search, tags, row_xy[first + row, 0], row_xy[first + row, 1])
            for m in range(found):
                slots[m] = _slot(slots[m], search.step[m], p)
            for m in range(found):
                tally[slots[m]] += 1
            if own >= 0:
                tally[_slot(tags[own], np.uint32(0), p)] -= 1
            for k in range(steps):
                full = tally[2 * k * p :]
                with_room = tally[(2 * k + 1) * p :]
                for j in range(p):
                    value = np.int32(
                        min(np.int32(full[j] + with_room[j]), caps[k, j]) + with_room[j]
                    )
                    latest[row, k, j] = value
                    full[j] = 0
                    with_room[j] = 0
                    largest = max(largest, value)
        for j in range(p):
            for k in range(steps):
                line = panel[j * steps + k, first:]
                for row in range(count):
                    line[row] = latest[row, k, j]
    return largest
