"""Poisson processes, and the Cox processes that drive one with a random intensity."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from multigibbs.errors import InputError
from multigibbs.geometry.arguments import MapSources, WindowSource
from multigibbs.geometry.pattern import Pattern, assemble
from multigibbs.readers.windows.outlines import load_window
from multigibbs.runtime.seeds import stream
from multigibbs.simulation.fields import draw_fields
from multigibbs.simulation.gibbs import stack_types
from multigibbs.simulation.trend import (
    Trend,
    check_points,
    counts_or_intensity,
    make_trend,
    named_amounts,
    per_type,
)

_PARENT_MARGIN = 5.0  # in cluster standard deviations
_CELLS_PER_SCALE = 10


def simulate_poisson(
    *,
    window: WindowSource,
    counts: Mapping[str, int] | None = None,
    intensity: Mapping[str, float] | None = None,
    covariates: MapSources | None = None,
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

    Examples
    --------
    >>> import multigibbs as mg
    >>> mg.simulate_poisson(window=(0, 100, 0, 50), counts={"ash": 30, "elm": 20})
    <Pattern: 50 points of 2 types; rectangle 0 to 100 by 0 to 50>
    """
    outline = load_window(window)
    names, amounts = counts_or_intensity(counts, intensity)
    trend = make_trend(outline, covariates, effects, names)
    draw = trend.poisson if counts is None else trend.draw
    parts = [draw(i, amount, stream(seed, "poisson", i)) for i, amount in enumerate(amounts)]
    return assemble(*stack_types(parts), names, outline)


def simulate_thomas(
    *,
    window: WindowSource,
    parent_intensity: Mapping[str, float],
    offspring: float | Mapping[str, float],
    spread: float | Mapping[str, float],
    covariates: MapSources | None = None,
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

    Examples
    --------
    >>> import multigibbs as mg
    >>> clumps = mg.simulate_thomas(
    ...     window=(0, 200, 0, 200), parent_intensity={"ash": 0.001}, offspring=10, spread=2
    ... )
    >>> mg.pair_correlation(clumps, r=2, ring_width=2).item() > 5
    True
    """
    outline = load_window(window)
    names, intensities = named_amounts(parent_intensity, "parent_intensity")
    means = per_type(offspring, names, "offspring")
    spreads = per_type(spread, names, "spread")
    trend = make_trend(outline, covariates, effects, names)
    size = [outline.width, outline.height]
    parts = []
    for i in range(len(names)):
        rng = stream(seed, "thomas", i)
        margin = _PARENT_MARGIN * spreads[i]
        peak = trend.peak(i)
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
    window: WindowSource,
    loadings: Mapping[str, ArrayLike],
    scale: ArrayLike,
    smoothness: ArrayLike = 1.5,
    counts: Mapping[str, int] | None = None,
    intensity: Mapping[str, float] | None = None,
    covariates: MapSources | None = None,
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

    Examples
    --------
    >>> import multigibbs as mg
    >>> rivals = mg.simulate_lgcp(
    ...     window=(0, 200, 0, 200),
    ...     loadings={"ash": 1, "elm": -1},
    ...     scale=10,
    ...     counts={"ash": 500, "elm": 500},
    ... )
    >>> mg.k_function(rivals, r=4)["L"].sel(type_a="ash", type_b="elm").item() < 4
    True
    """
    outline = load_window(window)
    names, amounts = counts_or_intensity(counts, intensity)
    weights, scales, orders = _check_fields(loadings, scale, smoothness, names)
    trend = make_trend(outline, covariates, effects, names)
    size = np.array([outline.width, outline.height])
    cells = np.maximum(np.ceil(size * _CELLS_PER_SCALE / scales.min()), 32).astype(int)
    fields = draw_fields(cells, size / cells, scales, orders, seed)
    parts = []
    for i, amount in enumerate(amounts):
        rng = stream(seed, "cox", i)
        mass = np.exp(weights[i] @ fields - weights[i] @ weights[i] / 2)
        scatter = partial(_scatter, mass.reshape(cells), trend, i, rng)
        if counts is None:
            expected = amount * mass.mean() * size.prod() * np.exp(min(trend.peak(i), 700))
            parts.append(scatter(rng.poisson(check_points(expected))))
        else:
            parts.append(_until_enough(scatter, amount))
    return assemble(*stack_types(parts), names, outline)


def _scatter(
    mass: np.ndarray, trend: Trend, i: int, rng: np.random.Generator, count: int
) -> np.ndarray:
    """Draw points in proportion to the cells' ``mass``, and thin them by type i's trend."""
    size = np.array([trend.window.width, trend.window.height])
    flat = mass.ravel()
    cell = np.unravel_index(rng.choice(len(flat), count, p=flat / flat.sum()), mass.shape)
    return trend.thin((np.column_stack(cell) + rng.random((count, 2))) * size / mass.shape, i, rng)


def _until_enough(scatter: Callable[[int], np.ndarray], wanted: int) -> np.ndarray:
    batch = 2 * wanted + 64
    xy = scatter(batch)
    while len(xy) < wanted:
        batch = int(check_points(2 * batch))
        xy = np.concatenate([xy, scatter(batch)])
    return xy[:wanted]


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
