"""Gaussian random fields with Matérn correlation, by circulant embedding."""

import numpy as np
import scipy.fft
from scipy.special import gammaln, kve

from multigibbs.geometry.maps import check_cells
from multigibbs.runtime.seeds import stream

_NEGATIVE_SHARE = 1e-4  # of the spectrum that circulant embedding may discard


def draw_fields(
    cells: np.ndarray, step: np.ndarray, scales: np.ndarray, smoothness: np.ndarray, seed: int
) -> np.ndarray:
    """Return independent fields of unit variance on a grid, shape (fields, x * y)."""
    kinds = list(zip(scales, smoothness, strict=True))
    spectra = {kind: _spectrum(cells, step, *kind) for kind in set(kinds)}
    return np.array(
        [_field(spectra[kind], cells, stream(seed, "field", n)) for n, kind in enumerate(kinds)]
    )


def matern(distance: np.ndarray, scale: float, smoothness: float) -> np.ndarray:
    """Return the Matérn correlation."""
    z = np.maximum(np.sqrt(2 * smoothness) * distance / scale, 1e-8)
    front = (1 - smoothness) * np.log(2) - gammaln(smoothness) + smoothness * np.log(z)
    return np.where(distance == 0, 1.0, np.exp(front - z + np.log(kve(smoothness, z))))


def _spectrum(cells: np.ndarray, step: np.ndarray, scale: float, smoothness: float) -> np.ndarray:
    """Return the root spectrum on a torus large enough for the correlation to be valid on it."""
    margin = np.ceil(4 * scale / step).astype(int)
    while True:
        shape = [scipy.fft.next_fast_len(int(n)) for n in np.maximum(cells + margin, 2 * margin)]
        check_cells(np.prod(shape, dtype=float), f"A random field of scale {scale:g}")
        lags = [
            np.minimum(np.arange(n), n - np.arange(n)) * h for n, h in zip(shape, step, strict=True)
        ]
        spectrum = scipy.fft.fft2(
            matern(np.hypot(lags[0][:, None], lags[1]), scale, smoothness)
        ).real
        if -spectrum[spectrum < 0].sum() <= _NEGATIVE_SHARE * spectrum.sum():
            return np.sqrt(np.maximum(spectrum, 0))
        margin *= 2


def _field(root_spectrum: np.ndarray, cells: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    noise = scipy.fft.fft2(rng.standard_normal(root_spectrum.shape))
    return scipy.fft.ifft2(noise * root_spectrum).real[: cells[0], : cells[1]].ravel()
