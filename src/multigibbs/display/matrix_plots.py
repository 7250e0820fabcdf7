"""Plots with a row per type: interaction matrices and covariate effects."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.display.analysis import Analysis
from multigibbs.display.canvas import axes_or_new, label_room, literal, name_ticks, type_codes
from multigibbs.display.ordering import type_order
from multigibbs.display.verdicts import (
    BLUE,
    COLOURS,
    FULL_SHADE_Z,
    FULL_SIZE,
    NONE,
    ORANGE,
    SHADE,
    Verdicts,
)
from multigibbs.errors import InputError
from multigibbs.schema.common import names_of
from multigibbs.schema.fit import axis_count
from multigibbs.statistics.guilds import NO_GUILD

_MARGIN = 0.8  # inches for the title and key
_TYPES_PER_PANEL = 80


def draw_matrix(
    analysis: Analysis, order: str, types: Sequence[str] | None, interval: int, ax: Any
) -> Any:
    """Draw the matrix of verdicts."""
    found = analysis.verdicts(interval)
    names = names_of(analysis.data)
    shown = _shown(analysis, found, order, types)
    side = _side(len(shown)) + _MARGIN + label_room(names)
    ax = axes_or_new(ax, (side, side))
    _draw(ax, found, shown, names)
    _mark_specific(ax, analysis.specific(), shown)
    if order == "guild":
        _mark_guilds(ax, analysis.data, found, shown)
    return ax.figure


def draw_compare(
    fit: Analysis,
    tests: Analysis,
    order: str,
    types: Sequence[str] | None,
    interval: int,
    axes: Any,
) -> Any:
    """Draw two results' matrices side by side."""
    both = {fit.title: fit.verdicts(), "Monte Carlo rank test": tests.verdicts(interval)}
    if names_of(fit.data) != names_of(tests.data):
        raise InputError("The two results have different types. Run both on the same pattern.")
    return _side_by_side(fit, both, order, types, axes)


def draw_views(analysis: Analysis, order: str, types: Sequence[str] | None, axes: Any) -> Any:
    """Draw the result's last two matrices, or its only one."""
    matrices = {view.name.capitalize(): view.found for view in analysis.views()[-2:]}
    return _side_by_side(analysis, matrices, order, types, axes)


def _side_by_side(
    analysis: Analysis,
    both: dict[str, Verdicts],
    order: str,
    types: Sequence[str] | None,
    axes: Any,
) -> Any:
    """Both take the first one's order of types."""
    names = names_of(analysis.data)
    shown = _shown(analysis, next(iter(both.values())), order, types)
    side = min(_side(len(shown)), 10) + _MARGIN + label_room(names)
    axes = np.atleast_1d(axes_or_new(axes, (len(both) * side, side + 0.3), len(both)))
    for ax, (title, found) in zip(axes, both.items(), strict=True):
        _draw(ax, found, shown, names, title)
    _mark_specific(axes[0], analysis.specific(), shown)
    return axes[0].figure


