"""One tile's multinomial loss and its derivatives, in weights of shape (D columns, p types)."""

from typing import NamedTuple

import numpy as np

from multigibbs.mixing.tiles import Tile
from multigibbs.runtime.jit import kernel


class Sums(NamedTuple):
    """Minus the log probability of the rows' types, and its derivatives."""

    value: float
    gradient: np.ndarray  # (D, p)
    # For columns a >= b and types i >= j, at [a (a + 1) / 2 + b, i (i + 1) / 2 + j]. It is
    # symmetric in both, so this is a quarter of the Hessian. Empty if it was not asked for.
    curvature: np.ndarray


def triangle(side: int) -> int:
    """Return the number of unordered pairs of so many things, each with itself included."""
    return side * (side + 1) // 2


def probabilities(tile: Tile, weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Return each row's probability of each type, shape (m, p), and the loss."""
    odds = np.empty((len(tile.types), weights.shape[1]))
    own_scores = _score(tile, weights, odds)
    totals = np.exp(odds, out=odds) @ np.ones(weights.shape[1])
    odds /= totals[:, None]
    return odds, float(np.log(totals).sum() - own_scores)


def tile_sums(tile: Tile, weights: np.ndarray, with_curvature: bool) -> Sums:
    """Add up a tile's rows."""
    chances, value = probabilities(tile, weights)
    gradient, curvature = np.zeros(weights.shape), np.zeros((0, 0))
    _add_gradient(tile, chances, gradient)
    if with_curvature:
        curvature = np.zeros(tuple(map(triangle, weights.shape)))
        _add_curvature(tile, chances, np.empty(curvature.shape[1]), curvature)
    return Sums(value, gradient, curvature)


@kernel(reorder=True, allocates=False)
def _score(tile: Tile, weights: np.ndarray, scores: np.ndarray) -> float:
    """Fill the rows' scores, less each row's largest, and return the sum of their own types'."""
    own = 0.0
    for row in range(len(tile.types)):
        score = scores[row]
        for i in range(len(score)):
            score[i] = 0.0
        for entry in range(tile.starts[row], tile.starts[row + 1]):
            weight, value = weights[tile.columns[entry]], np.float64(tile.values[entry])
            for i in range(len(score)):
                score[i] += value * weight[i]
        largest = score[0]
        for i in range(len(score)):
            largest = max(largest, score[i])
        for i in range(len(score)):
            score[i] -= largest
        own += score[tile.types[row]]
    return own


@kernel(reorder=True, allocates=False)
def _add_gradient(tile: Tile, chances: np.ndarray, gradient: np.ndarray) -> None:
    for row in range(len(tile.types)):
        chance = chances[row]
        for entry in range(tile.starts[row], tile.starts[row + 1]):
            total, value = gradient[tile.columns[entry]], np.float64(tile.values[entry])
            for i in range(len(chance)):
                total[i] += value * chance[i]
            total[tile.types[row]] -= value


@kernel(reorder=True, allocates=False)
def _add_curvature(
    tile: Tile, chances: np.ndarray, covariance: np.ndarray, curvature: np.ndarray
) -> None:
    """Add the covariance of each row's type, times the product of each two of its entries."""
    for row in range(len(tile.types)):
        chance, place = chances[row], 0
        for i in range(len(chance)):
            for j in range(i):
                covariance[place + j] = -chance[i] * chance[j]
            covariance[place + i] = chance[i] * (1 - chance[i])
            place += i + 1
        for first in range(tile.starts[row], tile.starts[row + 1]):
            column = np.int64(tile.columns[first])
            for second in range(tile.starts[row], first + 1):
                total = curvature[column * (column + 1) // 2 + tile.columns[second]]
                product = np.float64(tile.values[first]) * tile.values[second]
                for n in range(len(covariance)):
                    total[n] += product * covariance[n]
