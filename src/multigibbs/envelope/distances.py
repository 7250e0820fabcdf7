"""The distances that curves are measured at, and the translation correction out to them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from multigibbs.envelope.counting import Ruler
from multigibbs.errors import InputError, number_between
from multigibbs.geometry.window import Window
from multigibbs.runtime.jit import kernel

MAX_DISTANCES = 1_000
_OVERLAP_STEPS = 64  # of the overlap table, per largest distance
_LEAST_OVERLAP = 0.1
STATISTICS = ("L", "pcf")


@dataclass(frozen=True)
class Distances:
    """The r of a curve, and how its values follow from K at the bins' edges."""

    r: np.ndarray
    edges: np.ndarray
    rings: np.ndarray | None = None  # (2, R) for the pair correlation: edges' places, -1 for none

    def curves(self, k: np.ndarray) -> np.ndarray:
        """Return L, or the pair correlation, from K of shape (..., edges)."""
        if self.rings is None:
            return np.sqrt(k / np.pi)
        inner, outer = self.rings
        area = np.pi * (self.edges[outer] ** 2 - self.edges[inner] ** 2 * (inner >= 0))
        return (k[..., outer] - k[..., inner] * (inner >= 0)) / area

    def to_compare(self, k: np.ndarray) -> np.ndarray:
        """Return `curves` in the single precision in which they are ranked."""
        if self.rings is None:
            return _single_l(k.reshape(-1)).reshape(k.shape)
        return self.curves(k).astype(np.float32)


@kernel
def _single_l(k: np.ndarray) -> np.ndarray:
    """In one pass, this takes a third of NumPy's time."""
    found = np.empty(len(k), np.float32)
    for n in range(len(k)):
        found[n] = np.sqrt(k[n] / np.pi)
    return found


def make_distances(r: Any, statistic: str, ring_width: float | None, window: Window) -> Distances:
    """Check the distances against what the window supports."""
    if statistic not in STATISTICS:
        raise InputError(f"statistic={statistic!r} is unknown. Choose 'L' or 'pcf'.")
    try:
        r = np.atleast_1d(np.array(r, dtype=np.float64))
    except (TypeError, ValueError):
        r = np.array([np.nan])
    rising = r.ndim == 1 and len(r) and r[0] >= 0 and r[-1] > 0 and (np.diff(r) > 0).all()
    if not rising or len(r) > MAX_DISTANCES:
        raise InputError(
            f"r must be 1 to {MAX_DISTANCES:,} increasing distances from 0 up, such as "
            "numpy.arange(0.5, 30.1, 0.5)."
        )
    distances = Distances(r, r)
    if statistic == "pcf":
        if ring_width is None:
            ring_width = 4 * float(np.median(np.diff(r))) if len(r) > 1 else r[0]
        half = number_between(ring_width, "ring_width", 0, np.inf) / 2
        # Rounding merges edges that differ only by floating-point noise.
        ends = np.round([r - half, r + half], 11 - int(np.log10(r[-1] + half)))
        edges = np.unique(ends[ends > 0])
        distances = Distances(r, edges, np.where(ends > 0, np.searchsorted(edges, ends), -1))
    limit = largest_distance(window, distances.edges[-1])
    if distances.edges[-1] > limit:
        raise InputError(
            f"Distances reach {distances.edges[-1]:g}, but this window supports at most "
            f"{limit:.4g}: beyond that the edge correction rests on too little of it. Use a "
            "smaller r (--rmax)."
        )
    return distances


def largest_distance(window: Window, wanted: float) -> float:
    """Return ``wanted``, or the limit if that is less.

    The limit is half the shorter side, and in a polygon also the distance at which some shift
    leaves only a tenth of the window overlapping.
    """
    limit = min(wanted, window.width / 2, window.height / 2)
    if not window.is_rectangle:
        angles = np.linspace(0, np.pi, 24, endpoint=False)
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
        for reach in limit * np.arange(1, 21) / 20:
            if _overlaps(window, reach * directions).min() < _LEAST_OVERLAP * window.area:
                shorter = reach - limit / 20
                return float(shorter) if shorter > 0 else largest_distance(window, reach / 2)
    return limit


def shifted_overlaps(shape: Any, other: Any, shifts: np.ndarray) -> np.ndarray:
    """Return the area that ``shape`` shares with ``other`` under each of ``shifts``, (n, 2)."""
    moved = (shapely.transform(other, shift.__add__) for shift in shifts)
    return np.array([shape.intersection(each).area for each in moved])


def _overlaps(window: Window, shifts: np.ndarray) -> np.ndarray:
    return shifted_overlaps(window.local, window.local, shifts)


def overlap_table(window: Window, reach: float) -> np.ndarray:
    """Return a polygon's exact overlap with its shifts on a grid; nothing for a rectangle."""
    if window.is_rectangle:
        return np.empty((0, 0))
    side = 2 * _OVERLAP_STEPS + 1
    steps = np.indices((side, side)).reshape(2, -1).T - _OVERLAP_STEPS
    half = steps[: side * side // 2 + 1]  # a shift and its opposite overlap alike
    areas = np.full(len(half), window.area)
    needed = np.hypot(*half.T) < _OVERLAP_STEPS + 2
    areas[needed] = _overlaps(window, half[needed] * (reach / _OVERLAP_STEPS))
    return np.concatenate([areas, areas[-2::-1]]).reshape(side, side)


def make_ruler(edges: np.ndarray, window: Window, overlaps: np.ndarray) -> Ruler:
    """Describe the bins and the window to the kernels."""
    step = np.ptp(edges) / (len(edges) - 1) if len(edges) > 1 else edges[0]
    even = np.abs(edges - edges[0] - step * np.arange(len(edges))).max() <= 1e-7 * step
    doubt = 4e-7 * (edges[-1] / step + len(edges) + 2) if even else 1.0  # float32's error, twice
    scale = float(1 / step)
    offset = float(1 - edges[0] / step)
    return Ruler(edges**2, scale, offset, float(doubt), window.width, window.height, overlaps)