def draw_effects(analysis: Analysis, types: Sequence[str] | None) -> Any:
    """Draw each type's covariate effects."""
    import matplotlib

    data = analysis.data.isel(term=slice(1, None))
    names = names_of(data)
    if not data.sizes["term"]:
        raise InputError("This fit has no covariates. Give some with covariates=.")
    shown = (
        np.argsort(-data["count"].values, kind="stable")
        if types is None
        else type_codes(types, names)
    )
    panels = np.array_split(shown, -(-len(shown) // _TYPES_PER_PANEL))
    height = _side(len(panels[0]))
    width = 0.25 * data.sizes["term"] + 0.4 + label_room(names)
    size = (len(panels) * width + 1.6, height + 0.3 + label_room(data["term"].values.tolist()))
    axes = np.atleast_1d(axes_or_new(None, size, len(panels)))
    values, scale = analysis.covariate_effects()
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
    label = f"effect on {scale}"
    if "effect_low" in data:
        label += "\n(dot: 95% interval excludes 0)"
    axes[0].figure.colorbar(image, ax=axes, label=label, extend="both", shrink=min(1, 4 / height))
    return axes[0].figure


def _side(count: int) -> float:
    return float(np.clip(2.2 + 0.075 * count, 2.8, 12.5))


def _shown(
    analysis: Analysis, found: Verdicts, order: str, types: Sequence[str] | None
) -> np.ndarray:
    ordered = type_order(analysis, found, order)
    if types is None:
        fold = (order == "guild" or found.unfolded is not None) and found.tested_types.any()
        return ordered[found.tested_types[ordered]] if fold else ordered
    return ordered[np.isin(ordered, type_codes(types, names_of(analysis.data)))]


def _draw(
    ax: Any, found: Verdicts, shown: np.ndarray, names: Sequence[str], title: str = ""
) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    cells = found.matrix[np.ix_(shown, shown)]
    edges = np.arange(len(shown) + 1) - 0.5
    lines = (
        {"edgecolors": "#EEEEEE", "linewidth": 0.4} if len(shown) <= 100 else {"rasterized": True}
    )
    ax.set_xlabel(found.sides[1])
    colours = {"cmap": ListedColormap(COLOURS), "vmin": -0.5, "vmax": 4.5}
    if found.sizes is not None:
        colours["alpha"] = _by_types(found, found.opacities, 1)[np.ix_(shown, shown)]
        ax.set_xlabel(f"paler: smaller; full colour: |β| surely above {FULL_SIZE}", size="small")
    ax.pcolormesh(edges, edges, cells, **colours, **lines)
    ax.set(aspect="equal", ylim=edges[[-1, 0]], ylabel=found.sides[0])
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


def _by_types(found: Verdicts, values: np.ndarray, otherwise: float) -> np.ndarray:
    """Put the values of unordered pairs in a matrix."""
    matrix = np.full(found.matrix.shape, float(otherwise))
    matrix[found.first, found.second] = matrix[found.second, found.first] = values
    return matrix


def _mark_specific(ax: Any, specific: Verdicts | None, shown: np.ndarray) -> None:
    """Put a dot on each pair that holds within niches, in the colour of its sign and size there."""
    from matplotlib.colors import to_rgba_array

    if specific is None:
        return
    cells = np.ix_(shown, shown)
    places = np.nonzero(_by_types(specific, specific.found, 0)[cells])
    colours = to_rgba_array(COLOURS)[specific.matrix[cells][places], :3]
    opacities = _by_types(specific, specific.opacities, 1)[cells][places][:, None]
    area = (0.45 * 72 * _side(len(shown)) / len(shown)) ** 2
    paled = 1 - opacities * (1 - colours)
    ax.scatter(*places[::-1], min(area, 150), paled, edgecolors="black", linewidths=0.6, zorder=4)
    ax.set_xlabel(f"{ax.get_xlabel()}\nsquares: without niches; dots: specific, within them")


def _mark_guilds(ax: Any, data: xr.Dataset, found: Verdicts, shown: np.ndarray) -> None:
    """Shade the pairs that were not chosen by their z, frame the guilds and ring specific pairs."""
    from matplotlib.colors import to_rgba_array
    from matplotlib.patches import Rectangle

    notes = []
    if len(shown) < len(found.matrix):
        notes.append(f"{len(found.matrix) - len(shown):,} types not shown")
    if axis_count(data):
        between = found.first != found.second
        z, specific = (
            _by_types(found, np.nan_to_num(data[name].values) * between, 0)[np.ix_(shown, shown)]
            for name in ("z", "specific")
        )
        z[found.matrix[np.ix_(shown, shown)] != NONE] = 0
        shades = to_rgba_array([BLUE, ORANGE])[1 * (z > 0)]
        shades[..., 3] = SHADE * np.minimum(np.abs(z) / FULL_SHADE_Z, 1)
        ax.imshow(shades, interpolation="nearest", zorder=2)
        ax.scatter(*np.nonzero(specific), 70, "none", edgecolors="black", linewidths=1, zorder=4)
        notes += ["pale: not chosen, shaded by z", "circles: specific", "frames: guilds"]
    guild = data["guild"].values[shown]
    for number in np.unique(guild[guild != NO_GUILD]):
        start = (guild == number).argmax() - 0.5
        size = (guild == number).sum()
        ax.add_patch(Rectangle((start, start), size, size, fill=False, linewidth=1, zorder=3))
        place = {"xy": (1.005, start + size / 2), "xycoords": ax.get_yaxis_transform()}
        ax.annotate(str(number), va="center", **place)
    ax.set_xlabel("; ".join(notes), fontsize="small", wrap=True)
