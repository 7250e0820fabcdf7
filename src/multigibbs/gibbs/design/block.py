"""A block of design rows in the layout that the solver reads, and kernels to fill and read it.

A block is a run of *segments*, each at most `SEGMENT_ROWS` rows of one type. Within a segment a
well-filled column is a strip of bytes, which vectorises, and any other is a list of entries.
What a byte cannot hold goes in the list as well, so an entry is always the sum of the two parts.
"""

from typing import NamedTuple

import numpy as np

from multigibbs.runtime.jit import kernel

SEGMENT_ROWS = 4096
DENSE_SHARE = 0.2  # where a strip of bytes starts to be faster than a list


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


@kernel
def pack_entries(
    segment_start: np.ndarray,
    row_start: np.ndarray,
    row_length: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    width: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Turn rows of entries, stored in any order, into the five entry arrays of a `Block`."""
    segments = len(segment_start) - 1
    dense_start = np.full((segments, width), -1, np.int32)
    sparse_start = np.zeros((segments, width + 1), np.int32)
    dense_size = sparse_size = 0
    for s in range(segments):
        filled, large = np.zeros(width, np.int64), np.zeros(width, np.int64)
        for row in range(segment_start[s], segment_start[s + 1]):
            for entry in range(row_start[row], row_start[row] + row_length[row]):
                filled[columns[entry]] += 1
                large[columns[entry]] += values[entry] > 255
        count = segment_start[s + 1] - segment_start[s]
        for column in range(width):
            sparse_start[s, column] = sparse_size
            if filled[column] > DENSE_SHARE * count:
                dense_start[s, column] = dense_size
                dense_size += count
                sparse_size += large[column]
            else:
                sparse_size += filled[column]
        sparse_start[s, width] = sparse_size
    dense = np.zeros(dense_size, np.uint8)
    sparse_row, sparse_value = np.empty(sparse_size, np.uint16), np.empty(sparse_size, np.uint16)
    for s in range(segments):
        free = sparse_start[s].copy()
        for local in range(segment_start[s + 1] - segment_start[s]):
            row = segment_start[s] + local
            for entry in range(row_start[row], row_start[row] + row_length[row]):
                column, rest = columns[entry], np.int64(values[entry])
                if dense_start[s, column] >= 0:
                    dense[dense_start[s, column] + local] = rest if rest < 255 else 255
                    rest -= 255
                if rest > 0:
                    sparse_row[free[column]], sparse_value[free[column]] = local, rest
                    free[column] += 1
    return dense_start, dense, sparse_start, sparse_row, sparse_value


@kernel
def expand(block: Block, segment: int, columns: np.ndarray) -> np.ndarray:
    """Return interaction columns of a segment as float32, shape (len(columns), rows)."""
    count = block.segment_start[segment + 1] - block.segment_start[segment]
    panel = np.zeros((len(columns), count), np.float32)
    for place in range(len(columns)):
        column, line = columns[place], panel[place]
        start = block.dense_start[segment, column]
        if start >= 0:
            strip = block.dense[start : start + count]
            for row in range(count):
                line[row] = strip[row]
        first, last = block.sparse_start[segment, column], block.sparse_start[segment, column + 1]
        for entry in range(first, last):
            line[block.sparse_row[entry]] += block.sparse_value[entry]
    return panel


@kernel(reorder=True)
def column_totals(panel: np.ndarray, fitted: np.ndarray, is_data: np.ndarray) -> np.ndarray:
    """Return each column's sum, sum of squares, sum over data and non-zeros, shape (4, C)."""
    totals = np.zeros((4, len(panel)))
    for column in range(len(panel)):
        total = squares = on_data = filled = 0.0
        for row in range(panel.shape[1]):
            value = panel[column, row] * fitted[row]
            total += value
            squares += value * value
            on_data += value * is_data[row]
            filled += value > 0
        totals[0, column], totals[1, column] = total, squares
        totals[2, column], totals[3, column] = on_data, filled
    return totals
