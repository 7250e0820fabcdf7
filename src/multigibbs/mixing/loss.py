"""One tile's multinomial loss and its derivatives, in weights of shape (D columns, p types)."""

from typing import NamedTuple

import numpy as np

from multigibbs.mixing.curvature import curvature_of
from multigibbs.mixing.tiles import Tile
from multigibbs.runtime.jit import kernel

_ROWS = 2048  # at a time, whose probabilities then stay in the processor's cache


class Sums(NamedTuple):
    """Minus the log probability of the rows' types, and its derivatives."""

    value: float
    gradient: np.ndarray  # (D, p)
    curvature: np.ndarray  # from `curvature_of`; empty if it was not asked for


def probabilities(tile: Tile, weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Return each row's probability of each type, shape (m, p), and the loss."""
    odds = np.empty((len(tile.types), weights.shape[1]))
    own_scores = _score(tile, weights, odds)
    totals = np.exp(odds, out=odds) @ np.ones(weights.shape[1])
    odds /= totals[:, None]
    return odds, float(np.log(totals).sum() - own_scores)


def tile_sums(tile: Tile, weights: np.ndarray, with_curvature: bool) -> Sums:
    """Add up a tile's rows."""
    value = 0.0
    gradient = np.zeros(weights.shape)
    for first in range(0, len(tile.types), _ROWS):
        starts = tile.starts[first : first + _ROWS + 1]
        some = tile._replace(starts=starts, types=tile.types[first : first + _ROWS])
        chances, loss = probabilities(some, weights)
        value += loss
        _add_gradient(some, chances, gradient)
    curvature = np.zeros((0, 0))
    if with_curvature:
        curvature = curvature_of(tile, probabilities(tile, weights)[0], len(weights))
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
            weight = weights[tile.columns[entry]]
            value = np.float64(tile.values[entry])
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
            total = gradient[tile.columns[entry]]
            value = np.float64(tile.values[entry])
            for i in range(len(chance)):
                total[i] += value * chance[i]
            total[tile.types[row]] -= value
