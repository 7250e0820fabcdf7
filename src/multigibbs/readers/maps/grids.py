"""One source of maps as an xarray grid: a table of cells, a raster, a matrix or xarray."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.errors import InputError, announce, some_of
from multigibbs.geometry.maps import SEEN_THE_DATA, is_categorical, spacing
from multigibbs.geometry.window import Window
from multigibbs.readers.formats.choosing import choose
from multigibbs.readers.formats.content_kinds import Content, Request
from multigibbs.readers.formats.dispatch import load_contents, name_of
from multigibbs.readers.maps.matrices import matrix_in, spread_over
from multigibbs.readers.maps.nodata import with_gaps
from multigibbs.readers.projections import crs_of_map
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.coordinates import choose_axes, header_test
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import categories, labels, looks_numeric, numbers

MAX_LEVELS = 30
_AXIS_MAP = "axis_map"  # its name outlasts formats that keep no attributes
_CIRCULAR = (
    "An axis map was made from a pattern's own points. As a covariate for the same points, or a "
    "later census of them, it has seen the data: its effects are overstated, real links can vanish "
    "and p-values do not hold. To allow for the axes, use the first fit's 'specific' column."
)
_IDENTIFIER = re.compile(r"(.*id|plot|quadrat|index|row|no|tag|unnamed\d*|)")


@dataclass(frozen=True)
class GridOptions:
    """How to read a table of cells. `read_maps` describes each field."""

    x: str | None = None
    y: str | None = None
    keep: Sequence[str] | None = None
    table: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    rows: str | None = None


def load_grid(
    source: Any, options: GridOptions, window: Window | None, notes: list[str]
) -> xr.Dataset:
    """Return maps on dimensions (y, x), both increasing. Categories are text, "" in gaps."""
    file = "the maps" if isinstance(source, xr.Dataset | xr.DataArray) else name_of(source)
    found, name = _content(source, file, options)
    if isinstance(found, Table) and found.matrix is not None:
        found = matrix_in(found, options.decimal)
        found = found.rename(name) if isinstance(found, xr.DataArray) else found
    if isinstance(found, Table):
        if _AXIS_MAP in found.frame:
            announce(_CIRCULAR, notes)
        return _from_table(found, options, notes)
    if isinstance(found, np.ndarray):
        found = spread_over(found, name, file, options.rows, window, notes)
    return _tidy(_unstack_axes(found, notes), file, options)


def _content(source: Any, file: str, options: GridOptions) -> tuple[Any, str]:
    """Return what a source holds that is a map, and the name to use if it has none."""
    if isinstance(source, xr.Dataset | xr.DataArray):
        return source, "map"
    if isinstance(source, np.ndarray):
        return np.ma.filled(source.astype(np.float64), np.nan), "map"
    request = Request(header_test(options.x, options.y), options.encoding, maps=True)

    def fitness(content: Content) -> int:
        if isinstance(content, Table):
            return 0 if content.outline else 1 + request.is_header(list(content.frame))
        return 2 if isinstance(content, xr.Dataset) else int(isinstance(content, np.ndarray))

    contents = load_contents(source, request)
    found = choose(contents, file, "map", fitness, options.table)
    key = next(key for key, content in contents.items() if content is found)
    return found, key if key and isinstance(found, np.ndarray) else file.partition(".")[0]


def _unstack_axes(source: xr.Dataset | xr.DataArray, notes: list[str]) -> xr.Dataset | xr.DataArray:
    """Warn of a fit's own axis maps, and give each axis a layer. Other maps pass untouched."""
    layers = [source] if isinstance(source, xr.DataArray) else list(source.values())
    marked = any(SEEN_THE_DATA in each.attrs for each in (source, *layers))
    named = "notes" not in source.attrs and any(each.name == _AXIS_MAP for each in layers)
    if not (marked or named):
        return source
    announce(_CIRCULAR, notes)
    return layers[0].to_dataset("axis") if len(layers) == 1 and "axis" in source.dims else source


def centred(
    grid: xr.Dataset, window: Window | None, anchor: str | None, notes: list[str]
) -> xr.Dataset:
    """Move coordinates that mark cells' lower-left corners to their centres."""
    if anchor not in (None, "centre", "corner"):
        raise InputError(f"anchor must be 'centre' or 'corner', not {anchor!r}.")
    if grid.attrs.get("anchor") == "centre" or (anchor is None and window is None):
        return grid
    step = spacing(grid)
    if anchor is None and window is not None:
        ends = np.array([grid[axis].values[[0, -1]] for axis in "xy"]) + np.outer(step, [0, 1])
        if np.allclose(ends.ravel(), window.bounds, rtol=0, atol=1e-3 * step.min()):
            anchor = "corner"
            announce(
                f"The coordinates of {some_of(grid, 3)} start on the window's edge and end one "
                "cell short of it, so they are read as cells' lower-left corners. If they are "
                "centres, use read_maps(anchor='centre') (--map-anchor centre).",
                notes,
            )
    if anchor == "corner":
        grid = grid.assign_coords(x=grid["x"] + step[0] / 2, y=grid["y"] + step[1] / 2)
    return grid.assign_attrs(anchor="centre")


