"""Plots in space: the pattern, and a type's fitted intensity."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.display.canvas import (
    MARKERS,
    axes_or_new,
    draw_window,
    literal,
    map_size,
    type_codes,
)
from multigibbs.display.verdicts import PALETTE
from multigibbs.errors import InputError
from multigibbs.geometry.pattern import Pattern
from multigibbs.gibbs.fitted import fitted_model, log_intensity
from multigibbs.schema.common import pattern_from_dataset

TYPES_IN_COLOUR = 7
_PIXELS = 300


def draw_pattern(pattern: Pattern, types: Sequence[str] | None, ax: Any) -> Any:
    """Map the points: a few types in colour, and the rest in grey."""
    names = pattern.type_names
    counts = pattern.counts
    shown = (
        np.argsort(-counts, kind="stable")[:TYPES_IN_COLOUR]
        if types is None
        else type_codes(types, names)
    )
    ax = axes_or_new(ax, map_size(pattern.window))
    rest = ~np.isin(pattern.codes, shown)
    style = {"linewidths": 0, "rasterized": len(pattern) > 5000}
    size = float(np.clip(25_000 / max(counts[shown].sum(), 1), 0.5, 22))
    keys = []
    labels = []
    for n, code in enumerate(shown):
        own = pattern.codes == code
        marker = MARKERS[n % len(MARKERS)] if size > 6 else MARKERS[0]
        look = {"color": PALETTE[n % TYPES_IN_COLOUR], "marker": marker}
        keys.append(ax.scatter(pattern.x[own], pattern.y[own], size, zorder=2, **look, **style))
        labels.append(f"{literal(names[code])} ({counts[code]:,})")
    if rest.any():
        faint = min(size / 3, 20_000 / rest.sum())
        keys.append(
            ax.scatter(pattern.x[rest], pattern.y[rest], faint, "#C8C8C8", zorder=1, **style)
        )
        labels.append(f"{len(names) - len(shown)} other types ({rest.sum():,})")
    draw_window(ax, pattern.window)
    legend = ax.legend(keys, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for handle in legend.legend_handles:
        handle.set_sizes([30])
    return ax.figure


def picture_of_pattern(pattern: Pattern, format: str) -> bytes:
    """Return a map of the points as an image file's content. It needs no screen."""
    from matplotlib.figure import Figure

    ax = Figure(map_size(pattern.window), layout="compressed").add_subplot()
    ax.set_title(f"{literal(pattern.source.get('file', ''))}: {len(pattern):,} points", loc="left")
    content = io.BytesIO()
    draw_pattern(pattern, None, ax).savefig(content, format=format, dpi=150, bbox_inches="tight")
    return content.getvalue()


def draw_intensity(fit: xr.Dataset, type: str, interactions: bool, ax: Any) -> Any:
    """Map a type's fitted intensity under its points."""
    from matplotlib.colors import LogNorm

    points = pattern_from_dataset(fit)
    window = points.window
    code = int(type_codes(type, points.type_names)[0])
    if not fit["data_rows"].values[code]:
        raise InputError(
            f"{type!r} has no points beyond the border, so it has no fitted intensity."
        )
    size = np.array([window.width, window.height])
    shape = np.ceil(_PIXELS * size / size.max()).astype(int)
    xy = (np.indices(shape).reshape(2, -1).T + 0.5) * size / shape
    model = fitted_model(fit)
    values = np.exp(log_intensity(model, points, code, xy, interactions)).reshape(shape).T
    low, high = np.quantile(values[values > 0], [0.005, 0.995])
    ax = axes_or_new(ax, map_size(window))
    norm = LogNorm(max(low, high / 1e3) / 1.05, high * 1.05)
    image = ax.imshow(values, "cividis", norm, origin="lower", extent=window.bounds)
    own = points.codes == code
    dot = float(np.clip(5000 / own.sum(), 0.3, 20))
    ax.scatter(
        points.x[own],
        points.y[own],
        dot,
        "white",
        edgecolors="black",
        linewidths=min(dot / 12, 0.6),
    )
    draw_window(ax, window)
    what = "conditional intensity" if interactions else "trend"
    ax.set_title(f"{literal(type)}: fitted {what}")
    ax.figure.colorbar(image, ax=ax, label="points per unit area", shrink=0.8)
    return ax.figure
