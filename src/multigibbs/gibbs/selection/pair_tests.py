"""From a pair's score to its p-value: the Variance and Test steps of docs/method.md."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from multigibbs.gibbs.selection.scores import Scores
from multigibbs.statistics.combination import cauchy_combination

_FLOOR = 1.8  # a close pair of points is counted in the rows of both
# A real attraction inflates the spatial variance. A third of the excess is the share that a
# likelihood ratio keeps, which corrects a rare pair's skewness without spending its power.
_EXCESS_SHARE = 1 / 3
_TEST_WEIGHTS = np.array([0.45, 0.35, 0.20])
_LEAST_INFORMATION = 1e-6


class _Noise(NamedTuple):
    """The variance that the scores of G pairs are judged by, in two forms."""

    covariance: np.ndarray  # (G, K, K)
    decorrelate: np.ndarray  # (G, K, K) turns a score into independent parts
    dispersion: np.ndarray  # (G, K) those parts' variances


def pair_p_values(
    score: np.ndarray,
    information: np.ndarray,
    variance: np.ndarray,
    varies: np.ndarray,
    doubt: np.ndarray | None = None,
) -> np.ndarray:
    """Test scores (G, K), given their information and spatial variance (G, K, K).

    ``varies`` marks the steps that a pair has. ``doubt``, (G, K, K), is any further variance,
    which counts in full.
    """
    score, noise = _with_noise(Scores(score, information, variance, varies), doubt)
    first_ring = np.eye(score.shape[1])[varies.argmax(axis=1)]
    tests = [
        _test_along(first_ring, score, noise),
        _test_along(1.0 * varies, score, noise),
        _test_any_departure(score, noise, varies.sum(axis=1)),
    ]
    return cauchy_combination(np.array(tests), _TEST_WEIGHTS)


def any_departure_p_values(scores: Scores, doubt: np.ndarray | None) -> np.ndarray:
    """Return the chi-square test alone, of those that `pair_p_values` joins."""
    return _test_any_departure(*_with_noise(scores, doubt), scores.varies.sum(axis=1))


def floored(information: np.ndarray | float, variance: np.ndarray) -> np.ndarray:
    """Return the variance that scores of one number each are judged by."""
    return _FLOOR * information + _EXCESS_SHARE * np.maximum(variance - _FLOOR * information, 0)


def _with_noise(scores: Scores, doubt: np.ndarray | None) -> tuple[np.ndarray, _Noise]:
    """Return the standardised scores, and the variance that they are judged by."""
    score, information, variance, varies = scores
    if doubt is not None:
        doubt = _standardise(score, information, doubt, varies)[2]
    score, information, variance = _standardise(score, information, variance, varies)
    noise = _floored_variance(information, variance)
    if doubt is not None:
        noise = _widened(noise, doubt)
    return score, noise


def _standardise(
    score: np.ndarray, information: np.ndarray, variance: np.ndarray, varies: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give each ring an information of 1. A ring that a pair lacks gets no score."""
    both = varies[:, :, None] & varies[:, None, :]
    identity = np.eye(score.shape[1])
    spread = np.sqrt(np.maximum(np.einsum("gkk->gk", information), _LEAST_INFORMATION))
    scale = spread[:, :, None] * spread[:, None, :]
    information = np.where(both, information / scale, identity)
    return score * varies / spread, information, variance * both / scale


def _floored_variance(information: np.ndarray, variance: np.ndarray) -> _Noise:
    """In each direction, take the floor and a share of the spatial variance's excess over it."""
    values, vectors = np.linalg.eigh(information)
    roots = np.sqrt(np.maximum(values, 1e-8))[:, None, :]
    whiten = vectors / roots
    ratio, axes = np.linalg.eigh(whiten.mT @ variance @ whiten)
    dispersion = floored(1.0, ratio)
    half = (vectors * roots) @ axes
    return _Noise((half * dispersion[:, None, :]) @ half.mT, whiten @ axes, dispersion)


def _widened(noise: _Noise, doubt: np.ndarray) -> _Noise:
    whiten = noise.decorrelate / np.sqrt(noise.dispersion)[:, None, :]
    extra, axes = np.linalg.eigh(whiten.mT @ doubt @ whiten)
    return _Noise(noise.covariance + doubt, whiten @ axes, 1 + np.maximum(extra, 0))


def _test_along(direction: np.ndarray, score: np.ndarray, noise: _Noise) -> np.ndarray:
    variance = np.einsum("gk,gkl,gl->g", direction, noise.covariance, direction)
    return chdtrc(1, (direction * score).sum(axis=1) ** 2 / variance)


def _test_any_departure(score: np.ndarray, noise: _Noise, rings: np.ndarray) -> np.ndarray:
    parts = np.einsum("gk,gkl->gl", score, noise.decorrelate)
    return chdtrc(rings, (parts**2 / noise.dispersion).sum(axis=1))
