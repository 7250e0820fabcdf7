"""A block of design rows in the layout that the solver reads.

A block is a run of *segments*, each at most `SEGMENT_ROWS` rows of one type. Within a segment a
well-filled column is a strip of bytes, which vectorises, and any other is a list of entries.
What a byte cannot hold goes in the list as well, so an entry is always the sum of the two parts.
"""

from typing import NamedTuple

import numpy as np

from multigibbs.runtime.jit import helper, kernel

SEGMENT_ROWS = 4096
DENSE_SHARE = 0.2  # where a strip of bytes starts to be faster than a list


class Entries(NamedTuple):
    """The entries of one segment, as `Block` describes them."""

    dense_start: np.ndarray  # (C,)
    dense: np.ndarray
    sparse_start: np.ndarray  # (C + 1,)
    sparse_row: np.ndarray
    sparse_value: np.ndarray


class Block(NamedTuple):
    """S segments of n rows in all, with C = p * K interaction columns and q covariates."""

    segment_type: np.ndarray  # (S,)
    segment_start: np.ndarray  # (S + 1,)
    dense_start: np.ndarray  # (S, C) where a column's bytes begin, or -1
    dense: np.ndarray  # uint8
    sparse_start: np.ndarray  # (S, C + 1) where a column's list begins
    sparse_row: np.ndarray  # uint16, counted from the segment's start
    sparse_value: np.ndarray  # uint16
    xy: np.ndarray  # (n, 2)
    role: np.ndarray  # (n,)
    fold: np.ndarray  # (n,)
    core: np.ndarray  # (n,)
    covariates: np.ndarray  # (q, n) float32

    def rows_of(self, segment: int) -> slice:
        """Return a segment's rows."""
        return slice(self.segment_start[segment], self.segment_start[segment + 1])

    def entries_of(self, segment: int) -> Entries:
        """Return a segment's entries."""
        lists = (self.sparse_start[segment], self.sparse_row, self.sparse_value)
        return Entries(self.dense_start[segment], self.dense, *lists)


def expand(block: Block, segment: int, columns: np.ndarray) -> np.ndarray:
    """Return interaction columns of a segment as float32, shape (len(columns), rows)."""
    count = block.segment_start[segment + 1] - block.segment_start[segment]
    panel = np.zeros((len(columns), count), np.float32)
    _expand(block.entries_of(segment), columns, panel)
    return panel


@kernel(allocates=False)
def _expand(entries: Entries, columns: np.ndarray, panel: np.ndarray) -> None:
    for place in range(len(columns)):
        write_column(entries, columns[place], panel[place])


@helper
def write_column(entries: Entries, column: int, line: np.ndarray) -> None:
    """Write a column's entries into a ``line`` of zeros."""
    dense_start, dense, lists, rows, values = entries
    if dense_start[column] >= 0:
        strip = dense[dense_start[column] :]
        for row in range(len(line)):
            line[row] = strip[row]
    for entry in range(lists[column], lists[column + 1]):
        line[rows[entry]] += values[entry]
