"""A type's smoothed intensity, and drawing points from it."""

from collections.abc import Callable

import numpy as np
import scipy.fft
import shapely

from multigibbs.geometry.window import Window
from multigibbs.runtime.jit import kernel

_CELLS_PER_BANDWIDTH = 15
_MOST_CELLS = 4_000_000
Sampler = Callable[[np.random.Generator], np.ndarray]


def smoothed_sampler(xy: np.ndarray, window: Window, bandwidth: float) -> Sampler:
    """Return a function that draws as many local points as ``xy`` has, from their intensity."""
    intensity, step = kernel_intensity(xy, window, bandwidth)
    occupied = np.flatnonzero(intensity)
    corners = np.column_stack(np.unravel_index(occupied, intensity.shape)) * step
    cumulative = np.cumsum(intensity.ravel()[occupied])
    cumulative /= cumulative[-1]
    guide = np.searchsorted(cumulative, np.arange(len(occupied)) / len(occupied))

    def draw(rng: np.random.Generator) -> np.ndarray:
        kept = xy[:0]
        while len(kept) < len(xy):
            drawn = _place(rng.random((len(xy) - len(kept), 3)), cumulative, guide, corners, step)
            if window.is_rectangle:
                return drawn
            kept = np.concatenate([kept, drawn[window.contains(drawn)]])
        return kept

    return draw


@kernel
def _place(
    uniforms: np.ndarray,
    cumulative: np.ndarray,
    guide: np.ndarray,
    corners: np.ndarray,
    step: np.ndarray,
) -> np.ndarray:
    """Turn three uniforms into a cell and a place in it. ``guide`` says where to start looking."""
    xy = np.empty((len(uniforms), 2))
    for n in range(len(uniforms)):
        cell = guide[int(uniforms[n, 0] * len(guide))]
        while cumulative[cell] <= uniforms[n, 0]:
            cell += 1
        for axis in range(2):
            xy[n, axis] = corners[cell, axis] + uniforms[n, axis + 1] * step[axis]
    return xy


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
    counts = np.histogram2d(xy[:, 0], xy[:, 1], shape, [(0, size[0]), (0, size[1])])[0]
    inside, touching = _cells_of_window(window, counts > 0, step)
    smoothed, mass = _epanechnikov(np.array([counts, inside]), step, bandwidth)
    usable = touching & (smoothed > 1e-9) & (mass > 1e-9)  # below this is the FFT's rounding
    return np.divide(smoothed, mass * step.prod(), np.zeros(shape), where=usable), step


def _cells_of_window(
    window: Window, occupied: np.ndarray, step: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Mark the cells that count as inside the window, and those that may touch it."""
    shape = occupied.shape
    if window.is_rectangle:
        return np.ones(shape, bool), np.ones(shape, bool)
    centres = (np.indices(shape).reshape(2, -1).T + 0.5) * step
    inside = window.contains(centres).reshape(shape) | occupied
    grown = window.local.buffer(np.hypot(*step) / 2)
    return inside, shapely.intersects_xy(grown, *centres.T).reshape(shape) | inside


def _epanechnikov(layers: np.ndarray, step: np.ndarray, bandwidth: float) -> np.ndarray:
    """Convolve layers, shape (n, x, y), with the unnormalised kernel."""
    shape = np.array(layers.shape[1:])
    reach = np.minimum(bandwidth / step, shape).astype(int)
    lags = [np.arange(-n, n + 1) * h / bandwidth for n, h in zip(reach, step, strict=True)]
    weights = np.maximum(1 - lags[0][:, None] ** 2 - lags[1] ** 2, 0)
    padded = [scipy.fft.next_fast_len(int(n), real=True) for n in shape + 2 * reach]
    spectra = scipy.fft.rfft2(layers, padded) * scipy.fft.rfft2(weights, padded)
    centre = (slice(n, n + size) for n, size in zip(reach, shape, strict=True))
    return scipy.fft.irfft2(spectra, padded)[:, *centre]
