"""The rings of a Gibbs fit that was given no ranges: each reaches twice as far as the last."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce, number_between
from multigibbs.geometry.pattern import Pattern
from multigibbs.geometry.window import Window

_RINGS = 5
_FEWEST_POINTS = 10  # a rarer type is not tested, so it has no say in the rings
_NEIGHBOURS = 20  # of any type, within the top range
_SIDE_SHARE = 1 / 16  # a wider border costs a small plot much of its power
_BEYOND_BORDER = 0.75  # of the window's area, at least
_FEWEST_CLOSE_PAIRS = 20  # by chance, among all points; an emptier ring only adds a test
_ROUNDING_STEPS = 3  # in a thinner ring, rounded coordinates pass for an interaction
_FEWEST_GAPS = 10  # between distinct coordinates, to show that they were rounded


def choose_ladder(patterns: Collection[Pattern], rmax: Any, notes: list[str]) -> np.ndarray:
    """Return up to five ranges that suit one pattern, or all of a study's, and announce them."""
    top = _top_range(patterns) if rmax is None else number_between(rmax, "rmax", 0, np.inf)
    ranges = np.array([float(f"{top / 2**n:.2g}") for n in reversed(range(_RINGS))])
    if rmax is not None:
        ranges[-1] = top
    too_empty = ranges < _range_holding(_FEWEST_CLOSE_PAIRS, patterns)
    too_thin = ranges < _ROUNDING_STEPS * np.median([_rounding(each) for each in patterns])
    useful = ~(too_empty | too_thin)
    useful[-1] = True
    reason = ""
    if not useful.all():
        lack = (
            "the coordinates are too coarse"
            if too_thin[useful.argmax() - 1]
            else "points are too few"
        )
        reason = f" For thinner rings, {lack}."
    announce(
        f"No ranges were given, so the rings end at {', '.join(f'{r:g}' for r in ranges[useful])}."
        f"{reason} To look further, or less far, give rmax= (--rmax).",
        notes,
    )
    return ranges[useful]


def refuse_rmax_beside_ranges(ranges: Any, rmax: Any) -> None:
    """Refuse two ways of saying where the rings end."""
    if ranges is not None and rmax is not None:
        raise InputError(
            "rmax (--rmax) is the top of the rings that are chosen when no ranges are given. "
            "Give ranges or rmax, but not both."
        )


def _top_range(patterns: Collection[Pattern]) -> float:
    """Reach one neighbour of the median type, and twenty of any, if the border can be spared."""
    area = sum(each.window.area for each in patterns)
    by_pattern = [pd.Series(each.counts, each.type_names) for each in patterns]
    counts = pd.concat(by_pattern).groupby(level=0).sum().to_numpy()
    tested = counts[counts >= min(_FEWEST_POINTS, counts.max())]
    one_of_a_type = np.sqrt(area / (np.pi * np.median(tested)))
    many_of_any = np.sqrt(_NEIGHBOURS * area / (np.pi * counts.sum()))
    widest = np.median([widest_border(each.window) for each in patterns])
    return float(min(max(one_of_a_type, many_of_any), widest))


def widest_border(window: Window) -> float:
    """Return a share of the shorter side, or less where a ragged outline would lose too much."""

    def is_spared(border: float) -> bool:
        return bool(window.local.buffer(-border).area >= _BEYOND_BORDER * window.area)

    low = 0.0
    high = _SIDE_SHARE * min(window.width, window.height)
    if is_spared(high):
        return high
    while high - low > 1e-3 * high:
        middle = (low + high) / 2
        if is_spared(middle):
            low = middle
        else:
            high = middle
    return low


def _range_holding(close_pairs: float, patterns: Collection[Pattern]) -> float:
    """Return the distance within which so many pairs of points would lie by chance."""
    pairs_per_area = sum(len(each) ** 2 / 2 / each.window.area for each in patterns)
    return float(np.sqrt(close_pairs / (np.pi * pairs_per_area)))


def _rounding(pattern: Pattern) -> float:
    """Return the step that both coordinates were rounded to, or 0 if they were not."""
    return min(_common_step(values) for values in pattern.xy.T)


def _common_step(values: np.ndarray) -> float:
    gaps = np.sort(np.diff(np.unique(values)))
    if len(gaps) < _FEWEST_GAPS:
        return 0.0
    step = gaps[len(gaps) // _FEWEST_GAPS]  # not the least, which one finer value would set
    is_multiple = np.abs(gaps / step - np.rint(gaps / step)) < 0.01
    return float(step) if is_multiple.mean() > 0.8 else 0.0
