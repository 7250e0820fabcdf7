"""Log-linear trends on covariate maps, and the per-type numbers that simulators take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.errors import InputError, some_of
from multigibbs.geometry.maps import sample_maps
from multigibbs.geometry.pattern import MAX_POINTS
from multigibbs.geometry.point_data import MAX_TYPES
from multigibbs.geometry.window import Window
from multigibbs.readers.maps.covariates import prepare_maps

_MOST_DRAWS = 1 << 21


@dataclass(frozen=True)
class Trend:
    """Each type's log intensity, up to its intercept. Gaps in the maps hold no points."""

    window: Window
    maps: xr.Dataset | None
    slopes: np.ndarray  # (p, maps)

    def at(self, xy: np.ndarray, types: np.ndarray | int) -> np.ndarray:
        """Return the trend at local points: minus infinity outside the window or the maps."""
        return np.where(self.window.contains(xy), self.on_maps(xy, types), -np.inf)

    def on_maps(self, xy: np.ndarray, types: np.ndarray | int) -> np.ndarray:
        """Return the trend at local points, whether or not they are in the window."""
        if self.maps is None:
            return np.zeros(len(xy))
        values = (sample_maps(self.maps, xy + self.window.origin).T * self.slopes[types]).sum(
            axis=1
        )
        return np.where(np.isnan(values), -np.inf, values)

    def peak(self, i: int) -> float:
        """Return an upper bound of a type's trend."""
        if self.maps is None:
            return 0.0
        layers = (self.maps.variables[name].values.astype(float) for name in self.maps)
        return float(np.nanmax(sum(a * z for a, z in zip(self.slopes[i], layers, strict=True))))

    def thin(self, xy: np.ndarray, i: int, rng: np.random.Generator) -> np.ndarray:
        """Keep each point with probability exp(trend - peak)."""
        return xy[rng.random(len(xy)) < np.exp(self.at(xy, i) - self.peak(i))]

    def draw(self, i: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw ``count`` independent local points with density proportional to exp(trend)."""
        kept = np.empty((0, 2))
        drawn = 0
        while len(kept) < count:
            batch = min(int(1.2 * (count - len(kept)) * (drawn + 1) / (len(kept) + 1)), _MOST_DRAWS)
            kept = np.concatenate([kept, self.thin(self.window.uniform(batch + 8, rng), i, rng)])
            drawn += batch + 8
            if drawn > 1e5 * (len(kept) + 100):
                raise InputError("A trend is too peaked to draw from. Use smaller effects.")
        return kept[:count]

    def poisson(self, i: int, intensity: float, rng: np.random.Generator) -> np.ndarray:
        """Draw a Poisson process of ``intensity`` times exp(trend)."""
        mean = check_points(intensity * np.exp(min(self.peak(i), 700)) * self.window.area)
        return self.thin(self.window.uniform(rng.poisson(mean), rng), i, rng)


def make_trend(window: Window, covariates: Any, effects: Any, names: tuple[str, ...]) -> Trend:
    """Check ``effects``, a mapping of type to a mapping of map to slope."""
    maps = prepare_maps(covariates, window, [])
    terms = [] if maps is None else [str(name) for name in maps]
    return Trend(window, maps, expand_effects(effects, names, terms))


def expand_effects(effects: Any, names: tuple[str, ...], terms: Sequence[str]) -> np.ndarray:
    """Return each type's slope on each covariate, shape (p, q)."""
    slopes = np.zeros((len(names), len(terms)))
    for name, by_term in (effects or {}).items():
        if str(name) not in names or not isinstance(by_term, Mapping):
            raise InputError(f"effects must map types ({some_of(names)}) to {{map: slope}}.")
        for term, slope in by_term.items():
            if term not in terms:
                raise InputError(
                    f"effects names {term!r}, but the covariates are [{some_of(terms)}]."
                )
            slopes[names.index(str(name)), terms.index(term)] = slope
    if not np.isfinite(slopes).all():
        raise InputError("effects must be finite numbers.")
    return slopes


def named_amounts(amounts: Any, argument: str) -> tuple[tuple[str, ...], np.ndarray]:
    """Return the sorted type names and positive values of a mapping."""
    if not hasattr(amounts, "items") or not 0 < len(amounts) <= MAX_TYPES:
        raise InputError(f"{argument} must map 1 to {MAX_TYPES:,} type names to numbers.")
    names = tuple(sorted(str(name) for name, _ in amounts.items()))
    return names, per_type(amounts, names, argument)


def per_type(value: Any, names: tuple[str, ...], argument: str) -> np.ndarray:
    """Return a positive number for each type, from one number or a mapping."""
    given = (
        {str(k): v for k, v in value.items()}
        if hasattr(value, "items")
        else dict.fromkeys(names, value)
    )
    if absent := [name for name in names if name not in given]:
        raise InputError(f"{argument} has no value for {some_of(absent)}. Give every type one.")
    try:
        values = np.array([float(given[name]) for name in names])
    except (TypeError, ValueError):
        raise InputError(f"{argument} must be a number, or a mapping of type to number.") from None
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError(f"{argument} must be positive and finite for every type.")
    return values


def counts_or_intensity(counts: Any, intensity: Any) -> tuple[tuple[str, ...], np.ndarray]:
    """Return the names and values of whichever of the two was given."""
    if (counts is None) == (intensity is None):
        raise InputError("Give either counts (fixed numbers of points) or intensity, not both.")
    if counts is None:
        return named_amounts(intensity, "intensity")
    names, values = named_amounts(counts, "counts")
    if (values != values.round()).any():
        raise InputError("counts must be whole numbers. For expected numbers, give intensity.")
    check_points(values.sum())
    return names, values.astype(np.int64)


def check_points(count: float) -> float:
    """Refuse to draw more points than a pattern can hold."""
    if not count <= MAX_POINTS:
        raise InputError(
            f"The simulation needs about {count:.3g} points and the limit is {MAX_POINTS:,}. Lower "
            "the intensity (it is per unit area), the effects or the attraction."
        )
    return count
