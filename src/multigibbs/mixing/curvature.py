"""A tile's second derivatives, which take most of a fit's time.

Each row adds the covariance of its type, times the product of each two of its entries. Products
are first sorted by their two columns, so that each part of the large sum is visited once.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from multigibbs.mixing.tiles import Tile
from multigibbs.runtime.jit import helper, kernel

_PANEL = 256  # rows at hand, whose probabilities then stay in the processor's cache
_VECTOR = 16  # a panel is padded to whole vectors
_BLOCK = 4  # types; the sums of two blocks fill the processor's registers
_MOST_PRODUCTS = 8_000_000

_Four = tuple[float, float, float, float]


class _Products(NamedTuple):
    """For each two columns, the rows that have both."""

    starts: np.ndarray  # (pairs of columns + 1,) int64
    rows: np.ndarray  # uint32
    values: np.ndarray


def triangle(side: int) -> int:
    """Return the number of unordered pairs of so many things, each with itself included."""
    return side * (side + 1) // 2


def curvature_of(tile: Tile, chances: np.ndarray, columns: int) -> np.ndarray:
    """Return the Hessian in the weights, given each row's probabilities, shape (m, p).

    It is symmetric in columns a, b and in types i, j. So only a >= b and i >= j are kept, at
    ``[triangle(a) + b, triangle(i) + j]``.
    """
    curvature = np.zeros((triangle(columns), triangle(chances.shape[1])))
    add_curvature(tile, chances, np.arange(len(curvature)), curvature)
    return curvature


def add_curvature(tile: Tile, chances: np.ndarray, lines: np.ndarray, total: np.ndarray) -> None:
    """Add each line of `curvature_of` to the line of ``total`` in ``lines``, unless that is -1."""
    types = chances.shape[1]
    padded = types + -types % _BLOCK
    # Lines of a power of two in length would compete for the same places in the cache.
    room = (np.zeros((padded, _PANEL + 8)), np.zeros(_PANEL), np.empty((padded, padded)))
    entries = np.diff(tile.starts)
    batch = np.cumsum(entries * (entries + 1) // 2) // _MOST_PRODUCTS
    all_alike = (chances == chances[:1]).all()  # as they are when a fit starts
    for start, end in pairwise([*np.flatnonzero(np.diff(batch, prepend=-1)), len(batch)]):
        some = tile._replace(starts=tile.starts[start : end + 1])
        products = _sorted_products(some, lines, len(total))
        if all_alike:
            products = _in_first_row(products)
        _accumulate(products, chances[start:end], *room, total)


def _sorted_products(tile: Tile, lines: np.ndarray, column_pairs: int) -> _Products:
    counts = np.zeros(column_pairs, np.int64)
    _deal(tile, lines, _Products(counts, np.empty(0, np.uint32), np.empty(0)))
    starts = np.append(0, np.cumsum(counts))
    products = _Products(starts, np.empty(starts[-1], np.uint32), np.empty(starts[-1]))
    _deal(tile, lines, products._replace(starts=starts.copy()))
    return products


def _in_first_row(products: _Products) -> _Products:
    """Replace each list by its sum."""
    filled = np.diff(products.starts) > 0
    sums = np.add.reduceat(products.values, products.starts[:-1][filled])
    return _Products(np.append(0, np.cumsum(filled)), np.zeros(len(sums), np.uint32), sums)


@kernel(allocates=False)
def _deal(tile: Tile, lines: np.ndarray, products: _Products) -> None:
    """Put each product at its list's start, if there is room, and move that start on."""
    has_room = len(products.rows) > 0
    for row in range(len(tile.starts) - 1):
        for one in range(tile.starts[row], tile.starts[row + 1]):
            column = np.int64(tile.columns[one])
            value = np.float64(tile.values[one])
            for other in range(tile.starts[row], one + 1):
                pair = lines[column * (column + 1) // 2 + tile.columns[other]]
                if pair < 0:
                    continue
                if has_room:
                    products.rows[products.starts[pair]] = row
                    products.values[products.starts[pair]] = value * tile.values[other]
                products.starts[pair] += 1


@kernel(reorder=True, allocates=False)
def _accumulate(
    products: _Products,
    chances: np.ndarray,
    panel: np.ndarray,
    factors: np.ndarray,
    square: np.ndarray,
    curvature: np.ndarray,
) -> None:
    """Add the rows' covariances into ``curvature``. The three arrays before it are room to work."""
    starts, rows, values = products
    for pair in range(len(curvature)):
        if starts[pair] == starts[pair + 1]:
            continue
        for i in range(len(square)):
            for j in range(len(square)):
                square[i, j] = 0.0
        for first in range(starts[pair], starts[pair + 1], _PANEL):
            count = min(_PANEL, starts[pair + 1] - first)
            for n in range(count):
                factors[n] = values[first + n]
                chance = chances[rows[first + n]]
                for i in range(len(chance)):
                    panel[i, n] = chance[i]
            width = (count + _VECTOR - 1) & -_VECTOR
            for n in range(count, width):
                factors[n] = 0.0
            for i in range(0, len(panel), _BLOCK):
                for j in range(0, i + 1, _BLOCK):
                    _add_block(panel[i:], panel[j:], factors[:width], square[i:, j:])
        _add_covariance(square, chances.shape[1], curvature[pair])


@helper(reorder=True)
def _add_block(left: np.ndarray, right: np.ndarray, factors: np.ndarray, sums: np.ndarray) -> None:
    """Add the weighted products of the first four lines of ``left`` with those of ``right``."""
    first = second = third = fourth = (0.0, 0.0, 0.0, 0.0)
    for n in range(len(factors)):
        others = (right[0, n], right[1, n], right[2, n], right[3, n])
        first = _plus(first, factors[n] * left[0, n], others)
        second = _plus(second, factors[n] * left[1, n], others)
        third = _plus(third, factors[n] * left[2, n], others)
        fourth = _plus(fourth, factors[n] * left[3, n], others)
    for j in range(_BLOCK):
        sums[0, j] += first[j]
        sums[1, j] += second[j]
        sums[2, j] += third[j]
        sums[3, j] += fourth[j]


@helper(reorder=True)
def _plus(sums: _Four, factor: float, values: _Four) -> _Four:
    a, b, c, d = values
    return sums[0] + factor * a, sums[1] + factor * b, sums[2] + factor * c, sums[3] + factor * d


@helper(reorder=True)
def _add_covariance(square: np.ndarray, types: int, total: np.ndarray) -> None:
    """Two types' covariance is minus their product, and a type's covariances add up to zero."""
    for i in range(types):
        line = total[i * (i + 1) // 2 :]
        variance = 0.0
        for j in range(i):
            line[j] -= square[i, j]
            variance += square[i, j]
        for j in range(i + 1, types):
            variance += square[j, i]
        line[i] += variance
