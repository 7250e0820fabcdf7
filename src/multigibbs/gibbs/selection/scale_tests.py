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
_INFLATION = 5.0  # of the variance, at most, per unit of β. Between unclustered types it is 2
_BEYOND_WINDOWS = 1.5  # windows miss the variance of clusters that are wider than they are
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
    z, caution = np.transpose(
        [_along(bell * scores.varies, scores, peers, doubt) for bell in bells], (1, 0, 2)
    )
    damped = scores._replace(score=scores.score * caution.min(axis=0)[:, None])
    tests = np.vstack([2 * ndtr(-z * caution), any_departure_p_values(damped, doubt)])
    weights = np.append(np.full(len(bells), (1 - _ANY_SHAPE) / len(bells)), _ANY_SHAPE)
    return cauchy_combination(tests, weights)


def _along(
    bell: np.ndarray, scores: Scores, peers: np.ndarray, doubt: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return each pair's |z| along a bell, (G, K), and the share of it that can be trusted."""

    def of_bell(squares: np.ndarray) -> np.ndarray:
        total = np.einsum("gk,gkl,gl->g", bell, squares, bell)
        return np.asarray(np.maximum(total, _LEAST_INFORMATION))

    score = np.abs((bell * scores.score).sum(axis=1))
    information = of_bell(scores.information)
    spatial = of_bell(scores.variance)
    further = 0.0 if doubt is None else of_bell(doubt)
    deviation = np.sqrt(floored(information, spatial) + further)
    deviation[peers] *= calibration(score[peers] / deviation[peers], information[peers])
    # A slight link between abundant types cannot have inflated the variance, so all of it counts.
    inflation = 1 + _INFLATION * score / information
    cautious = np.sqrt(_BEYOND_WINDOWS * spatial / inflation + further)
    return score / deviation, np.minimum(1, deviation / cautious)


def calibration(z: np.ndarray, information: np.ndarray) -> np.ndarray:
    """Return the deviation of z among pairs of like information, if it is a little under 1.

    Most pairs do not interact, so they show the noise. With few, or many true ones, it is 1.
    """
    deviations = np.ones(len(z))
    classes = min(_MOST_CLASSES, len(z) // _FEWEST_IN_A_CLASS)
    if not classes:
        return deviations
    for members in np.array_split(np.argsort(information, kind="stable"), classes):
        deviations[members] = np.quantile(np.abs(z[members]), _PERCENTILE)
    return np.asarray(np.clip(deviations / ndtri((1 + _PERCENTILE) / 2), _LEAST_DEVIATION, 1))
