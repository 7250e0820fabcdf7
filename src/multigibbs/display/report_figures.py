"""The numbers from which the report draws its maps of points and a pair's interaction."""

import base64
from typing import Any

import numpy as np
import xarray as xr

from multigibbs.display.map_plots import TYPES_IN_COLOUR
from multigibbs.display.reaches import has_curves, sentences
from multigibbs.geometry.pattern import Pattern
from multigibbs.geometry.window import rings_of
from multigibbs.runtime.seeds import stream

MOST_POINTS = 400_000  # about 3 MB of the page
_STEPS = 4095  # across the window: finer than any screen's map
_OUTSIDE = -128  # the shade of a cell with no value


def pattern_figure(
    pattern: Pattern, kept: np.ndarray | None = None, most: int = MOST_POINTS
) -> dict[str, Any]:
    """Return the points, or some ``kept``, type by type, and the outline, as shares of its box."""
    window = pattern.window
    kept = np.arange(len(pattern)) if kept is None else kept
    if len(kept) > most:
        kept = stream(0, "report").choice(kept, most, replace=False)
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


def pair_figures(
    fit: xr.Dataset, estimated: np.ndarray, rows: np.ndarray
) -> dict[int, dict[str, Any]]:
    """Return the steps and any curve of each ``estimated`` pair, by its place among ``rows``."""
    places = np.flatnonzero(estimated[rows])
    names = {"range": "edges", "beta": "beta", "beta_low": "low", "beta_high": "high"}
    arrays = {key: fit[name].values[rows[places]] for name, key in names.items() if name in fit}
    if "beta_separated" in fit:
        arrays["unbounded"] = 1.0 * fit["beta_separated"].values[rows[places]]
    listed = {key: rounded(values) for key, values in arrays.items()}
    figures = {int(row): {key: listed[key][n] for key in listed} for n, row in enumerate(places)}
    if has_curves(fit):
        curves = _curves(fit)
        for row, figure in figures.items():
            figure |= curves[rows[row]]
    return figures


def _curves(fit: xr.Dataset) -> dict[int, dict[str, Any]]:
    """Return each chosen pair's sentence, and rows of distance, curve and the band's two edges."""
    distances = fit["distance"].values
    lines = np.stack([fit[name].values for name in ("curve", "curve_low", "curve_high")], axis=2)
    return {
        pair: {"words": words, "curve": rounded(np.column_stack([distances, own]))}
        for (pair, words), own in zip(sentences(fit).items(), lines, strict=True)
    }


def rounded(table: np.ndarray) -> list[list[float | None]]:
    """Round a table to four figures for JSON, which has no NaN."""
    return [[float(f"{v:.4g}") if np.isfinite(v) else None for v in row] for row in table.tolist()]


def packed(values: np.ndarray, dtype: str) -> str:
    """Return an array's bytes as text, for a script's typed array."""
    return base64.b64encode(values.astype(dtype).tobytes()).decode()


def packed_shades(shades: np.ndarray) -> str:
    """Return a map (y, x) for the script's `drawShades`. Its colours are full at -1 and 1."""
    levels = np.rint(127 * np.clip(shades[::-1], -1, 1))
    return packed(np.nan_to_num(levels, nan=_OUTSIDE), "i1")
