"""Each chosen pair's smooth curve, with its height and reach, from the refit of its rings."""

import numpy as np

from multigibbs.gibbs.selection.refit import LADDER_RIDGE
from multigibbs.gibbs.selection.sandwich import Variances
from multigibbs.runtime.seeds import stream
from multigibbs.statistics.bells import DRAWS, Parabola, Shapes, heights_and_reaches

_QUANTILES = {"": 0.5, "_low": 0.025, "_high": 0.975}
_POINTS_PER_DOUBLING = 8
_FINEST = 0.4  # of the first range: a shorter reach leaves no trace in the second ring
# A close pair is counted in two rows. A rare pair's spatial variance is too noisy to show that.
_LEAST_DISPERSION = 1.5
_LEAST_INFORMATION = 1e-9


def smooth_curves(
    ranges: np.ndarray, selected: np.ndarray, beta: np.ndarray, variances: Variances, seed: int
) -> dict[str, np.ndarray]:
    """Return the variables of the curves, as `schema.fit` declares them.

    ``selected`` marks G pairs. ``beta`` is for all pairs, and ``variances``, (G, K, K), for those.
    """
    distances = _distances(ranges)
    seen = distances <= ranges[-1]
    shapes = Shapes.over(ranges, distances)
    # Every pair has the same draws, so that its curve does not depend on which others were chosen.
    normals = stream(seed, "curves").normal(size=(DRAWS, 2))
    levels = list(_QUANTILES.values())
    places = np.flatnonzero(selected)
    height = np.full(len(selected), np.nan)
    reach = np.full((len(levels), len(selected)), np.nan)
    curve = np.empty((len(levels), len(places), seen.sum()))
    for n, pair in enumerate(places):
        rings = _likelihood(beta[pair], variances.plain[n], variances.spatial[n])
        draws = shapes.draw(rings, normals)
        heights, reaches = heights_and_reaches(draws, distances)
        height[pair] = np.median(heights)
        reach[:, pair] = np.quantile(reaches, levels)
        curve[:, n] = np.quantile(draws[:, seen], levels, axis=0)
    arrays = {"height": height, "curved": places, "distance": distances[seen]}
    for n, suffix in enumerate(_QUANTILES):
        arrays |= {f"reach{suffix}": reach[n], f"curve{suffix}": curve[n]}
    # Past what the rings can show, only the list of candidate spreads would set an end.
    arrays["reach_low"][arrays["reach_low"] < _FINEST * ranges[0]] = 0
    arrays["reach_high"][arrays["reach_high"] > ranges[-1]] = np.inf
    return arrays


def _distances(ranges: np.ndarray) -> np.ndarray:
    """Run from 0 to twice the last range, which is among them, evenly on a log scale."""
    doublings = np.log2(ranges[-1] / ranges[0]) + 3
    steps = np.arange(-round(doublings * _POINTS_PER_DOUBLING), _POINTS_PER_DOUBLING + 1)
    return np.append(0, ranges[-1] * 2 ** (steps / _POINTS_PER_DOUBLING))


def _likelihood(beta: np.ndarray, plain: np.ndarray, spatial: np.ndarray) -> Parabola:
    """Take the refit's prior off a pair's rings, and weigh them by their spatial variance."""
    absent = np.diag(plain) == 0  # no neighbour lay in the ring, so it has only its prior
    with_prior = np.linalg.inv(plain + np.diag(absent / LADDER_RIDGE))
    values, vectors = np.linalg.eigh(with_prior - LADDER_RIDGE * np.eye(len(beta)))
    roots = np.sqrt(np.maximum(values, _LEAST_INFORMATION))
    whiten = with_prior @ vectors / roots
    dispersion, axes = np.linalg.eigh(whiten.T @ spatial @ whiten)
    half = (vectors * roots) @ axes
    weighted = half / np.maximum(dispersion, _LEAST_DISPERSION)
    return Parabola(weighted @ axes.T @ whiten.T @ beta, weighted @ half.T)