def _tidy(source: xr.Dataset | xr.DataArray, name: str, options: GridOptions) -> xr.Dataset:
    grid = (
        source.to_dataset(name=source.name or "map") if isinstance(source, xr.DataArray) else source
    )
    crs = crs_of_map(source)
    attrs = grid.attrs
    grid = xr.Dataset(
        {key: with_gaps(layer) if layer.ndim > 1 else layer for key, layer in grid.items()},
        grid.coords,
    )
    dimensions = [str(each) for each in grid.dims]
    grid = grid.squeeze(drop=True)
    for axis, given in (("x", options.x), ("y", options.y)):
        found = [given] if given in dimensions else columns.candidates(dimensions, axis)
        if len(found) != 1 or found[0] not in grid.coords or grid.sizes.get(found[0], 0) < 2:
            raise InputError(
                f"Maps need x and y coordinates of two or more values each, but the dimensions of "
                f"{name} are {dict(source.sizes)}. Rename them, or give them coordinates."
            )
        grid = grid.rename({found[0]: axis}).sortby(axis)
    layers = {}
    for key, layer in grid.items():
        if {"x", "y"} <= set(layer.dims) and (options.keep is None or key in options.keep):
            if layer.ndim > 2:
                raise InputError(
                    f"{key!r} in {name} has dimensions {layer.dims}. Select one x-y layer of it."
                )
            values = layer.transpose("y", "x").values
            if is_categorical(layer):
                values = labels(pd.Series(values.ravel())).to_numpy(object).reshape(values.shape)
            else:
                values = np.where(np.isfinite(values), values, np.nan).astype(np.float64)
            layers[str(key)] = (("y", "x"), values)
    coordinates = {axis: grid[axis].values.astype(np.float64) for axis in "xy"}
    kept = {key: attrs[key] for key in ("anchor", "notes") if key in attrs}
    return xr.Dataset(layers, coordinates, kept | ({"crs_wkt": crs} if crs else {}))


def _from_table(table: Table, options: GridOptions, notes: list[str]) -> xr.Dataset:
    pair = choose_axes(table, options.x, options.y)
    axes = pair.names
    table.announce_remarks(notes)
    names = [name for name in table.frame if name not in axes]
    if options.keep is not None:
        names = [name for name in names if name in options.keep]
    elif tags := [name for name in names if _is_identifier(name, table.frame[name])]:
        announce(
            f"In {table.name}, {some_of(tags)} only labels the grid's squares, so it is no map.",
            notes,
        )
        names = [name for name in names if name not in tags]
    numeric = [name for name in names if looks_numeric(table.frame[name])]
    parsed = numbers(table, numeric + axes, options.decimal)
    xs, ys = pair.from_columns(parsed[len(numeric) :]).T
    if (lost := np.isnan(xs + ys)).any():
        line = table.frame.index[lost][0]
        raise InputError(f"Line {line} of {table.name} lacks a coordinate. Complete or remove it.")
    (x, column), (y, row) = _regular_axis(xs, table.name), _regular_axis(ys, table.name)
    if len(x) * len(y) > 20 * len(xs):
        raise _not_a_grid(table.name)
    if (again := pd.Series(row * len(x) + column).duplicated().to_numpy()).any():
        raise InputError(
            f"Line {table.frame.index[again][0]} of {table.name} repeats an earlier cell. Give "
            "each x and y one row."
        )
    layers = {}
    for name in names:
        if name in numeric:
            cells = np.full((len(y), len(x)), np.nan)
            values = parsed[numeric.index(name)]
        else:
            cells = np.full((len(y), len(x)), "", object)
            values = categories(table.frame[name]).to_numpy(object)
            table.check_guess(set(values), notes)
        cells[row, column] = values
        layers[name] = (("y", "x"), cells)
    crs = pair.crs(table)
    return xr.Dataset(layers, {"x": x, "y": y}, {"crs_wkt": crs} if crs else {})


def _is_identifier(name: str, column: pd.Series) -> bool:
    if not column.is_unique:
        return False
    if not looks_numeric(column):
        return len(column) > MAX_LEVELS
    whole = not labels(column).str.contains(r"\.").any()
    return whole and bool(_IDENTIFIER.fullmatch(columns.plain(name)))


def _regular_axis(places: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return evenly spaced coordinates that hold all ``places``, and each one's index."""
    gaps = np.diff(np.unique(places))
    gaps = gaps[gaps > 1e-6 * np.ptp(places)]
    if not len(gaps):
        raise _not_a_grid(name)
    cells = int(np.round(gaps / gaps.min()).sum())
    position = (places - places.min()) * (cells / np.ptp(places))
    if np.abs(position - position.round()).max() > 0.05:
        raise _not_a_grid(name)
    return np.linspace(places.min(), places.max(), cells + 1), position.round().astype(np.int64)


def _not_a_grid(name: str) -> InputError:
    return InputError(
        f"The x and y of {name} do not form a regular grid of at least 2 x 2 cells. Interpolate "
        "scattered samples onto one first, by kriging for instance."
    )
