"""What ``inspect`` says of maps."""

import numpy as np
import xarray as xr

from multigibbs.errors import some_of
from multigibbs.geometry.maps import (
    cell_edges,
    cells_in_window,
    has_value,
    is_categorical,
    sample_maps,
    spacing,
)
from multigibbs.geometry.pattern import Pattern
from multigibbs.geometry.window import Window
from multigibbs.readers.maps.covariates import MAX_COVARIATES, prepare_maps


def show_maps(maps: xr.Dataset, pattern: Pattern) -> None:
    """Print the maps' grid and values, and what a fit of the pattern would make of them."""
    _show_grid(maps, pattern.window)
    _show_use_in_a_fit(maps, pattern)


def _show_grid(maps: xr.Dataset, window: Window) -> None:
    width, height = spacing(maps)
    inside = cells_in_window(maps, window)
    (left, right), (bottom, top) = (cell_edges(maps[axis].values)[[0, -1]] for axis in "xy")
    print(
        f"\nMaps: {maps.sizes['x']:,} by {maps.sizes['y']:,} cells of {width:g} by {height:g}, "
        f"over {left:.10g} to {right:.10g} by {bottom:.10g} to {top:.10g}."
    )
    for name, layer in maps.items():
        print(f"{name}: {_describe(layer, inside)}")


def _describe(layer: xr.DataArray, inside: np.ndarray) -> str:
    known = has_value(layer)
    values = layer.values[inside & known]
    parts = []
    if len(values) and is_categorical(layer):
        levels = zip(*np.unique(values, return_counts=True), strict=True)
        parts.append(some_of((f"{level} ({cells:,} cells)" for level, cells in levels), 12))
    elif len(values):
        parts.append(f"{values.min():.6g} to {values.max():.6g}")
    if "variance_share" in layer.attrs:
        parts.append(f"{layer.attrs['variance_share']:.1%} of the maps' variance")
    if gaps := (inside & ~known).sum():
        parts.append(f"{gaps:,} cell(s) missing")
    return "; ".join(parts)


def _show_use_in_a_fit(maps: xr.Dataset, pattern: Pattern) -> None:
    """Prepare the maps as a fit does, so that its warnings and refusals show here too."""
    terms = prepare_maps(maps, pattern.window, [])
    print("A fit's covariates:", some_of(terms or ["none"], MAX_COVARIATES))
    if terms is not None:
        in_gaps = np.isnan(sample_maps(terms, pattern.xy + pattern.window.origin)).any(axis=0)
        print(
            f"{in_gaps.sum():,} of {len(pattern):,} points lie in gaps of the maps or beyond them."
        )
