"""Ranges and saturation caps for every pair of types, from the ways that users give them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import pdtr, pdtrik

from multigibbs.errors import InputError, some_of

UNCAPPED = 2**30  # the cap that stands for Strauss
MAX_STEPS = 12
_AUTO_QUANTILE = 0.99


@dataclass(frozen=True)
class Interaction:
    """The shape of the interaction terms of p types with up to K steps.

    A pair with fewer than K steps repeats its last range, which leaves the later annuli empty.
    """

    ranges: np.ndarray  # (p, p, K) float64, symmetric
    caps: np.ndarray  # (p, p, K) int32: [i, j, k] caps the type-j count round a type-i point

    @property
    def reach(self) -> float:
        """The largest range."""
        return float(self.ranges.max())

    @property
    def annulus_areas(self) -> np.ndarray:
        """Shape (p, p, K), zero for the steps that a pair does not have."""
        return _annulus_areas(self.ranges)

    @property
    def steps(self) -> np.ndarray:
        """Each pair's number of annuli, shape (p, p)."""
        return (self.annulus_areas > 0).sum(axis=2)


def make_interaction(
    ranges: Any, saturation: Any, type_names: Sequence[str], intensities: np.ndarray
) -> Interaction:
    """Check and expand ``ranges`` and ``saturation``, given as `multigibbs.fit` describes.

    ``intensities``, shape (p,) in points per unit area, set the "auto" caps.
    """
    expanded = expand_ranges(ranges, type_names)
    return Interaction(expanded, _expand_caps(saturation, expanded, intensities))


def pair_indices(pair: Any, type_names: Sequence[str], argument: str) -> tuple[int, int]:
    """Look up a pair of type names."""
    if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
        raise InputError(f"{argument} takes pairs of type names such as ('a', 'b'), not {pair!r}.")
    for name in pair:
        if str(name) not in type_names:
            raise InputError(
                f"{argument} names the type {name!r}, which is not among {some_of(type_names)}."
            )
    first, second = pair
    return type_names.index(str(first)), type_names.index(str(second))


def pair_mask(pairs: Iterable[Any], type_names: Sequence[str]) -> np.ndarray:
    """Mark the ordered pairs that the argument ``pairs`` names, shape (p, p)."""
    mask = np.zeros((len(type_names), len(type_names)), bool)
    for pair in pairs:
        mask[pair_indices(pair, type_names, "pairs")] = True
    return mask


def expand_ranges(ranges: Any, type_names: Sequence[str]) -> np.ndarray:
    """Return every pair's ranges, shape (p, p, K)."""
    p = len(type_names)
    if isinstance(ranges, np.ndarray) and ranges.ndim == 3:
        return _checked_array(ranges.astype(np.float64), p)
    if not isinstance(ranges, Mapping):
        ranges = {"intra": ranges, "inter": ranges}
    given = {key: increasing_ranges(value) for key, value in ranges.items()}
    width = max(map(len, given.values()), default=1)
    padded = {key: np.pad(value, (0, width - len(value)), "edge") for key, value in given.items()}
    expanded = np.full((p, p, width), np.nan)
    expanded[:] = padded.pop("inter", np.nan)
    expanded[np.arange(p), np.arange(p)] = padded.pop("intra", np.nan)
    for pair, value in padded.items():
        i, j = pair_indices(pair, type_names, "Besides 'intra' and 'inter', ranges")
        expanded[i, j] = expanded[j, i] = value
    missing = np.argwhere(np.isnan(expanded[:, :, 0]))
    if len(missing):
        i, j = missing[0]
        raise InputError(
            f"No ranges are given for the pair ({type_names[i]}, {type_names[j]}). Add that pair, "
            f"or an '{'intra' if i == j else 'inter'}' entry for the pairs that are not named."
        )
    return expanded


