"""Bells, exp(-r² / 2s²) for a spread s, and the smooth curves that they make of noisy rings."""

from typing import NamedTuple

import numpy as np

HEIGHT_DEVIATION = 1.5  # of the prior on an interaction: one deviation is twentyfold
_PART_DEVIATION = 5.0  # of one bell's height. Two that nearly cancel can be taller than their sum
DRAWS = 500
# A lone bell's least spread, as a share of the first range. Beside another, one so narrow would
# take any height, and its peak would hide what was measured.
_NARROWEST = 0.25
_NARROWEST_OF_TWO = 0.5
_WIDEST = 1.5  # as a share of the last
_SINGLE_SPREADS = 200
_PAIRED_SPREADS = 40
_LEAST_RATIO = 1.5  # of two bells' spreads
_STEP_PLACES = np.geomspace(3 / 4, 4 / 3, 25)  # the rings place a step only so near to a range
_STEP_SHARPNESS = 6
# What one bell, two bells and free rings cost, as a chi-square, so that noise seldom adds a shape.
_COSTS = (0.0, 5.0, 10.0)


def ring_means(ranges: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    """Return S bells of height 1, each averaged over the area of K rings, shape (S, K)."""
    exponents = np.append(0, ranges) ** 2 / (2 * spreads[:, None] ** 2)
    return np.asarray(-np.diff(np.exp(-exponents)) / np.diff(exponents))


class Parabola(NamedTuple):
    """The log likelihood of K rings' coefficients β: pull · β - β' precision β / 2."""

    pull: np.ndarray  # (K,)
    precision: np.ndarray  # (K, K)


class Shapes(NamedTuple):
    """C candidate curves, each the sum of B parts whose heights are free."""

    by_ring: np.ndarray  # (C, B, K)
    by_distance: np.ndarray  # (C, B, D)
    prior: np.ndarray  # (B, B) the heights' precision


def candidate_shapes(ranges: np.ndarray, distances: np.ndarray) -> list[Shapes]:
    """Return single bells of every spread that the rings could show, pairs of them, and steps."""
    widest = _WIDEST * ranges[-1]
    single = np.geomspace(_NARROWEST * ranges[0], widest, _SINGLE_SPREADS)
    coarse = np.geomspace(_NARROWEST_OF_TWO * ranges[0], widest, _PAIRED_SPREADS)
    paired = coarse[np.argwhere(_LEAST_RATIO * coarse[:, None] <= coarse)]
    bells = [_sums_of_bells(each, ranges, distances) for each in (single[:, None], paired)]
    return [*bells, _rounded_steps(ranges, distances)]


def _sums_of_bells(spreads: np.ndarray, ranges: np.ndarray, distances: np.ndarray) -> Shapes:
    by_ring = ring_means(ranges, spreads.ravel()).reshape(*spreads.shape, -1)
    by_distance = np.exp(-(distances**2) / (2 * spreads[:, :, None] ** 2))
    prior = 1 / HEIGHT_DEVIATION**2 + np.eye(spreads.shape[1]) / _PART_DEVIATION**2
    return Shapes(by_ring, by_distance, prior)


def _rounded_steps(ranges: np.ndarray, distances: np.ndarray) -> Shapes:
    """Return shapes that follow every ring. The last step has no end, since none was seen."""
    edges = _STEP_PLACES[:, None, None] * ranges[:-1, None]
    discs = 0.5 ** ((distances / edges) ** _STEP_SHARPNESS)
    by_distance = np.diff(discs, axis=1, prepend=0, append=1)
    each_ring = np.eye(len(ranges))
    by_ring = np.tile(each_ring, (len(_STEP_PLACES), 1, 1))
    return Shapes(by_ring, by_distance, each_ring / HEIGHT_DEVIATION**2)


def draw_curves(rings: Parabola, families: list[Shapes], normals: np.ndarray) -> np.ndarray:
    """Return curves of the simplest family that fits, in proportion to how well they do.

    They have shape (n, D), and their noise comes from ``normals``, (n, at least K and 2).
    """
    fits = [_fit_heights(shapes, rings) for shapes in families]
    best = int(np.argmax([2 * fit[2].max() - cost for fit, cost in zip(fits, _COSTS, strict=True)]))
    shapes = families[best]
    heights, covariance, log_likelihood = fits[best]
    cumulative = np.exp(log_likelihood - log_likelihood.max()).cumsum()
    evenly = (np.arange(len(normals)) + 0.5) / len(normals)
    chosen = np.searchsorted(cumulative, evenly * cumulative[-1])
    roots = np.linalg.cholesky(covariance[chosen])
    drawn = heights[chosen] + np.einsum("nab,nb->na", roots, normals[:, : heights.shape[1]])
    return np.asarray(np.einsum("na,nad->nd", drawn, shapes.by_distance[chosen]))


def _fit_heights(shapes: Shapes, rings: Parabola) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the best heights of C shapes, their covariance, and the log likelihood there."""
    by_ring = shapes.by_ring
    covariance = np.linalg.inv(by_ring @ rings.precision @ by_ring.mT + shapes.prior)
    pull = by_ring @ rings.pull
    heights = np.einsum("cab,cb->ca", covariance, pull)
    return heights, covariance, (heights * pull).sum(axis=1) / 2


def side_of_peak(curve: np.ndarray, low: np.ndarray, high: np.ndarray) -> float:
    """Return 1 or -1: where a curve goes furthest, of the places where its band is clear of 0."""
    is_clear = (low > 0) | (high < 0)
    if is_clear.any():
        curve = curve[is_clear]
    return float(np.copysign(1, curve[np.abs(curve).argmax()]))


def heights_and_reaches(
    curves: np.ndarray, side: float, distances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the peak on one ``side`` of n curves, (n, D), and how far out each is half as high."""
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
