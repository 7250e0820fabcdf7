"""Weighted cross-products of a segment's columns: BLAS for the dense ones, lists for the rest."""

from typing import NamedTuple

import numpy as np

from multigibbs.gibbs.design.block import Block, Entries
from multigibbs.runtime.jit import kernel

_ROWS_PER_TRANSPOSE = 16


class _Met(NamedTuple):
    """The sparse columns met so far, gathered by row to meet the later ones."""

    row_start: np.ndarray
    row_end: np.ndarray
    place: np.ndarray
    value: np.ndarray
    mixed: np.ndarray  # the latest one's products with the dense columns


def add_gram(
    block: Block, segment: int, weight: np.ndarray, columns: np.ndarray, gram: np.ndarray
) -> None:
    """Add X' diag(weight) X of sorted local ``columns`` to ``gram``, to be `symmetrise`d."""
    root = np.sqrt(weight).astype(np.float32)
    entries = block.entries_of(segment)
    own = columns - len(block.covariates)  # negative for a covariate
    lengths = np.diff(entries.sparse_start).take(own, mode="clip")
    is_dense = (own < 0) | (entries.dense_start.take(own, mode="clip") >= 0)
    dense, sparse = np.flatnonzero(is_dense), np.flatnonzero(~is_dense & (lengths > 0))
    panel = np.empty((len(root), len(dense)), np.float32)
    covariates = np.searchsorted(own, 0)
    panel[:, :covariates] = (
        block.covariates[columns[:covariates], block.rows_of(segment)] * root
    ).T
    strips = own[dense[covariates:]]
    _fill_panel(entries, root, strips, entries.dense_start[strips].astype(np.uint64), panel)
    listed = lengths[sparse].sum()
    met = _Met(
        np.zeros(len(root) + 1, np.uint32),
        np.empty(len(root), np.uint32),
        np.empty(listed, np.uint16),
        np.empty(listed, np.float32),
        np.zeros(len(dense), np.float32),
    )
    _add_products(entries, root, own, dense, sparse, panel, panel.T @ panel, met, gram)


@kernel(reorder=True, allocates=False)
def _fill_panel(
    entries: Entries, root: np.ndarray, columns: np.ndarray, starts: np.ndarray, panel: np.ndarray
) -> None:
    """Fill the end of each row of ``panel`` with dense ``columns``, weighted by ``root``."""
    _, dense, lists, rows, values = entries
    first = np.uint64(panel.shape[1] - len(columns))
    for row in range(np.uint64(len(root))):
        line = panel[row]
        scale = root[row]
        for n in range(np.uint64(len(columns))):
            line[first + n] = scale * np.float32(dense[starts[n] + row])
    for n in range(np.uint64(len(columns))):
        for entry in range(lists[columns[n]], lists[columns[n] + 1]):
            panel[rows[entry], first + n] += root[rows[entry]] * values[entry]


@kernel(reorder=True, allocates=False)
def _add_products(
    entries: Entries,
    root: np.ndarray,
    columns: np.ndarray,
    dense: np.ndarray,
    sparse: np.ndarray,
    panel: np.ndarray,
    dense_gram: np.ndarray,
    met: _Met,
    gram: np.ndarray,
) -> None:
    """Add the segment's products such that gram + gram', less the diagonal once, is the whole."""
    _, _, lists, rows, values = entries
    row_start, row_end, seen_place, seen_value, mixed = met
    width = len(dense)
    for a in range(width):
        line = gram[dense[a]]
        for b in range(a + 1):
            line[dense[b]] += dense_gram[a, b]
    for n in range(len(sparse)):
        for entry in range(lists[columns[sparse[n]]], lists[columns[sparse[n]] + 1]):
            row_start[rows[entry] + 1] += 1
    for row in range(len(root)):
        row_start[row + 1] += row_start[row]
        row_end[row] = row_start[row]
    for m in range(len(sparse)):
        place = sparse[m]
        line = gram[place]
        first = lists[columns[place]]
        last = lists[columns[place] + 1]
        for entry in range(first, last):
            row = rows[entry]
            value = root[row] * np.float32(values[entry])
            end = row_end[row]
            seen_place[end] = place
            seen_value[end] = value
            row_end[row] = end + 1
            for n in range(np.uint64(row_start[row]), np.uint64(end + 1)):
                line[seen_place[n]] += value * seen_value[n]
            for b in range(width):
                mixed[b] += value * panel[row, b]
        for b in range(width):
            line[dense[b]] += mixed[b]
            mixed[b] = 0


@kernel(allocates=False)
def symmetrise(gram: np.ndarray) -> None:
    """Complete a matrix that `add_gram` has summed: each product is on one side of it only."""
    size = len(gram)
    for corner in range(0, size, _ROWS_PER_TRANSPOSE):
        for a in range(corner, size):
            for b in range(corner, min(corner + _ROWS_PER_TRANSPOSE, a)):
                gram[a, b] = gram[b, a] = gram[a, b] + gram[b, a]


def squared_columns(
    block: Block, segment: int, weight: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """Return the weighted sum of squares of the covariates and the other ``wanted`` columns."""
    z = block.covariates[:, block.rows_of(segment)].astype(np.float64)
    totals = np.zeros(block.dense_start.shape[1])
    _squares(block.entries_of(segment), weight, np.flatnonzero(wanted[len(z) :]), totals)
    return np.concatenate([z**2 @ weight, totals])


@kernel(reorder=True, allocates=False)
def _squares(entries: Entries, weight: np.ndarray, columns: np.ndarray, totals: np.ndarray) -> None:
    dense_start, dense, lists, rows, values = entries
    for n in range(len(columns)):
        column = columns[n]
        total = 0.0
        base = 0.0
        if dense_start[column] >= 0:
            strip = dense[dense_start[column] :]
            base = 255.0
            for row in range(len(weight)):
                total += weight[row] * np.float64(strip[row]) * np.float64(strip[row])
        for entry in range(lists[column], lists[column + 1]):
            rest = np.float64(values[entry])
            total += weight[rows[entry]] * rest * (rest + 2 * base)
        totals[column] = total
