"""Kernels that tally displacements on a lattice, and sum its discs about every shift at once."""

import math

import numpy as np

from multigibbs.envelope.counting import Targets
from multigibbs.envelope.lattice import Discs, Shifts
from multigibbs.geometry.neighbours import PADDING, run_near, strips_near
from multigibbs.runtime.jit import kernel

_LINES_PER_NODE = 4  # of the discs, which cost as much as one occupied node taken by itself


def table_axes(shifts: Shifts, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the displacements, in steps, of a table's rows (y) and of its columns (x)."""
    return (
        shifts.bottom + np.arange(-reach, (shifts.rows - 1) * shifts.up + reach + 1),
        shifts.left + np.arange(-reach, (shifts.columns - 1) * shifts.across + reach + 1),
    )


def tally(
    fixed: Targets, shifted: Targets, step: float, shifts: Shifts, reach: int, table: np.ndarray
) -> None:
    """Add the rounded displacements from ``shifted`` points to ``fixed`` ones to the table."""
    if len(fixed.x) < len(shifted.x):  # each search has a cost, so the fewer points make them
        _tally(fixed, shifted, 1.0, step, shifts, reach, table)
    else:
        _tally(shifted, fixed, -1.0, step, shifts, reach, table)


@kernel(allocates=False)
def _tally(
    sources: Targets,
    targets: Targets,
    sign: float,
    step: float,
    shifts: Shifts,
    reach: int,
    table: np.ndarray,
) -> None:
    x, y, _, cells = targets
    rows, columns = table.shape
    half_width = (columns - 1) / 2 - reach
    half_height = (rows - 1) / 2 - reach
    radius = (reach + math.hypot(half_width, half_height) + 2) * step
    scale = sign / step
    for n in range(len(sources.x) - PADDING):
        u = sources.x[n]
        v = sources.y[n]
        middle_x = u - sign * (shifts.left + half_width) * step
        middle_y = v - sign * (shifts.bottom + half_height) * step
        first, last = strips_near(cells, middle_y, radius)
        for strip in range(first, last):
            start, end = run_near(cells, strip, middle_x, middle_y, radius)
            for m in range(np.uint64(start), np.uint64(end)):
                column = math.floor((u - x[m]) * scale + 0.5) - shifts.left + reach
                row = math.floor((v - y[m]) * scale + 0.5) - shifts.bottom + reach
                if 0 <= column < columns and 0 <= row < rows:
                    table[row, column] += 1


def disc_sums(table: np.ndarray, shifts: Shifts, discs: Discs) -> np.ndarray:
    """Return each disc's sum about each shift, shape (B, shifts), by the quicker of two ways."""
    occupied = table != 0
    if np.count_nonzero(occupied) * _LINES_PER_NODE < len(discs.disc):
        return by_nodes(table, np.flatnonzero(occupied), shifts, discs)
    return by_lines(table, shifts, discs)


@kernel
def by_nodes(table: np.ndarray, occupied: np.ndarray, shifts: Shifts, discs: Discs) -> np.ndarray:
    """Add each occupied node to the first disc that holds it about each shift, and accumulate."""
    reach = len(discs.starts) - 2
    beyond = len(discs.first_holding) - 1
    sums = np.zeros((discs.size + 1, shifts.columns * shifts.rows), table.dtype)
    for node in occupied:
        y, x = divmod(node, table.shape[1])
        count = table[y, x]
        for row in range(shifts.rows):
            dy = y - reach - row * shifts.up
            if dy * dy >= beyond:
                continue
            for column in range(shifts.columns):
                dx = x - reach - column * shifts.across
                disc = discs.first_holding[np.uint64(min(dx * dx + dy * dy, beyond))]
                sums[disc, np.uint64(row * shifts.columns + column)] += count
    for disc in range(1, discs.size):
        inner = sums[disc - 1]
        outer = sums[disc]
        for n in range(len(outer)):
            outer[n] += inner[n]
    return sums[: discs.size]


@kernel
def by_lines(table: np.ndarray, shifts: Shifts, discs: Discs) -> np.ndarray:
    """Sum discs line by line, in a time that does not depend on the counts.

    A line's sum is a difference of running sums. They are laid out so that the lines of all shifts
    are side by side, and a disc is then a few long additions.
    """
    reach = len(discs.starts) - 2
    columns = shifts.columns
    size = columns * shifts.rows
    running = _running_sums(table, shifts.across, shifts.up)
    _, phases, depth, _ = running.shape
    lines = np.zeros((phases + 1, depth * columns), table.dtype)  # the last stays 0
    sums = np.zeros((discs.size, size), table.dtype)
    for half_width in range(reach + 1):
        if discs.starts[half_width] == discs.starts[half_width + 1]:
            continue
        _fill_lines(running, reach - half_width, reach + half_width + 1, columns, lines)
        for line in range(discs.starts[half_width], discs.starts[half_width + 1]):
            height = discs.height[line]
            row, phase = divmod(reach + height, phases)
            above = lines[phase, row * columns :]
            row, phase = divmod(reach - height, phases)
            below = lines[phase if height else phases, row * columns :]
            total = sums[discs.disc[line]]
            for n in range(size):
                total[n] += above[n] + below[n]
    return sums


@kernel
def _running_sums(table: np.ndarray, across: int, up: int) -> np.ndarray:
    """Return row y's sum before x, at ``[x % across, y % up, y // up, x // across]``."""
    rows, columns = table.shape
    depth = -(-rows // up)
    width = columns // across + 1
    running = np.zeros((across, up, depth, width), table.dtype)
    flat = running.reshape(-1)
    places = np.empty(columns, np.uint64)
    for x in range(1, columns + 1):
        places[x - 1] = x % across * up * depth * width + x // across
    for y in range(rows):
        own = flat[(y % up * depth + y // up) * width :]
        total = own[0]
        for x in range(columns):
            total += table[y, x]
            own[places[x]] = total
    return running


@kernel(allocates=False)
def _fill_lines(running: np.ndarray, start: int, end: int, columns: int, lines: np.ndarray) -> None:
    """Sum every row from ``start`` to before ``end``, for each column of shifts."""
    across, phases, depth, _ = running.shape
    before = running[start % across]
    through = running[end % across]
    first = np.uint64(start // across)
    last = np.uint64(end // across)
    for phase in range(phases):
        for row in range(depth):
            at = np.uint64(row * columns)
            for n in range(np.uint64(columns)):
                lines[phase, at + n] = through[phase, row, last + n] - before[phase, row, first + n]


@kernel
def weighted_discs(
    sums: np.ndarray, weights: np.ndarray, chosen: np.ndarray, factor: float
) -> np.ndarray:
    """Return the ``chosen`` shifts' K, (n, B), with ``weights`` (shifts, B) on the discs' rings."""
    found = np.empty((len(chosen), len(sums)))
    for n in range(len(chosen)):
        shift = np.uint64(chosen[n])
        total = 0.0
        inner = 0.0
        for disc in range(len(sums)):
            total += (sums[disc, shift] - inner) * weights[shift, disc]
            inner = sums[disc, shift]
            found[n, disc] = total * factor
    return found