def increasing_ranges(values: Any) -> np.ndarray:
    """Check one list of ranges, and return it with shape (K,)."""
    try:
        array = np.atleast_1d(np.asarray(values, dtype=np.float64))
    except (TypeError, ValueError):
        raise InputError(f"Ranges must be distances such as (7, 15, 30), not {values!r}.") from None
    if array.ndim != 1 or not 1 <= len(array) <= MAX_STEPS:
        raise InputError(f"Give a list of 1 to {MAX_STEPS} ranges, such as (7, 15, 30).")
    if not (np.isfinite(array).all() and (np.diff(array, prepend=0) > 0).all()):
        raise InputError(
            f"Ranges must be positive, finite and increasing, but they are "
            f"{', '.join(f'{r:g}' for r in array)}. List them from short to long, as in 7, 15, 30."
        )
    return array


def _checked_array(ranges: np.ndarray, p: int) -> np.ndarray:
    if ranges.shape[:2] != (p, p) or not 1 <= ranges.shape[2] <= MAX_STEPS:
        raise InputError(
            f"An array of ranges needs shape ({p}, {p}, K), K <= {MAX_STEPS}, not {ranges.shape}."
        )
    for row in np.unique(ranges.reshape(p * p, -1), axis=0):
        increasing_ranges(row[: np.argmax(row) + 1] if row[-1] == row.max() else row)
        if (np.diff(row) < 0).any():
            increasing_ranges(row)
    if not np.array_equal(ranges, ranges.transpose(1, 0, 2)):
        raise InputError("An array of ranges must be symmetric: give (i, j) and (j, i) the same.")
    return np.ascontiguousarray(ranges)


def _annulus_areas(ranges: np.ndarray) -> np.ndarray:
    return np.pi * np.diff(ranges**2, axis=2, prepend=0)


def _expand_caps(saturation: Any, ranges: np.ndarray, intensities: np.ndarray) -> np.ndarray:
    if isinstance(saturation, str) and saturation == "auto":
        means = _annulus_areas(ranges) * np.asarray(intensities)[None, :, None]
        distinct, where = np.unique(np.clip(means, 1e-12, 1e8), return_inverse=True)
        quantile = np.ceil(pdtrik(_AUTO_QUANTILE, distinct))
        quantile -= pdtr(np.maximum(quantile - 1, 0), distinct) >= _AUTO_QUANTILE
        return np.clip(quantile, 1, UNCAPPED - 1)[where].reshape(ranges.shape).astype(np.int32)
    if isinstance(saturation, str) and saturation == "strauss":
        saturation = np.inf
    try:
        caps = np.asarray(saturation, dtype=np.float64)
        caps = np.broadcast_to(caps[:, :, None] if caps.ndim == 2 else caps, ranges.shape)
    except (TypeError, ValueError):
        p, _, steps = ranges.shape
        raise InputError(
            f"saturation must be 'auto', 'strauss', a number, or an array of shape ({steps},), "
            f"({p}, {p}) or ({p}, {p}, {steps}), not {saturation!r:.60}."
        ) from None
    if not ((caps >= 1) & (caps == np.floor(caps))).all():
        raise InputError(
            "saturation caps a count of neighbours, so it must be a whole number of at least 1, "
            "or infinity for the Strauss model."
        )
    return np.ascontiguousarray(np.minimum(caps, UNCAPPED), dtype=np.int32)


def expand_beta(beta: Any, names: tuple[str, ...], interaction: Interaction) -> np.ndarray:
    """Check ``beta``, given as `multigibbs.simulate` describes, and return shape (p, p, K)."""
    expanded = np.zeros(interaction.ranges.shape)
    if isinstance(beta, Mapping):
        steps = interaction.steps
        for pair, values in beta.items():
            i, j = pair_indices(pair, names, "beta")
            if np.size(values) != steps[i, j]:
                raise InputError(f"beta for {pair} needs {steps[i, j]} values, one per range.")
            expanded[i, j, : steps[i, j]] = expanded[j, i, : steps[i, j]] = values
    elif np.shape(beta) == expanded.shape and np.array_equal(beta, np.swapaxes(beta, 0, 1)):
        expanded[:] = beta
    else:
        raise InputError(
            f"beta must map pairs to values, or be a symmetric array of shape {expanded.shape}."
        )
    if not np.isfinite(expanded).all():
        raise InputError("beta must be finite. For a hard core, use a value such as -30.")
    return expanded * (interaction.annulus_areas > 0)
