"""Null models that redraw one type while the others stay where they are."""

from collections.abc import Callable

import numpy as np
import shapely
from scipy.signal import fftconvolve

from multigibbs.data.window import Window
from multigibbs.simulation.shifts import wrap

NULLS = ("inhomogeneous", "csr", "toroidal", "labelling")
_CELLS_PER_BANDWIDTH, _MOST_CELLS = 15, 4_000_000

Sampler = Callable[[np.random.Generator], np.ndarray]


def make_sampler(null: str, xy: np.ndarray, window: Window, bandwidth: float) -> Sampler:
    """Return a function that draws as many local points as ``xy`` has."""
    if null == "csr":
        return lambda rng: window.uniform(len(xy), rng)
    if null == "toroidal":
        return lambda rng: wrap(xy, rng.random(2), window)
    intensity, step = kernel_intensity(xy, window, bandwidth)
    occupied = np.flatnonzero(intensity)
    corners = np.column_stack(np.unravel_index(occupied, intensity.shape)) * step
    cumulative = np.cumsum(intensity.ravel()[occupied])
    cumulative /= cumulative[-1]

    def draw(rng: np.random.Generator) -> np.ndarray:
        kept = xy[:0]
        while len(kept) < len(xy):
            count = len(xy) - len(kept)
            cell = np.searchsorted(cumulative, np.sort(rng.random(count)), "right")
            drawn = corners[cell] + rng.random((count, 2)) * step
            if window.is_rectangle:
                return drawn
            kept = np.concatenate([kept, drawn[window.contains(drawn)]])
        return kept

    return draw


def kernel_intensity(
    xy: np.ndarray, window: Window, bandwidth: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the edge-corrected Epanechnikov intensity by cell (x, y), and a cell's size.

    ``bandwidth`` is the radius of the kernel's support.
    """
    size = np.array([window.width, window.height])
    side = max(
        min(bandwidth, size.min()) / _CELLS_PER_BANDWIDTH, np.sqrt(size.prod() / _MOST_CELLS)
    )
    shape = np.ceil(size / side - 1e-9).astype(int)
    step = size / shape
    counts = np.histogram2d(*xy.T, bins=shape, range=[(0, size[0]), (0, size[1])])[0]
    inside = touching = np.ones(shape, bool)
    if not window.is_rectangle:
        centres = (np.indices(shape).reshape(2, -1).T + 0.5) * step
        inside = window.contains(centres).reshape(shape) | (counts > 0)
        grown = window.local.buffer(np.hypot(*step) / 2)
        touching = shapely.intersects_xy(grown, *centres.T).reshape(shape) | inside
    reach = np.minimum(bandwidth / step, shape).astype(int)
    lags = [np.arange(-n, n + 1) * h / bandwidth for n, h in zip(reach, step, strict=True)]
    weights = np.maximum(1 - lags[0][:, None] ** 2 - lags[1] ** 2, 0)
    smoothed, mass = (fftconvolve(each, weights, "same") for each in (counts, 1.0 * inside))
    usable = touching & (smoothed > 1e-9) & (mass > 1e-9)  # below this is the FFT's rounding
    return np.divide(smoothed, mass * step.prod(), np.zeros(shape), where=usable), step
