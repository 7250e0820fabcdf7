"""Reading covariate maps: one grid for all, slope from elevation, gaps, principal components."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy import ndimage

from multigibbs.calls.recording import recorded_reader
from multigibbs.errors import InputError, announce, some_of, whole_number
from multigibbs.geometry.arguments import MapSources, WindowSource
from multigibbs.geometry.maps import has_value, is_categorical, spacing
from multigibbs.geometry.resampling import cropped, on_one_grid
from multigibbs.readers.maps.components import principal_components
from multigibbs.readers.maps.grids import GridOptions, centred, load_grid
from multigibbs.readers.maps.matrices import ROW_ORDERS
from multigibbs.readers.maps.nodata import warn_of_absurd_values
from multigibbs.readers.projections import agree, crs_name
from multigibbs.readers.questions import advising_only
from multigibbs.readers.tables.name_words import plain
from multigibbs.readers.tables.values import labels
from multigibbs.readers.windows.outlines import load_window

_ELEVATION = ("elev", "elevation", "altitude", "dem", "dtm")


@recorded_reader
@advising_only(
    table="--map-table",
    x="--map-x",
    y="--map-y",
    rows="--map-rows",
    encoding="--encoding",
    decimal="--decimal",
)
def read_maps(
    sources: MapSources,
    *,
    window: WindowSource | None = None,
    pca: int | None = None,
    slope: bool = True,
    fill_gaps: bool = False,
    keep: Sequence[str] | None = None,
    categorical: Sequence[str] = (),
    cell_size: float | None = None,
    anchor: str | None = None,
    x: str | None = None,
    y: str | None = None,
    table: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    rows: str | None = None,
) -> xr.Dataset:
    """Read covariate maps onto one grid.

    Parameters
    ----------
    sources : one source or a list of them
        Tables with a row per cell (any format that `read_pattern` takes), GeoTIFF, NetCDF and
        ESRI grid files, spatstat images, bare matrices, or xarray objects with x and y
        coordinates. A dict names its DataArrays.
    window : optional
        As in `read_pattern`. Maps are cropped to it before principal components are taken.
    pca : int, optional
        Replace the numeric maps by this many principal components of their standardised values.
    slope : bool
        Add ``slope``, the size of the gradient, where a map is named as an elevation.
    fill_gaps : bool
        Give each missing cell its nearest neighbour's value. Otherwise fits drop rows there.
    keep : list of str, optional
        Use only these maps.
    categorical : list of str
        Maps whose numbers are codes for categories. Maps of text are categorical already.
    cell_size : float, optional
        Of the common grid, in the coordinates' unit. By default the coarsest source's grid is
        used, and finer maps are averaged over its cells.
    anchor : {"centre", "corner"}, optional
        What a table's x and y mark. By default centres, unless the window shows that they are
        lower-left corners.
    x, y, table, encoding, decimal : str, optional
        As in `read_pattern`.
    rows : {"north-south", "south-north", "west-east"}, optional
        Which way the rows of a bare matrix run, from first to last. It covers the window.

    Returns
    -------
    xarray.Dataset
        A variable of shape (y, x) per map, at cell centres. Gaps are NaN, or "" in categories.

    Examples
    --------
    >>> import multigibbs as mg
    >>> import pandas as pd
    >>> cells = pd.DataFrame({"x": [5, 15, 5, 15], "y": [5, 5, 15, 15], "elev": [20, 23, 24, 27]})
    >>> maps = mg.read_maps(cells, window=(0, 20, 0, 20))
    >>> list(maps), maps["slope"].sel(x=5, y=5).item()
    (['elev', 'slope'], 0.5)
    """
    outline = None if window is None else load_window(window)
    notes: list[str] = []
    keep = [keep] if isinstance(keep, str) else keep
    categorical = [categorical] if isinstance(categorical, str) else categorical
    options = GridOptions(x, y, keep, table, encoding, decimal, rows)
    if rows not in (None, *ROW_ORDERS):
        raise InputError(f"rows (--map-rows) must be one of {some_of(ROW_ORDERS)}, not {rows!r}.")
    crs = outline.crs if outline else None
    grids = []
    for source in listed(sources):
        grid = load_grid(source, options, outline, notes)
        notes += json.loads(grid.attrs.get("notes", "[]"))
        crs = _common_crs(grid, crs)
        grid = centred(grid, outline, anchor, notes)
        for name in set(categorical) & set(grid):
            codes = labels(pd.Series(grid[name].values.ravel())).to_numpy(object)
            grid[name] = (("y", "x"), codes.reshape(grid[name].shape))
        if len(grid):
            grids.append(grid if outline is None else cropped(grid, outline))
            warn_of_absurd_values(grids[-1], notes)
    names = [str(name) for grid in grids for name in grid]
    _check_names(names, [*(keep or ()), *categorical])
    maps = on_one_grid(grids, cell_size)
    if fill_gaps:
        _fill_gaps(maps, notes)
    heights = [n for n in names if plain(n) in _ELEVATION and not is_categorical(maps[n])]
    if slope and heights and "slope" not in map(plain, names):
        rises = np.gradient(maps[heights[0]].values, maps["y"].values, maps["x"].values)
        maps["slope"] = (("y", "x"), np.hypot(*rises))
    if pca is not None:
        maps = principal_components(maps, whole_number(pca, "pca", 1), outline)
    if all("anchor" in grid.attrs for grid in grids):
        maps.attrs["anchor"] = "centre"
    if any("crs_wkt" in grid.attrs for grid in grids):
        maps.attrs["crs_wkt"] = crs
    return maps.assign_attrs(notes=json.dumps(notes))


def listed(sources: Any) -> list[Any]:
    """Return one source, a list of them, or a dict of named xarray maps, as a list."""
    if isinstance(sources, dict) and all(isinstance(v, xr.DataArray) for v in sources.values()):
        return [layer.rename(name) for name, layer in sources.items()]
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def _common_crs(grid: xr.Dataset, crs: str | None) -> str | None:
    """Refuse a map that declares another system than the points or an earlier map did."""
    own = grid.attrs.get("crs_wkt")
    (left, right), (bottom, top) = (grid[axis].values[[0, -1]] for axis in "xy")
    if crs and own and not agree(own, crs, shapely.box(left, bottom, right, top)):
        raise InputError(
            f"The map of {some_of(grid, 3)} is in {crs_name(own)}, but the points or other maps "
            f"are in {crs_name(crs)}. Reproject it to that coordinate system first, with gdalwarp "
            "or rioxarray's reproject for instance."
        )
    return crs or own


def _check_names(names: list[str], asked: list[str]) -> None:
    if absent := [name for name in asked if name not in names]:
        raise InputError(f"There is no map named {some_of(absent)}. Check the spelling and case.")
    if not names:
        raise InputError("The covariates hold no map. Give a column of values beside x and y.")
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"More than one map is named {some_of(twice)}. Rename or remove one.")


def _fill_gaps(maps: xr.Dataset, notes: list[str]) -> None:
    for name, layer in list(maps.items()):
        gaps = ~has_value(layer)
        if gaps.any() and not gaps.all():
            nearest = ndimage.distance_transform_edt(gaps, spacing(maps)[::-1], False, True)
            maps[name] = (("y", "x"), layer.values[tuple(nearest)])
            announce(f"{gaps.sum():,} missing cells of {name} took their nearest value.", notes)
