"""Plots with a row per type: interaction matrices and covariate effects."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.display.canvas import axes_or_new, label_room, literal, name_ticks, type_codes
from multigibbs.display.findings import TITLES
from multigibbs.display.verdicts import (
    BLUE,
    COLOURS,
    FULL_SHADE_Z,
    NONE,
    ORANGE,
    SHADE,
    Verdicts,
    difference_verdicts,
    enrichment_verdicts,
    order_types,
    verdicts,
)
from multigibbs.errors import InputError
from multigibbs.schema.common import names_of
from multigibbs.schema.fit import axis_count
from multigibbs.schema.mixing import is_mixing
from multigibbs.statistics.guilds import NO_GUILD

_MARGIN = 0.8  # inches for the title and key
_TYPES_PER_PANEL = 80


def draw_matrix(
    data: xr.Dataset, order: str, types: Sequence[str] | None, interval: int, ax: Any
) -> Any:
    """Draw the matrix of verdicts."""
    found = verdicts(data, interval)
    shown = _shown(data, found, order, types)
    side = _side(len(shown)) + _MARGIN + label_room(names_of(data))
    ax = axes_or_new(ax, (side, side))
    _draw(ax, found, shown, names_of(data))
    if order == "guild":
        _mark_guilds(ax, data, found, shown)
    return ax.figure


def draw_compare(
    fit: xr.Dataset,
    tests: xr.Dataset,
    order: str,
    types: Sequence[str] | None,
    interval: int,
    axes: Any,
) -> Any:
    """Draw two matrices side by side, in the first one's order of types."""
    both = verdicts(fit), verdicts(tests, interval)
    if names_of(fit) != names_of(tests):
        raise InputError("The two results have different types. Run both on the same pattern.")
    titles = (TITLES[fit.attrs["analysis"]], "Monte Carlo rank test")
    return _side_by_side(fit, both, titles, _shown(fit, both[0], order, types), axes)


def draw_enrichment(fit: xr.Dataset, order: str, types: Sequence[str] | None, axes: Any) -> Any:
    """Draw a mixing fit's matrix beside that of the plain enrichment."""
    both, titles = (verdicts(fit), enrichment_verdicts(fit)), ("Mixing model", "Plain enrichment")
    return _side_by_side(fit, both, titles, _shown(fit, both[0], order, types), axes)


def draw_differences(study: xr.Dataset, order: str, types: Sequence[str] | None, axes: Any) -> Any:
    """Draw a study's matrix beside that of its differences."""
    both, titles = (verdicts(study), difference_verdicts(study)), ("Over the study", "Differences")
    return _side_by_side(study, both, titles, _shown(study, both[0], order, types), axes)


def _side_by_side(
    fit: xr.Dataset, both: Sequence[Verdicts], titles: Sequence[str], shown: np.ndarray, axes: Any
) -> Any:
    side = min(_side(len(shown)), 10) + _MARGIN + label_room(names_of(fit))
    axes = axes_or_new(axes, (2 * side, side + 0.3), columns=2)
    for ax, found, title in zip(axes, both, titles, strict=True):
        _draw(ax, found, shown, names_of(fit), title)
    return axes[0].figure


