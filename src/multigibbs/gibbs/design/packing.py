"""From the entries of segments to a `Block`, and its totals."""

import numpy as np

from multigibbs.gibbs.design.block import DENSE_SHARE, Entries
from multigibbs.gibbs.design.rows import DATA, PROBE
from multigibbs.runtime.jit import kernel


def pack(panel: np.ndarray, role: np.ndarray) -> tuple[Entries, np.ndarray]:
    """Pack entries (C, rows). Return also each column's totals, as `Summary` has them, (4, C)."""
    sums = np.empty((6, len(panel)), np.int64)
    _sum_columns(panel, (role != PROBE).view(np.uint8), (role == DATA).view(np.uint8), sums)
    filled, large = sums[4:]
    rows = panel.shape[1]
    is_dense = filled > DENSE_SHARE * rows
    dense_start = np.where(is_dense, rows * (np.cumsum(is_dense) - 1), -1).astype(np.int32)
    sparse_start = np.append(0, np.cumsum(np.where(is_dense, large, filled))).astype(np.int32)
    dense = np.empty(rows * is_dense.sum(), np.uint8)
    sparse_row, sparse_value = np.empty((2, sparse_start[-1] + 1), np.uint16)  # and a spare place
    _fill(panel, dense_start, dense, sparse_start, sparse_row, sparse_value)
    return Entries(dense_start, dense, sparse_start, sparse_row[:-1], sparse_value[:-1]), sums[:4]


def join(segments: list[Entries]) -> Entries:
    """Return the entries of a block of these segments, with a line of starts for each."""
    dense_start = []
    sparse_start = []
    strips = 0
    lists = 0
    for each in segments:
        dense_start.append(np.where(each.dense_start < 0, -1, each.dense_start + strips))
        sparse_start.append(each.sparse_start + lists)
        strips += len(each.dense)
        lists += len(each.sparse_row)
    return Entries(
        np.array(dense_start),
        np.concatenate([each.dense for each in segments]),
        np.array(sparse_start),
        np.concatenate([each.sparse_row for each in segments]),
        np.concatenate([each.sparse_value for each in segments]),
    )


@kernel(allocates=False)
def _sum_columns(
    panel: np.ndarray, fitted: np.ndarray, is_data: np.ndarray, sums: np.ndarray
) -> None:
    """Find the four totals, then over all rows the non-zeros and the entries beyond a byte."""
    for column in range(len(panel)):
        total = squares = on_data = counted = filled = large = np.int64(0)
        for row in range(panel.shape[1]):
            entry = np.int64(panel[column, row])
            value = entry if fitted[row] else 0
            total += value
            squares += value * value
            on_data += entry if is_data[row] else 0
            counted += value > 0
            filled += entry > 0
            large += entry > 255
        sums[0, column] = total
        sums[1, column] = squares
        sums[2, column] = on_data
        sums[3, column] = counted
        sums[4, column] = filled
        sums[5, column] = large


@kernel(allocates=False)
def _fill(
    panel: np.ndarray,
    dense_start: np.ndarray,
    dense: np.ndarray,
    sparse_start: np.ndarray,
    sparse_row: np.ndarray,
    sparse_value: np.ndarray,
) -> None:
    for column in range(len(panel)):
        line = panel[column]
        in_strip = 0
        free = np.int64(sparse_start[column])
        if dense_start[column] >= 0:
            strip = dense[dense_start[column] :]
            in_strip = 255
            for row in range(len(line)):
                strip[row] = min(line[row], 255)
        if free < sparse_start[column + 1]:
            for row in range(len(line)):  # every entry is written, and the next covers a zero
                rest = np.int64(line[row]) - in_strip
                sparse_row[np.uint64(free)] = row
                sparse_value[np.uint64(free)] = rest
                free += rest > 0
