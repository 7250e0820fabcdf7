"""The numbers from which the report draws its maps, its ordination and a pair's interaction."""

import base64
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.display.axes import guild_members
from multigibbs.display.axis_plots import MAP_LIMIT
from multigibbs.display.map_plots import TYPES_IN_COLOUR
from multigibbs.geometry.pattern import Pattern
from multigibbs.geometry.window import rings_of
from multigibbs.runtime.seeds import stream
from multigibbs.schema.common import OK
from multigibbs.schema.mixing import is_mixing
from multigibbs.schema.study import is_study

MOST_POINTS = 400_000  # about 3 MB of the page
_STEPS = 4095  # across the window: finer than any screen's map
_OUTSIDE = -128


def pattern_figure(pattern: Pattern, kept: np.ndarray | None = None) -> dict[str, Any]:
    """Return the points, or some ``kept``, type by type, and the outline, as shares of its box."""
    window, kept = pattern.window, np.arange(len(pattern)) if kept is None else kept
    if len(kept) > MOST_POINTS:
        kept = stream(0, "report").choice(kept, MOST_POINTS, replace=False)
    kept = kept[np.argsort(pattern.codes[kept], kind="stable")]
    size = np.array([window.width, window.height])
    rings = rings_of(window.local.simplify(size.max() / _STEPS))
    return {
        "bounds": window.bounds,
        "rings": [(ring / size).round(4).tolist() for ring in rings],
        "points": packed(np.rint(pattern.xy[kept] / size * _STEPS), "<u2"),
        "steps": _STEPS,
        "starts": np.searchsorted(pattern.codes[kept], np.arange(len(pattern.counts) + 1)).tolist(),
        "commonest": np.argsort(-pattern.counts, kind="stable")[:TYPES_IN_COLOUR].tolist(),
    }


def axes_figure(fit: xr.Dataset) -> dict[str, Any]:
    """Return the loadings, the guilds, and the maps from -127 to 127 over the colour scale."""
    maps = np.rint(127 * np.clip(fit["axis_map"].values / MAP_LIMIT, -1, 1))
    return {
        "loadings": _plain(fit["loading"].values.T),
        "guilds": [members.tolist() for members in guild_members(fit)],
        "maps": [packed(np.nan_to_num(each[::-1], nan=_OUTSIDE), "i1") for each in maps],
        "shape": maps.shape[1:],
    }


def pair_figures(fit: xr.Dataset, rows: np.ndarray) -> dict[int, dict[str, Any]]:
    """Return the steps of each pair that has estimates, by its place among ``rows``."""
    estimated = fit["status"] == OK if is_mixing(fit) else fit["selected"]
    estimated = fit["beta"].notnull().any("step") if is_study(fit) else estimated
    places = np.flatnonzero(estimated.values[rows])
    names = {"range": "edges", "beta": "beta", "beta_low": "low", "beta_high": "high"}
    arrays = {key: fit[name].values[rows[places]] for name, key in names.items() if name in fit}
    if "beta_separated" in fit:
        arrays["unbounded"] = 1.0 * fit["beta_separated"].values[rows[places]]
    listed = {key: _plain(values) for key, values in arrays.items()}
    return {int(row): {key: listed[key][n] for key in listed} for n, row in enumerate(places)}


def _plain(table: np.ndarray) -> list[list[float | None]]:
    """Round a table to four figures for JSON, which has no NaN."""
    return [[float(f"{v:.4g}") if np.isfinite(v) else None for v in row] for row in table.tolist()]


def packed(values: np.ndarray, dtype: str) -> str:
    """Return an array's bytes as text, for a script's typed array."""
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