def draw_effects(fit: xr.Dataset, types: Sequence[str] | None) -> Any:
    """Draw each type's covariate effects."""
    import matplotlib

    data, names = fit.isel(term=slice(1, None)), names_of(fit)
    if not data.sizes["term"]:
        raise InputError("This fit has no covariates. Give some with covariates=.")
    shown = (
        np.argsort(-fit["count"].values, kind="stable")
        if types is None
        else type_codes(types, names)
    )
    panels = np.array_split(shown, -(-len(shown) // _TYPES_PER_PANEL))
    height, width = _side(len(panels[0])), 0.25 * data.sizes["term"] + 0.4 + label_room(names)
    size = (len(panels) * width + 1.6, height + 0.3 + label_room(data["term"].values.tolist()))
    axes = np.atleast_1d(axes_or_new(None, size, len(panels)))
    values = data["effect"].values
    if is_mixing(fit):  # only differences between types mean anything
        values = values - np.average(values, axis=0, weights=fit["count"].values)
    # Rare types' effects are wild, and would wash out the others.
    limit = max(np.nanquantile(np.abs(np.append(values[shown], 0)), 0.9), 1e-3)
    shades = matplotlib.colormaps["RdBu_r"].with_extremes(bad=COLOURS[-1])
    for ax, rows in zip(axes, panels, strict=True):
        image = ax.imshow(values[rows], shades, vmin=-limit, vmax=limit, aspect="auto")
        name_ticks(ax.yaxis, [names[n] for n in rows], height)
        ax.set_xticks(range(values.shape[1]), map(literal, data["term"].values), rotation=90)
        if "effect_low" in data:
            clear = ((data["effect_low"] > 0) | (data["effect_high"] < 0)).values[rows]
            ax.scatter(*np.nonzero(clear.T), 12, "black", edgecolors="white", linewidths=0.5)
    scale = "log odds,\nagainst the average point" if is_mixing(fit) else "log intensity"
    label = f"effect on {scale}" + ("\n(dot: 95% interval excludes 0)" * ("effect_low" in data))
    axes[0].figure.colorbar(image, ax=axes, label=label, extend="both", shrink=min(1, 4 / height))
    return axes[0].figure


def _side(count: int) -> float:
    return float(np.clip(2.2 + 0.075 * count, 2.8, 12.5))


def _shown(
    data: xr.Dataset, found: Verdicts, order: str, types: Sequence[str] | None
) -> np.ndarray:
    ordered = order_types(data, found, order)
    if types is None:
        fold = order == "guild" and found.tested_types.any()
        return ordered[found.tested_types[ordered]] if fold else ordered
    return ordered[np.isin(ordered, type_codes(types, names_of(data)))]


def _draw(
    ax: Any, found: Verdicts, shown: np.ndarray, names: Sequence[str], title: str = ""
) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    cells, edges = found.matrix[np.ix_(shown, shown)], np.arange(len(shown) + 1) - 0.5
    lines = (
        {"edgecolors": "#EEEEEE", "linewidth": 0.4} if len(shown) <= 100 else {"rasterized": True}
    )
    ax.pcolormesh(edges, edges, cells, cmap=ListedColormap(COLOURS), vmin=-0.5, vmax=4.5, **lines)
    ax.set(aspect="equal", ylim=edges[[-1, 0]], ylabel=found.axes[0], xlabel=found.axes[1])
    inches = min(ax.get_subplotspec().get_position(ax.figure).size * ax.figure.get_size_inches())
    for axis in (ax.xaxis, ax.yaxis):
        name_ticks(axis, [names[n] for n in shown], max(inches, 1))
    keys = [
        Patch(facecolor=COLOURS[n], edgecolor="#888888", label=literal(found.legend[n], 36))
        for n in np.unique(cells)
        if n != NONE or not cells.any()
    ]
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 2 if inches < 6 else 4}
    ax.legend(handles=keys, title=title, frameon=False, title_fontsize="large", **place)


def _mark_guilds(ax: Any, data: xr.Dataset, found: Verdicts, shown: np.ndarray) -> None:
    """Shade the pairs that were not chosen by their z, frame the guilds and ring specific pairs."""
    from matplotlib.colors import to_rgba_array
    from matplotlib.patches import Rectangle

    notes = [f"{len(found.matrix) - len(shown):,} types not shown"] * (
        len(shown) < len(found.matrix)
    )
    if axis_count(data):
        z, specific = np.zeros((2, *found.matrix.shape))
        for values, name in ((z, "z"), (specific, "specific")):
            by_pair = np.nan_to_num(data[name].values) * (found.first != found.second)
            values[found.first, found.second] = values[found.second, found.first] = by_pair
        z, specific = (
            each[np.ix_(shown, shown)] for each in (z * (found.matrix == NONE), specific)
        )
        shades = to_rgba_array([BLUE, ORANGE])[1 * (z > 0)]
        shades[..., 3] = SHADE * np.minimum(np.abs(z) / FULL_SHADE_Z, 1)
        ax.imshow(shades, interpolation="nearest", zorder=2)
        ax.scatter(*np.nonzero(specific), 70, "none", edgecolors="black", linewidths=1, zorder=4)
        notes += ["pale: not chosen, shaded by z", "rings: specific", "frames: guilds"]
    guild = data["guild"].values[shown]
    for number in np.unique(guild[guild != NO_GUILD]):
        start, size = (guild == number).argmax() - 0.5, (guild == number).sum()
        ax.add_patch(Rectangle((start, start), size, size, fill=False, linewidth=1, zorder=3))
        place = {"xy": (1.005, start + size / 2), "xycoords": ax.get_yaxis_transform()}
        ax.annotate(str(number), va="center", **place)
    ax.set_xlabel("; ".join(notes), fontsize="small", wrap=True)
