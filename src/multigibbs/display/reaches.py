"""The smooth curves of a fit's chosen pairs, as signs and as sentences."""

import json
from itertools import pairwise

import numpy as np
import xarray as xr

from multigibbs.errors import InputError
from multigibbs.geometry.pattern import LENGTH_UNIT

_Span = tuple[float, float]  # a ring's inner and outer edge
_REACH = ("reach", "reach_low", "reach_high")
_VERBS = {
    (True, False): ("attract", "attracts its own kind"),
    (False, True): ("repel", "repels its own kind"),
    (True, True): ("both attract and repel", "both attracts and repels its own kind"),
}
# It is β that halves, and not the factor or the percentage that the sentence has just given.
_HALVED = "has lost half of its strength (beta)"
_SLIGHT = 0.05  # as a β: a tenth more likely, or less
_TWICE = 1.95  # from here on, "times as likely" reads better than a percentage


def has_curves(data: xr.Dataset) -> bool:
    """Tell whether a result has a curve for each chosen pair."""
    return "curve" in data


def require_curves(data: xr.Dataset) -> None:
    """Refuse a fit that has no reaches."""
    if not has_curves(data):
        raise InputError(
            "Only a fit that chose its own rings has heights and reaches, and they come from its "
            "refit's intervals. Fit with no ranges, and leave out refit=False."
        )


def curve_sides(data: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Tell which of the curves rise above zero, and which fall below it, each (curved,).

    The side of the peak always counts. The other does where the band is clear of zero, unless the
    curve is slight there both in itself and beside the peak. Some ring's own interval must show it
    too, since a smooth curve overshoots where a link ends sharply.
    """
    places = data["curved"].values
    height = data["height"].values[places]
    is_marked = np.abs(data["curve"].values) >= np.minimum(_SLIGHT, np.abs(height) / 10)[:, None]
    rises = (is_marked & (data["curve_low"].values > 0)).any(axis=1)
    falls = (is_marked & (data["curve_high"].values < 0)).any(axis=1)
    rises &= (data["beta_low"].values[places] > 0).any(axis=1)
    falls &= (data["beta_high"].values[places] < 0).any(axis=1)
    return rises | (height >= 0), falls | (height < 0)


def length_unit(data: xr.Dataset) -> str:
    """Return the coordinates' unit if their file named one, or else an empty string."""
    return str(json.loads(data.attrs["source"]).get(LENGTH_UNIT, ""))


def sentences(data: xr.Dataset) -> dict[int, str]:
    """Say what each chosen pair does, by its place among all pairs."""
    places = data["curved"].values
    edges = np.append(0, data["range"].values[0])
    name = length_unit(data)
    unit = f" {name}" if name.isalpha() else ""  # "units of 924 feet" would bury the sentence
    distances = data["distance"].values
    names = np.column_stack([data[name].values[places] for name in ("type_a", "type_b")])
    reaches = np.column_stack([data[name].values[places] for name in _REACH])
    sides = np.column_stack(curve_sides(data))
    is_clear = (data["curve_low"].values > 0) | (data["curve_high"].values < 0)
    said = {}
    for n, curve in enumerate(data["curve"].values):
        a, b = names[n]
        if not is_clear[n].any():
            said[int(places[n])] = f"{a} and {b}: the curve is not clear of 0 at any distance."
            continue
        between, within = _VERBS[tuple(sides[n])]
        who = f"{a} {within}" if a == b else f"{a} and {b} {between}"
        other = "another" if a == b else "the other"
        if sides[n].all():
            spans = _extreme_rings(curve, distances, edges)
        else:
            spans = [(0, edges[1:][edges[1:] <= max(reaches[n, 0], edges[1])].max())]
        near, *far = (_where(span, unit) for span in spans)
        effects = [_how_likely(_mean_over(span, curve, distances)) for span in spans]
        what = f"at distances {near} from one, {other} is {effects[0]}"
        if far:
            what += f", but at distances {far[0]} it is {effects[1]}"
        which = "The stronger effect" if far else "The effect"
        said[int(places[n])] = f"{who}: {what}. {which} {_how_far(reaches[n], edges, unit)}."
    return said


def _extreme_rings(curve: np.ndarray, distances: np.ndarray, edges: np.ndarray) -> list[_Span]:
    """Return the rings where a curve is highest and lowest, the inner first."""
    rings = list(pairwise(edges))
    means = [_mean_over(ring, curve, distances) for ring in rings]
    return sorted({rings[np.argmax(means)], rings[np.argmin(means)]})


def _mean_over(span: _Span, curve: np.ndarray, distances: np.ndarray) -> float:
    """Average a curve over a ring's area. That much was measured, where a peak is inferred."""
    areas = np.diff(distances.clip(*span) ** 2)
    return float(np.average((curve[1:] + curve[:-1]) / 2, weights=areas))


def _where(span: _Span, unit: str) -> str:
    inner, outer = span
    return f"of {inner:g} to {outer:g}{unit}" if inner else f"up to {outer:g}{unit}"


def _how_likely(beta: float) -> str:
    """A close pair counts from both ends, so a neighbour multiplies the intensity by exp(2β)."""
    factor = np.exp(2 * beta)
    if factor >= _TWICE:
        return f"{_two_figures(factor)} times as likely"
    percent = _two_figures(min(100 * abs(factor - 1), 99))
    return f"{percent}% more likely" if factor > 1 else f"{percent}% less likely"


def _how_far(reach: np.ndarray, edges: np.ndarray, unit: str) -> str:
    best, low, high = (_two_figures(each) for each in reach)
    if reach[1] == 0 and reach[2] == np.inf:
        return "cannot be given a reach"
    if reach[1] >= edges[-1]:
        return f"reaches beyond the last ring, at {edges[-1]:g}{unit}"
    if reach[2] == np.inf:
        return f"reaches at least {low}{unit}, and perhaps beyond the last ring"
    if reach[1] == 0:
        return f"{_HALVED} within a distance of {high}{unit}, and perhaps much sooner"
    return f"{_HALVED} at a distance of {best}{unit} (95% interval: {low} to {high})"


def _two_figures(value: float) -> str:
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")
