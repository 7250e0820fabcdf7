"""Plots of a change between censuses."""

from typing import Any

import numpy as np
import xarray as xr

from multigibbs.display.canvas import axes_or_new, draw_message, draw_window, label_points, map_size
from multigibbs.display.change_figures import (
    FULL_RATIO,
    SCALES,
    OwnKind,
    death_map,
    own_kind_effects,
)
from multigibbs.display.verdicts import COLOURS, NONE
from multigibbs.schema.common import window_of

_LABELS = ("not selected", "harmed", "helped")


def draw_own_kind(data: xr.Dataset) -> Any:
    """Draw each type's own-kind effect against its abundance, for each outcome."""
    panels = own_kind_effects(data)
    if not panels:
        return draw_message("No type's own kind could be tested.", None)
    axes = np.atleast_1d(axes_or_new(None, (5.5 * len(panels), 4.4), len(panels)))
    for ax, panel in zip(axes, panels, strict=True):
        _draw_panel(ax, panel)
    for ax, panel in zip(axes, panels, strict=True):
        chosen = panel.types[panel.types["selected"]]
        label_points(ax, list(chosen[["focal", "count", "beta"]].itertuples(index=False)))
    return axes[0].figure


def _draw_panel(ax: Any, panel: OwnKind) -> None:
    ax.axhline(0, color="#444444", linewidth=0.8)
    ax.axhspan(panel.mean["low"], panel.mean["high"], color="black", alpha=0.12, linewidth=0)
    ax.axhline(panel.mean["beta"], color="black", linestyle="--", linewidth=1, label="mean")
    for verdict, types in panel.types.groupby("verdict"):
        colour = "#888888" if verdict == NONE else COLOURS[verdict]
        ax.vlines(types["count"], types["low"], types["high"], colour, linewidth=0.8, alpha=0.4)
        beta = types["beta"].clip(*panel.limits)
        is_within = beta == types["beta"]
        look = {"s": 16, "zorder": 3, "clip_on": False}
        ax.scatter(
            types["count"][is_within], beta[is_within], c=colour, label=_LABELS[verdict], **look
        )
        ax.scatter(
            types["count"][~is_within], beta[~is_within], c="white", edgecolors=colour, **look
        )
    ax.set(xscale="log", ylim=panel.limits, ylabel=SCALES[panel.outcome])
    ax.set_xlabel("trees of the type\nlines: 95% intervals; hollow: beyond the frame")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, fontsize="small")


def draw_deaths(data: xr.Dataset, ax: Any) -> Any:
    """Map where more trees died than the plot's average, and where fewer."""
    from matplotlib.colors import LogNorm

    ratio, rate = death_map(data)
    if np.isnan(rate):
        return draw_message("No tree died, or all did, so there is nothing to map.", ax)
    window = window_of(data)
    ax = axes_or_new(ax, map_size(window))
    limits = (1 / FULL_RATIO, FULL_RATIO)
    image = ax.imshow(
        ratio.clip(*limits), "RdBu_r", LogNorm(*limits), origin="lower", extent=window.bounds
    )
    draw_window(ax, window)
    label = f"deaths, over the plot's {-np.expm1(-rate):.1%} a year"
    bar = ax.figure.colorbar(image, ax=ax, label=label, shrink=0.8, extend="both")
    bar.set_ticks([1 / 3, 1 / 2, 1, 2, 3], labels=["1/3", "1/2", "1", "2", "3"])
    bar.minorticks_off()
    return ax.figure
