"""The plain enrichment: close pairs seen, over those expected if the types were shuffled."""

import numpy as np

from multigibbs.mixing.tiles import Tally
from multigibbs.statistics.counts import mid_p

_NO_VARIANCE = 1e-9  # of the mean, as when every point is a neighbour of every other


def enrichment(tally: Tally, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each unordered pair's close pairs in the first ring, their enrichment and its p-value.

    The count is taken as a Poisson one, scaled to have its exact mean and variance over shuffles.
    """
    i, j = np.triu_indices(len(counts))
    seen = tally.neighbours[i, j, 0] // np.where(i == j, 2, 1)
    mean, variance = moments(counts, tally.neighbours[:, :, 0].sum() / 2, float(tally.wedges))
    varies = variance > _NO_VARIANCE * mean
    scale = np.divide(mean, variance, np.zeros_like(mean), where=varies)
    p_value = np.where(varies, mid_p(seen * scale, mean * scale), np.nan)
    return seen, seen / np.where(mean > 0, mean, np.nan), p_value


def moments(counts: np.ndarray, edges: float, wedges: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and variance of each pair's edges, in a graph whose types are shuffled.

    Two edges are one, or share a point (``wedges`` ordered pairs do), or lie apart.
    """
    i, j = np.triu_indices(len(counts))
    same = i == j
    total = float(counts.sum())

    def chance(first: int, second: int) -> np.ndarray:
        """That so many given points are of type i, and so many others of type j."""
        ways = [counts[i] - n for n in range(first)]
        ways += [counts[j] - n - first * same for n in range(second)]
        return np.prod([np.maximum(w, 0) / max(total - n, 1) for n, w in enumerate(ways)], axis=0)

    orders = np.where(same, 1, 2)
    mean = edges * orders * chance(1, 1)
    sharing = wedges * np.where(same, chance(1, 2), chance(1, 2) + chance(2, 1))
    apart = (edges * (edges - 1) - wedges) * orders**2 * chance(2, 2)
    return mean, mean + sharing + apart - mean**2
