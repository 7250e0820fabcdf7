"""Weighted cross-products of a segment's columns: BLAS for the dense ones, lists for the rest."""

import numpy as np

from multigibbs.gibbs.design.block import Block
from multigibbs.runtime.jit import kernel

_ROWS_PER_TRANSPOSE = 16


def add_gram(
    block: Block, segment: int, weight: np.ndarray, columns: np.ndarray, gram: np.ndarray
) -> None:
    """Add X' diag(weight) X of sorted local ``columns`` to ``gram``, to be `symmetrise`d."""
    root = np.sqrt(weight).astype(np.float32)
    dense, sparse, panel = _dense_panel(block, segment, root, columns)
    _add_products(block, segment, root, columns, dense, sparse, panel, panel.T @ panel, gram)


@kernel(reorder=True)
def _dense_panel(
    block: Block, segment: int, root: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the places of the dense and sparse columns, and the dense ones weighted, by rows."""
    first, count, q = block.segment_start[segment], len(root), len(block.covariates)
    lists, starts = block.sparse_start[segment], block.dense_start[segment]
    dense, sparse = np.empty(len(columns), np.uint32), np.empty(len(columns), np.uint32)
    strips = np.empty(len(columns), np.uint64)
    width = listed = covariates = 0
    for place in range(len(columns)):
        column = columns[place] - q
        if column < 0 or starts[column] >= 0:
            dense[width], strips[width] = place, starts[max(column, 0)]
            width += 1
            covariates += column < 0
        elif lists[column + 1] > lists[column]:
            sparse[listed] = place
            listed += 1
    panel, entries = np.empty((count, width), np.float32), block.dense
    for row in range(np.uint64(count)):
        line, scale = panel[row], root[row]
        for n in range(covariates):
            line[n] = scale * block.covariates[columns[n], first + np.int64(row)]
        for m in range(np.uint64(covariates), np.uint64(width)):
            line[m] = scale * np.float32(entries[strips[m] + row])
    for n in range(covariates, width):
        column = columns[dense[n]] - q
        for entry in range(lists[column], lists[column + 1]):
            at = block.sparse_row[entry]
            panel[at, n] += root[at] * block.sparse_value[entry]
    return dense[:width], sparse[:listed], panel


@kernel(reorder=True)
def _add_products(
    block: Block,
    segment: int,
    root: np.ndarray,
    columns: np.ndarray,
    dense: np.ndarray,
    sparse: np.ndarray,
    panel: np.ndarray,
    dense_gram: np.ndarray,
    gram: np.ndarray,
) -> None:
    """Add the segment's products such that gram + gram', less the diagonal once, is the whole."""
    q, width = len(block.covariates), len(dense)
    lists, rows, values = block.sparse_start[segment], block.sparse_row, block.sparse_value
    for a in range(width):
        line = gram[dense[a]]
        for b in range(a + 1):
            line[dense[b]] += dense_gram[a, b]
    # The sparse columns met so far are gathered by row, to meet the later ones.
    row_start = np.zeros(len(root) + 1, np.uint32)
    for place in sparse:
        for entry in range(lists[columns[place] - q], lists[columns[place] - q + 1]):
            row_start[rows[entry] + 1] += 1
    for row in range(len(root)):
        row_start[row + 1] += row_start[row]
    row_end = row_start.copy()
    seen_place = np.empty(row_start[-1], np.uint16)
    seen_value = np.empty(row_start[-1], np.float32)
    mixed = np.empty(width, np.float32)
    for place in sparse:
        line = gram[place]
        mixed[:] = 0
        first, last = lists[columns[place] - q], lists[columns[place] - q + 1]
        for entry in range(first, last):
            row = rows[entry]
            value, end = root[row] * np.float32(values[entry]), row_end[row]
            seen_place[end], seen_value[end], row_end[row] = place, value, end + 1
            for n in range(np.uint64(row_start[row]), np.uint64(end + 1)):
                line[seen_place[n]] += value * seen_value[n]
            for b in range(width):
                mixed[b] += value * panel[row, b]
        for b in range(width):
            line[dense[b]] += mixed[b]


@kernel
def symmetrise(gram: np.ndarray) -> None:
    """Complete a matrix that `add_gram` has summed: each product is on one side of it only."""
    size = len(gram)
    for corner in range(0, size, _ROWS_PER_TRANSPOSE):
        for a in range(corner, size):
            for b in range(corner, min(corner + _ROWS_PER_TRANSPOSE, a)):
                gram[a, b] = gram[b, a] = gram[a, b] + gram[b, a]


@kernel(reorder=True)
def squared_columns(block: Block, segment: int, weight: np.ndarray, totals: np.ndarray) -> None:
    """Add each local column's weighted sum of squares to ``totals``."""
    first, count, q = block.segment_start[segment], len(weight), len(block.covariates)
    for n in range(q):
        for row in range(count):
            totals[n] += weight[row] * np.float64(block.covariates[n, first + row]) ** 2
    lists = block.sparse_start[segment]
    for column in range(block.dense_start.shape[1]):
        start, total, base = block.dense_start[segment, column], 0.0, 0.0
        if start >= 0:
            strip, base = block.dense[start : start + count], 255.0
            for row in range(count):
                total += weight[row] * np.float64(strip[row]) ** 2
        for entry in range(lists[column], lists[column + 1]):
            rest = np.float64(block.sparse_value[entry])
            total += weight[block.sparse_row[entry]] * rest * (rest + 2 * base)
        totals[q + column] += total
