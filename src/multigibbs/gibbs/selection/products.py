"""Sums over one type's rows of the products that its scores need.

Most entries are zero, above all in thin rings, but none is once a column is centred. So the
entries E are summed as they are stored, and the centring is done on the sums.
"""

from typing import NamedTuple

import numpy as np

from multigibbs.gibbs.design.block import Block, Entries, expand, write_column
from multigibbs.runtime.jit import kernel
from multigibbs.statistics.spatial import add_cell_sums


class Centring(NamedTuple):
    """What the columns of m neighbour types would hold if those types were spread at random."""

    columns: np.ndarray  # (m, K) their numbers in the design
    expected: np.ndarray  # (m, K) neighbours in the whole ring; 0 for the row type's own
    rings: np.ndarray  # (R, 3) the distinct rings: inner radius, outer radius and cap
    ring_of: np.ndarray  # (m, K)


class Rows(NamedTuple):
    """A segment's n rows at the pilot fit."""

    residual: np.ndarray  # (n,) y - m
    weight: np.ndarray  # (n,) m (1 - m)
    cell: np.ndarray  # (n,)
    basis: np.ndarray  # (R + w, n) each ring's unsaturated share, then the nuisance columns


class Products(NamedTuple):
    """Products of the centred columns X and the nuisance columns Z."""

    zz: np.ndarray  # (w, w) Z' W Z
    xz: np.ndarray  # (m * K, w) X' W Z
    xx: np.ndarray  # (m, K, K) X' W X, within each neighbour type
    z_cells: np.ndarray  # (w, cells) Z' (y - m), by cell
    x_cells: np.ndarray  # (m * K, cells) X' (y - m), by cell


class Sums:
    """Products of the entries E and the basis B, added up a segment at a time."""

    def __init__(self, centring: Centring, nuisance: int, cells: int) -> None:
        neighbours, steps = centring.columns.shape
        width = len(centring.rings) + nuisance
        self._centring = centring
        self._bb = np.zeros((width, width))
        self._eb = np.zeros((neighbours * steps, width))
        self._ee = np.zeros((neighbours, steps, steps))  # the lower triangle
        self._b_cells = np.zeros((width, cells))
        self._e_cells = np.zeros((neighbours * steps, cells))

    def add(self, block: Block, segment: int, rows: Rows) -> None:
        """Add a segment. Well-filled columns go to BLAS, and the others entry by entry."""
        entries = block.entries_of(segment)
        columns = self._centring.columns
        weighted = np.ascontiguousarray((rows.basis * rows.weight).T)
        self._bb += rows.basis @ weighted
        add_cell_sums(rows.basis, rows.residual, rows.cell, self._b_cells)

        filled = np.flatnonzero(entries.dense_start[columns.ravel()] >= 0)
        panel = expand(block, segment, columns.ravel()[filled]).astype(np.float64)
        by_cell = self._e_cells[filled]
        add_cell_sums(panel, rows.residual, rows.cell, by_cell)
        self._e_cells[filled] = by_cell
        self._eb[filled] += panel @ weighted

        _add_lists(entries, columns.ravel(), rows, weighted, self._eb, self._e_cells)
        lines = np.zeros((columns.shape[1], len(rows.weight)))
        _add_squares(entries, columns, rows.weight, lines, self._ee)

    def centred(self) -> Products:
        """Return the products of X, which is E less what is expected over the unsaturated share."""
        _, expected, rings, ring_of = self._centring
        shares = len(rings)
        by_column = expected.reshape(-1, 1)
        xz = self._eb[:, shares:] - by_column * self._bb[ring_of.ravel(), shares:]
        x_cells = self._e_cells - by_column * self._b_cells[ring_of.ravel()]

        by_type = self._eb.reshape(*expected.shape, -1)
        crossed = np.take_along_axis(by_type, ring_of[:, None, :], axis=2) * expected[:, None, :]
        both_shares = self._bb[ring_of[:, :, None], ring_of[:, None, :]]
        both_expected = expected[:, :, None] * expected[:, None, :]
        squares = self._ee + np.tril(self._ee, -1).mT
        xx = squares - crossed - crossed.mT + both_expected * both_shares
        return Products(self._bb[shares:, shares:], xz, xx, self._b_cells[shares:], x_cells)


@kernel(reorder=True, allocates=False)
def _add_lists(
    entries: Entries,
    columns: np.ndarray,
    rows: Rows,
    weighted: np.ndarray,
    products: np.ndarray,
    cells: np.ndarray,
) -> None:
    """Add the columns that have no strip to ``products``, (C, width), and ``cells``."""
    dense_start, _, lists, entry_row, values = entries
    for place in range(len(columns)):
        column = columns[place]
        if dense_start[column] < 0:
            line = products[place]
            for entry in range(lists[column], lists[column + 1]):
                row = entry_row[entry]
                value = np.float64(values[entry])
                cells[place, rows.cell[row]] += value * rows.residual[row]
                source = weighted[row]
                for n in range(len(line)):
                    line[n] += value * source[n]


@kernel(reorder=True, allocates=False)
def _add_squares(
    entries: Entries,
    columns: np.ndarray,
    weight: np.ndarray,
    lines: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Add each neighbour type's E' W E. ``lines``, (K, n), is room that starts and ends as 0."""
    dense_start, _, lists, entry_row, _ = entries
    for g in range(len(columns)):
        for a in range(len(lines)):
            column = columns[g, a]
            one = lines[a]
            write_column(entries, column, one)
            for b in range(a + 1):
                two = lines[b]
                # Only rows where both have an entry count, so either one's list will do.
                listed = columns[g, b] if dense_start[columns[g, b]] < 0 else column
                total = 0.0
                if dense_start[listed] < 0:
                    for entry in range(lists[listed], lists[listed + 1]):
                        at = entry_row[entry]
                        total += weight[at] * one[at] * two[at]
                else:
                    for row in range(len(one)):
                        total += weight[row] * one[row] * two[row]
                squares[g, a, b] += total
        for a in range(len(lines)):
            column = columns[g, a]
            one = lines[a]
            if dense_start[column] >= 0:
                for row in range(len(one)):
                    one[row] = 0
            for entry in range(lists[column], lists[column + 1]):
                one[entry_row[entry]] = 0
