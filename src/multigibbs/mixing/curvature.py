"""A tile's second derivatives, which take most of a fit's time.

Each row adds the covariance of its type, times the product of each two of its entries. Products
are first sorted by their two columns, so that the large sum is visited in order, and seldom.
"""

from typing import NamedTuple

import numpy as np

from multigibbs.mixing.tiles import Tile
from multigibbs.runtime.jit import kernel

_ROWS, _WIDTH = 1024, 256  # of the covariances at hand, which then stay in the processor's cache
_AT_ONCE = 4
_MOST_PRODUCTS = 4_000_000


class _Products(NamedTuple):
    """For each two columns, the rows that have both. Zeros pad each list to `_AT_ONCE`."""

    starts: np.ndarray  # (pairs of columns + 1,) int64
    rows: np.ndarray  # uint16
    values: np.ndarray


def triangle(side: int) -> int:
    """Return the number of unordered pairs of so many things, each with itself included."""
    return side * (side + 1) // 2


def curvature_of(tile: Tile, chances: np.ndarray, columns: int) -> np.ndarray:
    """Return the Hessian in the weights, given each row's probabilities, shape (m, p).

    It is symmetric in columns a, b and in types i, j. So only a >= b and i >= j are kept, at
    ``[triangle(a) + b, triangle(i) + j]``.
    """
    first, second = np.array(np.tril_indices(chances.shape[1]), np.uint16)
    curvature = np.zeros((triangle(columns), len(first)))
    step = min(_ROWS, _MOST_PRODUCTS // triangle(int(np.diff(tile.starts).max(initial=1))))
    room = np.empty((step, min(_WIDTH, len(first))))
    for start in range(0, len(chances), step):
        some = tile._replace(starts=tile.starts[start : start + step + 1])
        products = _sorted_products(some, len(curvature))
        _accumulate(products, chances[start : start + step], first, second, room, curvature)
    return curvature


def _sorted_products(tile: Tile, column_pairs: int) -> _Products:
    counts = np.zeros(column_pairs, np.int64)
    _deal(tile, _Products(counts, np.empty(0, np.uint16), np.empty(0)))
    starts = np.append(0, np.cumsum(counts + -counts % _AT_ONCE))
    products = _Products(starts, np.zeros(starts[-1], np.uint16), np.zeros(starts[-1]))
    _deal(tile, products._replace(starts=starts.copy()))
    return products


@kernel(allocates=False)
def _deal(tile: Tile, products: _Products) -> None:
    """Put each product at its list's start, if there is room, and move that start on."""
    has_room = len(products.rows) > 0
    for row in range(len(tile.starts) - 1):
        for one in range(tile.starts[row], tile.starts[row + 1]):
            column = np.int64(tile.columns[one])
            value = np.float64(tile.values[one])
            for other in range(tile.starts[row], one + 1):
                pair = column * (column + 1) // 2 + tile.columns[other]
                if has_room:
                    products.rows[products.starts[pair]] = row
                    products.values[products.starts[pair]] = value * tile.values[other]
                products.starts[pair] += 1


@kernel(reorder=True, allocates=False)
def _accumulate(
    products: _Products,
    chances: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    covariances: np.ndarray,
    curvature: np.ndarray,
) -> None:
    """Add the rows' covariances into ``curvature``, a stripe of pairs of types at a time."""
    starts, rows, values = products
    for left in range(0, len(first), _WIDTH):
        i, j = first[left : left + _WIDTH], second[left : left + _WIDTH]
        for row in range(len(chances)):
            chance = chances[row]
            covariance = covariances[row]
            for n in range(len(i)):
                covariance[n] = chance[i[n]] * ((i[n] == j[n]) - chance[j[n]])
        for pair in range(len(curvature)):
            total = curvature[pair][left : left + _WIDTH]
            for at in range(starts[pair], starts[pair + 1], _AT_ONCE):
                a, b = covariances[rows[at]], covariances[rows[at + 1]]
                c, d = covariances[rows[at + 2]], covariances[rows[at + 3]]
                va, vb, vc, vd = values[at], values[at + 1], values[at + 2], values[at + 3]
                for n in range(len(total)):
                    total[n] += va * a[n] + vb * b[n] + vc * c[n] + vd * d[n]
