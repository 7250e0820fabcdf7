"""Plots of the shared axes: where they lie, and where the types lie along them."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.display.axes import describe_axis, guild_members, require_axes, why_no_axes
from multigibbs.display.canvas import MARKERS, axes_or_new, draw_message, draw_window, label_points
from multigibbs.display.report_figures import packed_shades, rounded
from multigibbs.display.verdicts import PALETTE
from multigibbs.errors import InputError
from multigibbs.schema.common import names_of, window_of
from multigibbs.schema.fit import axis_count
from multigibbs.statistics.guilds import NO_GUILD

_MAP_LIMIT = 3.0  # standard deviations, at the ends of the colour scale
_PANEL = 6.0  # inches


def axes_figure(fit: xr.Dataset) -> dict[str, Any]:
    """Return the report's loadings, guilds, and maps."""
    maps = fit["axis_map"].values / _MAP_LIMIT
    return {
        "loadings": rounded(fit["loading"].values.T),
        "guilds": [members.tolist() for members in guild_members(fit)],
        "maps": [packed_shades(each) for each in maps],
        "shape": maps.shape[1:],
    }


def draw_axis_maps(fit: xr.Dataset) -> Any:
    """Map every axis."""
    import matplotlib.pyplot

    require_axes(fit)
    count = axis_count(fit)
    window = window_of(fit)
    if not count:
        return draw_message(why_no_axes(fit), None)
    columns = 1 if count == 1 else 2 if window.width > 1.3 * window.height else min(count, 3)
    rows = -(-count // columns)
    scale = min(_PANEL / window.width, 0.7 * _PANEL / window.height)
    width, height = max(window.width * scale, 3.5), max(window.height * scale, 1)
    size = (columns * (width + 0.7) + 1.2, rows * (height + 1.1))
    figure, axes = matplotlib.pyplot.subplots(
        rows, columns, figsize=size, layout="constrained", squeeze=False
    )
    look = {"vmin": -_MAP_LIMIT, "vmax": _MAP_LIMIT, "origin": "lower", "extent": window.bounds}
    for n, ax in enumerate(axes.flat):
        if n >= count:
            ax.remove()
            continue
        image = ax.imshow(fit["axis_map"].values[n], "RdBu_r", **look)
        draw_window(ax, window)
        ax.set_title(fill(describe_axis(fit, n), int(13 * width)), fontsize=10, parse_math=False)
    label = "standard deviations\n(red: the end named last)"
    figure.colorbar(image, ax=list(axes.flat[:count]), label=label, shrink=min(0.8, 3.5 / size[1]))
    return figure


def draw_ordination(fit: xr.Dataset, along: Sequence[int] | None, ax: Any) -> Any:
    """Place the types on two axes, or on one against their abundance."""
    require_axes(fit)
    if not axis_count(fit):
        return draw_message(why_no_axes(fit), ax)
    numbers = _chosen_axes(axis_count(fit), along)
    x, *second = (fit["loading"].values[:, n - 1] for n in numbers)
    y = second[0] if second else fit["count"].values
    ax = axes_or_new(ax, (8.5, 6.5))
    for n, members in enumerate(guild_members(fit)):
        look = {"marker": MARKERS[n % len(MARKERS)], "label": f"guild {n + 1} ({len(members)})"}
        ax.scatter(x[members], y[members], 30, PALETTE[n], linewidths=0, zorder=3, **look)
    unsure = (fit["guild"].values == NO_GUILD) & ~np.isnan(x)
    if unsure.any():
        label = f"no guild ({unsure.sum()})"
        ax.scatter(x[unsure], y[unsure], 14, "#BBBBBB", linewidths=0, zorder=2, label=label)
    ax.axvline(0, color="#DDDDDD", linewidth=0.8)
    if second:
        ax.axhline(0, color="#DDDDDD", linewidth=0.8)
        ax.set(xlabel=f"axis {numbers[0]}", ylabel=f"axis {numbers[1]}")
    else:
        ax.set(xlabel=f"axis {numbers[0]}", ylabel="points", yscale="log")
    ax.margins(0.1)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    distance = np.hypot(x, y) if second else np.abs(x)
    outward = np.argsort(-np.nan_to_num(distance), kind="stable")
    names = names_of(fit)
    label_points(ax, [(names[i], x[i], y[i]) for i in outward if not np.isnan(x[i])])
    return ax.figure


def _chosen_axes(count: int, along: Any) -> list[int]:
    if along is None:
        return [1, 2][:count]
    numbers = np.atleast_1d(along).tolist()
    if len(numbers) not in (1, 2) or not all(n in range(1, count + 1) for n in numbers):
        raise InputError(f"along takes one or two axes' numbers, from 1 to {count}, not {along!r}.")
    return [int(n) for n in numbers]
