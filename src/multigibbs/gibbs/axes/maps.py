"""Where each axis lies: the smoothed surplus of points, each weighted by its type's loading."""

import numpy as np
import scipy.fft

from multigibbs.geometry.pattern import Pattern
from multigibbs.gibbs.axes.counts import CellCounts
from multigibbs.simulation.trend import Trend

_CELL = 1 / 3  # a cell's side is this share of the range, if that fits
_MOST_CELLS = 40_000
_WIDTHS = np.geomspace(1, 16, 17)  # the smoothings that are tried, in cells


def axis_maps(
    pattern: Pattern, trend: Trend, types: np.ndarray, loadings: np.ndarray, reach: float
) -> dict[str, np.ndarray]:
    """Return the maps of the ``loadings`` (types, R) of z-scores, as `schema.fit` declares."""
    window = pattern.window
    side = max(_CELL * reach, np.sqrt(window.width * window.height / _MOST_CELLS))
    counts = CellCounts.of(pattern, trend, types, side)
    sums, own_power = _weighted_sums(counts, loadings)
    widths = side * np.array([_best_width(*each) for each in zip(sums, own_power, strict=True)])
    maps = np.full(sums.shape, np.nan, np.float32)
    for layer, total, width in zip(maps, sums, widths, strict=True):
        values = counts.smoother(width)(total)[counts.inside]
        layer[counts.inside] = (values - values.mean()) / values.std()
    x, y = (
        origin + (np.arange(cells) + 0.5) * step
        for origin, cells, step in zip(window.origin, counts.inside.shape, counts.step, strict=True)
    )
    return {"axis_map": maps.mT, "axis_x": x, "axis_y": y, "axis_smoothing": widths}


def _weighted_sums(counts: CellCounts, loadings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each axis's sum by cell, and the part of its power that is each type's with itself."""
    sums = np.zeros((loadings.shape[1], *counts.inside.shape))
    own_power = np.zeros(scipy.fft.rfft2(sums).shape)
    for n, weights in enumerate(loadings[:, :, None, None] if len(sums) else []):
        observed, expected = counts.observed_and_expected(n)
        surplus = (observed - expected) / np.sqrt(max(observed.sum(), 1))
        sums += weights * surplus
        own_power += weights**2 * np.abs(scipy.fft.rfft2(surplus)) ** 2
    return sums, own_power


def _best_width(total: np.ndarray, own_power: np.ndarray) -> float:
    """Return the smoothing, in cells, at which the other types' map best predicts each type.

    A type's own clumps would otherwise pass for fine habitat.
    """
    power = np.abs(scipy.fft.rfft2(total)) ** 2
    across, up = scipy.fft.fftfreq(total.shape[0]), scipy.fft.rfftfreq(total.shape[1])
    damping = np.exp(-2 * np.pi**2 * _WIDTHS[:, None, None] ** 2 * (across[:, None] ** 2 + up**2))
    # A real transform holds the frequencies with up = 0 twice, and the others once.
    share = np.where(up > 0, 1, 0.5)
    covariance = (damping * (power - own_power) * share).sum(axis=(1, 2))
    variance = (damping**2 * power * share).sum(axis=(1, 2))
    usable = variance > 1e-9 * variance[0]
    return float(_WIDTHS[usable][(covariance[usable] / np.sqrt(variance[usable])).argmax()])
