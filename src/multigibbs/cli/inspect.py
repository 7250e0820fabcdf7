"""``multigibbs inspect``."""

from pathlib import Path
from typing import Annotated

import numpy as np
import xarray as xr
from typer import Option

from multigibbs.cli.flags import File, Maps, Reading
from multigibbs.display.files import write_bytes
from multigibbs.display.map_plots import picture_of_pattern
from multigibbs.errors import InputError, some_of
from multigibbs.geometry.maps import (
    cell_edges,
    cells_in_window,
    has_value,
    is_categorical,
    sample_maps,
    spacing,
)
from multigibbs.geometry.pattern import Pattern, has_guessed_window
from multigibbs.geometry.window import Window
from multigibbs.readers.maps.covariates import MAX_COVARIATES, prepare_maps
from multigibbs.readers.points.source_record import FIRST_LINES, UNUSED

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def inspect(
    file: File,
    plot: Annotated[
        Path | None,
        Option(help="Draw the points in the window: a PNG, PDF or SVG file.", metavar="FILE"),
    ] = None,
    *,
    reading: Reading,
    maps: Maps,
) -> None:
    """Show what is read from a table and any maps, what is dropped and why."""
    if plot is not None and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot takes a file that ends in {some_of(_PICTURES)}, not {plot.name}.")
    pattern = reading.pattern(file)
    _show_pattern(pattern)
    if plot is not None:
        write_bytes(plot, picture_of_pattern(pattern, plot.suffix[1:].lower()))
        print(f"Drew the points in {plot}")
    if (covariates := maps.read(pattern.window, reading)) is not None:
        _show_maps(covariates, pattern.window)
        _show_use_in_a_fit(covariates, pattern)


def _show_pattern(pattern: Pattern) -> None:
    window = f"{pattern.window} (guessed)" if has_guessed_window(pattern) else str(pattern.window)
    source = {**pattern.source, "window": window}
    unused = source.pop(UNUSED, {})
    first_lines = source.pop(FIRST_LINES, {})
    if unused:
        source["not used"] = some_of((f"{name} ({role}?)" for name, role in unused.items()), 30)
    for key, value in source.items():
        print(f"{key + ':':<14} {value}")
    print(f"\nKept {len(pattern):,} points of {len(pattern.type_names):,} types.")
    for reason, count in pattern.dropped.items():
        print(f"Dropped {count:,}: {reason}. The first is on line {first_lines[reason]}.")
    for axis, values in (("x", pattern.x), ("y", pattern.y), ("z", pattern.z)):
        if values is not None:
            print(f"{axis}: {values.min():.10g} to {values.max():.10g}, mean {values.mean():.10g}")
    order = np.argsort(-pattern.counts, kind="stable")
    print(
        "Types:", some_of((f"{pattern.type_names[n]} ({pattern.counts[n]:,})" for n in order), 40)
    )


def _show_maps(maps: xr.Dataset, window: Window) -> None:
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
