"""Bells, exp(-r² / 2s²) for a spread s, and the smooth curves that they make of noisy rings."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

HEIGHT_DEVIATION = 1.5  # of the prior on an interaction: it allows twenty times as likely, or less
DRAWS = 500
_NARROWEST = 0.25  # spread, as a share of the first range
_WIDEST = 1.5  # as a share of the last
_SINGLE_SPREADS = 200
_PAIRED_SPREADS = 40
_LEAST_RATIO = 1.5  # of two bells' spreads
_SECOND_BELL_COST = 1.0  # in log likelihood, so that noise does not pass for a second scale
_USUAL_MISFIT = 4.0  # a chi-square. Past it, the rings count as that much less certain


def ring_means(ranges: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    """Return S bells of height 1, each averaged over the area of K rings, shape (S, K)."""
    exponents = np.append(0, ranges) ** 2 / (2 * spreads[:, None] ** 2)
    return np.asarray(-np.diff(np.exp(-exponents)) / np.diff(exponents))


class Parabola(NamedTuple):
    """The log likelihood of K rings' coefficients β: pull · β - β' precision β / 2."""

    pull: np.ndarray  # (K,)
    precision: np.ndarray  # (K, K)


@dataclass(frozen=True)
class Shapes:
    """C candidate curves, each one bell or the sum of two, whose heights are free."""

    by_ring: np.ndarray  # (C, 2, K); a single bell's second row is 0
    by_distance: np.ndarray  # (C, 2, D)
    log_prior: np.ndarray  # (C,)

    @classmethod
    def over(cls, ranges: np.ndarray, distances: np.ndarray) -> "Shapes":
        """Return bells of every spread that the rings could show."""
        ends = (_NARROWEST * ranges[0], _WIDEST * ranges[-1])
        single = np.geomspace(*ends, _SINGLE_SPREADS)
        coarse = np.geomspace(*ends, _PAIRED_SPREADS)
        narrow, wide = np.nonzero(_LEAST_RATIO * coarse[:, None] <= coarse)
        first = np.append(single, coarse[narrow])
        second = np.append(single, coarse[wide])
        is_paired = np.arange(len(first)) >= len(single)
        by_ring = np.stack([ring_means(ranges, first), ring_means(ranges, second)], axis=1)
        spreads = np.column_stack([first, second])
        by_distance = np.exp(-(distances**2) / (2 * spreads[:, :, None] ** 2))
        by_ring[~is_paired, 1] = 0
        by_distance[~is_paired, 1] = 0
        log_prior = np.where(
            is_paired, -np.log(len(narrow)) - _SECOND_BELL_COST, -np.log(len(single))
        )
        return cls(by_ring, by_distance, log_prior)

    def draw(self, rings: Parabola, normals: np.ndarray) -> np.ndarray:
        """Return curves in proportion to how well they fit, (n, D), from ``normals``, (n, 2)."""
        heights, covariance, log_likelihood = _fit_heights(self.by_ring, rings)
        doubt = 2 * (_best_possible(rings) - log_likelihood.max()) / _USUAL_MISFIT
        if doubt > 1:
            vaguer = Parabola(rings.pull / doubt, rings.precision / doubt)
            heights, covariance, log_likelihood = _fit_heights(self.by_ring, vaguer)
        log_weight = log_likelihood + self.log_prior
        cumulative = np.exp(log_weight - log_weight.max()).cumsum()
        evenly = (np.arange(len(normals)) + 0.5) / len(normals)
        chosen = np.searchsorted(cumulative, evenly * cumulative[-1])
        noise = np.einsum("nab,nb->na", np.linalg.cholesky(covariance[chosen]), normals)
        return np.asarray(
            np.einsum("na,nad->nd", heights[chosen] + noise, self.by_distance[chosen])
        )


def _fit_heights(by_ring: np.ndarray, rings: Parabola) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the best heights of C shapes, their covariance, and the log likelihood there."""
    prior = np.eye(by_ring.shape[1]) / HEIGHT_DEVIATION**2
    covariance = np.linalg.inv(by_ring @ rings.precision @ by_ring.mT + prior)
    pull = by_ring @ rings.pull
    heights = np.einsum("cab,cb->ca", covariance, pull)
    return heights, covariance, (heights * pull).sum(axis=1) / 2


def _best_possible(rings: Parabola) -> float:
    """Return the log likelihood when every ring is free."""
    return float(_fit_heights(np.eye(len(rings.pull))[None], rings)[2][0])


def heights_and_reaches(
    curves: np.ndarray, typical: np.ndarray, distances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the peak of each of n curves, (n, D), and how far out it is still half as high.

    Every peak is taken on the side of zero where the ``typical`` curve, (D,), goes furthest.
    """
    side = np.copysign(1, typical[np.abs(typical).argmax()])
    upright = side * curves
    peaks = upright.max(axis=1)
    excess = upright - peaks[:, None] / 2
    last = len(distances) - 1 - (excess[:, ::-1] >= 0).argmax(axis=1)
    last = np.minimum(last, len(distances) - 2)
    rows = np.arange(len(curves))
    before = excess[rows, last]
    fall = np.maximum(before - excess[rows, last + 1], 1e-12)
    reaches = distances[last] + (before / fall).clip(0, 1) * np.diff(distances)[last]
    return side * peaks, reaches
