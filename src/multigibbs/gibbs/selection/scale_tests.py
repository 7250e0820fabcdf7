"""The test of a pair at every scale of a ladder: "At what distance" in docs/method.md."""

import numpy as np
from scipy.special import ndtr, ndtri

from multigibbs.gibbs.selection.pair_tests import any_departure_p_values, floored, pair_p_values
from multigibbs.gibbs.selection.scores import Scores
from multigibbs.statistics.bells import ring_means
from multigibbs.statistics.combination import cauchy_combination

_SPREAD = 0.5  # of each range
_ANY_SHAPE = 0.05  # the weight of the test that sees a pair which repels near and attracts far
_LEAST_INFORMATION = 1e-9
_MOST_CLASSES = 10
_FEWEST_IN_A_CLASS = 300
_PERCENTILE = 0.9
_LEAST_DEVIATION = 0.9  # at 0.85, a census's false discovery rate came close to its level


def p_values_of(
    scores: Scores, ladder: np.ndarray | None, peers: np.ndarray, doubt: np.ndarray | None = None
) -> np.ndarray:
    """Test G pairs at every scale of a ``ladder``, (K,), or else in the rings that were given.

    ``peers`` marks the pairs that calibrate each other. ``doubt``, (G, K, K), is further variance.
    """
    if ladder is None:
        return pair_p_values(*scores, doubt)
    bells = ring_means(ladder, _SPREAD * ladder)
    tests = [_test_along(bell * scores.varies, scores, peers, doubt) for bell in bells]
    tests.append(any_departure_p_values(scores, doubt))
    weights = np.append(np.full(len(bells), (1 - _ANY_SHAPE) / len(bells)), _ANY_SHAPE)
    return cauchy_combination(np.array(tests), weights)


def _test_along(
    bell: np.ndarray, scores: Scores, peers: np.ndarray, doubt: np.ndarray | None
) -> np.ndarray:
    def along(squares: np.ndarray) -> np.ndarray:
        return np.asarray(np.einsum("gk,gkl,gl->g", bell, squares, bell))

    information = np.maximum(along(scores.information), _LEAST_INFORMATION)
    variance = floored(information, along(scores.variance))
    if doubt is not None:
        variance += along(doubt)
    z = (bell * scores.score).sum(axis=1) / np.sqrt(variance)
    z[peers] = calibrated(z[peers], information[peers])
    return np.asarray(2 * ndtr(-np.abs(z)))


def calibrated(z: np.ndarray, information: np.ndarray) -> np.ndarray:
    """Stretch z a little where it varies less than it should, among pairs of like information.

    Most pairs do not interact, so they show the noise. With few, or many true ones, z stays.
    """
    classes = min(_MOST_CLASSES, len(z) // _FEWEST_IN_A_CLASS)
    if not classes:
        return z
    stretched = np.empty(len(z))
    for members in np.array_split(np.argsort(information, kind="stable"), classes):
        deviation = np.quantile(np.abs(z[members]), _PERCENTILE) / ndtri((1 + _PERCENTILE) / 2)
        stretched[members] = z[members] / np.clip(deviation, _LEAST_DEVIATION, 1)
    return stretched
