"""Each chosen pair's smooth curve, with its height and reach, from the refit of its rings."""

import numpy as np

from multigibbs.gibbs.selection.refit import LADDER_RIDGE
from multigibbs.gibbs.selection.sandwich import Variances
from multigibbs.runtime.seeds import stream
from multigibbs.runtime.tasks import run, task
from multigibbs.statistics.bells import (
    DRAWS,
    Parabola,
    candidate_shapes,
    draw_curves,
    heights_and_reaches,
    side_of_peak,
)

_QUANTILES = {"": 0.5, "_low": 0.025, "_high": 0.975}
_POINTS_PER_DOUBLING = 8
_PAIRS_PER_TASK = 100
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
    places = np.flatnonzero(selected)
    parts = np.array_split(np.arange(len(places)), len(places) // _PAIRS_PER_TASK + 1)
    tasks = [
        task(_smooth, ranges, beta[places[n]], variances.plain[n], variances.spatial[n], seed)
        for n in parts
    ]
    heights, reaches, curves = map(np.concatenate, zip(*run(tasks), strict=True))

    def by_pair(values: np.ndarray) -> np.ndarray:
        spread = np.full(len(selected), np.nan)
        spread[places] = values
        return spread

    distances = _distances(ranges)
    seen = distances <= ranges[-1]
    arrays = {"height": by_pair(heights), "curved": places, "distance": distances[seen]}
    for n, suffix in enumerate(_QUANTILES):
        arrays |= {f"reach{suffix}": by_pair(reaches[:, n]), f"curve{suffix}": curves[:, n, seen]}
    # Past what the rings can show, only the list of candidate spreads would set an end.
    arrays["reach_low"][arrays["reach_low"] < _FINEST * ranges[0]] = 0
    arrays["reach_high"][arrays["reach_high"] > ranges[-1]] = np.inf
    return arrays


def _smooth(
    ranges: np.ndarray, beta: np.ndarray, plain: np.ndarray, spatial: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return G pairs' heights, and the quantiles of their reaches (G, 3) and curves (G, 3, D)."""
    distances = _distances(ranges)
    families = candidate_shapes(ranges, distances)
    # Every pair has the same draws, so that its curve does not depend on which others were chosen.
    normals = stream(seed, "curves").normal(size=(DRAWS, max(len(ranges), 2)))
    levels = list(_QUANTILES.values())
    height = np.empty(len(beta))
    reach = np.empty((len(beta), len(levels)))
    curve = np.empty((len(beta), len(levels), len(distances)))
    for n in range(len(beta)):
        draws = draw_curves(_likelihood(beta[n], plain[n], spatial[n]), families, normals)
        curve[n] = _quantiles(draws, levels)
        heights, reaches = heights_and_reaches(draws, side_of_peak(*curve[n]), distances)
        height[n] = np.median(heights)
        reach[n] = _quantiles(reaches, levels)
    return height, reach, curve


def _quantiles(draws: np.ndarray, levels: list[float]) -> np.ndarray:
    """A sort is several times as fast as the partitions of `numpy.quantile`."""
    return np.sort(draws, axis=0)[(np.array(levels) * len(draws)).astype(int)]


def _distances(ranges: np.ndarray) -> np.ndarray:
    """Run from 0 to twice the last range, which is among them, evenly on a log scale."""
    doublings = np.log2(ranges[-1] / ranges[0]) + 4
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
