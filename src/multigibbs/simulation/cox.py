"""Poisson processes, and the Cox processes that drive one with a random intensity."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike
from scipy.special import gammaln, kve

from multigibbs.errors import InputError
from multigibbs.geometry.maps import check_cells
from multigibbs.geometry.pattern import Pattern, assemble
from multigibbs.readers.outlines import load_window
from multigibbs.runtime.seeds import stream
from multigibbs.simulation.gibbs import stack_types
from multigibbs.simulation.trend import (
    check_points,
    counts_or_intensity,
    make_trend,
    named_amounts,
    per_type,
)

_PARENT_MARGIN = 5.0  # in cluster standard deviations
_CELLS_PER_SCALE = 10
_NEGATIVE_SHARE = 1e-4  # of the spectrum that circulant embedding may discard


def simulate_poisson(
    *,
    window: Any,
    counts: Mapping[str, int] | None = None,
    intensity: Mapping[str, float] | None = None,
    covariates: Any = None,
    effects: Mapping[str, Mapping[str, float]] | None = None,
    seed: int = 0,
) -> Pattern:
    """Simulate independent Poisson processes, with log-linear trends if ``effects`` are given.

    Parameters
    ----------
    window, counts, intensity, covariates, effects, seed
        As in `simulate`.

    Returns
    -------
    Pattern
    """
    outline, (names, amounts) = load_window(window), counts_or_intensity(counts, intensity)
    trend = make_trend(outline, covariates, effects, names)
    draw = trend.poisson if counts is None else trend.draw
    parts = [draw(i, amount, stream(seed, "poisson", i)) for i, amount in enumerate(amounts)]
    return assemble(*stack_types(parts), names, outline)


def simulate_thomas(
    *,
    window: Any,
    parent_intensity: Mapping[str, float],
    offspring: float | Mapping[str, float],
    spread: float | Mapping[str, float],
    covariates: Any = None,
    effects: Mapping[str, Mapping[str, float]] | None = None,
    seed: int = 0,
) -> Pattern:
    """Simulate independent Thomas cluster processes.

    Parameters
    ----------
    parent_intensity : mapping of type to float
        Unseen parents per unit area. They also lie beyond the window, so edges are not thinned.
    offspring : float or mapping of type to float
        The mean number of points per parent.
    spread : float or mapping of type to float
        The standard deviation of a point's offset from its parent, along each axis.
    window, covariates, effects, seed
        As in `simulate`. The trend acts on the parents; beyond the window it is the value at the
        nearest point of its bounding box.

    Returns
    -------
    Pattern
    """
    outline = load_window(window)
    names, intensities = named_amounts(parent_intensity, "parent_intensity")
    means, spreads = per_type(offspring, names, "offspring"), per_type(spread, names, "spread")
    trend, size = make_trend(outline, covariates, effects, names), [outline.width, outline.height]
    parts = []
    for i in range(len(names)):
        rng, margin, peak = stream(seed, "thomas", i), _PARENT_MARGIN * spreads[i], trend.peak(i)
        extent = np.add(size, 2 * margin)
        expected = check_points(intensities[i] * np.exp(min(peak, 700)) * extent.prod())
        parents = rng.random((rng.poisson(expected), 2)) * extent - margin
        chance = np.exp(trend.on_maps(np.clip(parents, 0, size), i) - peak)
        parents = parents[rng.random(len(parents)) < chance]
        check_points(len(parents) * means[i])
        xy = np.repeat(parents, rng.poisson(means[i], len(parents)), axis=0)
        xy += spreads[i] * rng.standard_normal(xy.shape)
        parts.append(xy[outline.contains(xy)])
    return assemble(*stack_types(parts), names, outline)


def simulate_lgcp(
    *,
    window: Any,
    loadings: Mapping[str, ArrayLike],
    scale: ArrayLike,
    smoothness: ArrayLike = 1.5,
    counts: Mapping[str, int] | None = None,
    intensity: Mapping[str, float] | None = None,
    covariates: Any = None,
    effects: Mapping[str, Mapping[str, float]] | None = None,
    seed: int = 0,
) -> Pattern:
    """Simulate a multivariate log-Gaussian Cox process with coregionalised Matérn fields.

    Parameters
    ----------
    loadings : mapping of type to array of shape (m,)
        A type's log intensity is this combination of m independent fields of unit variance, so
        two types' covariance is the inner product of their loadings.
    scale, smoothness : float or array of shape (m,)
        Each field's Matérn correlation at distance d is a function of
        ``sqrt(2 * smoothness) * d / scale``. Fields are constant on cells a tenth of the smallest
        scale wide.
    counts, intensity : mapping of type to number
        One of the two: fixed numbers of points, or the mean points per unit area with no trend.
    window, covariates, effects, seed
        As in `simulate`.

    Returns
    -------
    Pattern
    """
    outline, (names, amounts) = load_window(window), counts_or_intensity(counts, intensity)
    weights, scales, orders = _check_fields(loadings, scale, smoothness, names)
    trend = make_trend(outline, covariates, effects, names)
    size = np.array([outline.width, outline.height])
    cells = np.maximum(np.ceil(size * _CELLS_PER_SCALE / scales.min()), 32).astype(int)
    spectra = {
        key: _spectrum(cells, size / cells, *key) for key in set(zip(scales, orders, strict=True))
    }
    fields = np.array(
        [
            _field(spectra[key], cells, stream(seed, "field", n))
            for n, key in enumerate(zip(scales, orders, strict=True))
        ]
    )
    parts = []
    for i, amount in enumerate(amounts):
        rng = stream(seed, "cox", i)
        mass = np.exp(weights[i] @ fields - weights[i] @ weights[i] / 2)
        if counts is None:
            expected = amount * mass.mean() * size.prod() * np.exp(min(trend.peak(i), 700))
            batch, wanted = rng.poisson(check_points(expected)), None
        else:
            batch, wanted = 2 * amount + 64, amount
        xy = np.empty((0, 2))
        while True:
            cell = np.unravel_index(rng.choice(len(mass), batch, p=mass / mass.sum()), cells)
            drawn = (np.column_stack(cell) + rng.random((batch, 2))) * size / cells
            xy = np.concatenate([xy, trend.thin(drawn, i, rng)])
            if wanted is None or len(xy) >= wanted:
                break
            batch = int(check_points(2 * batch))
        parts.append(xy[:wanted])
    return assemble(*stack_types(parts), names, outline)


def matern(distance: np.ndarray, scale: float, smoothness: float) -> np.ndarray:
    """Return the Matérn correlation."""
    z = np.maximum(np.sqrt(2 * smoothness) * distance / scale, 1e-8)
    front = (1 - smoothness) * np.log(2) - gammaln(smoothness) + smoothness * np.log(z)
    return np.where(distance == 0, 1.0, np.exp(front - z + np.log(kve(smoothness, z))))


def _check_fields(
    loadings: Any, scale: ArrayLike, smoothness: ArrayLike, names: tuple[str, ...]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    try:
        by_name = {str(name): np.atleast_1d(row) for name, row in loadings.items()}
        weights = np.array([by_name[name] for name in names], dtype=np.float64)
        scales, orders = (
            np.full(weights.shape[1], each, np.float64) for each in (scale, smoothness)
        )
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            "loadings must give every type the same number m of values, and scale and smoothness "
            "must be one number or m of them."
        ) from None
    if not (
        np.isfinite(weights).all() and (scales > 0).all() and ((orders > 0) & (orders <= 25)).all()
    ):
        raise InputError("loadings must be finite, scale positive, and smoothness in (0, 25].")
    return weights, scales, orders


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
