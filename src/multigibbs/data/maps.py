"""Reading covariate maps: one grid for all, slope from elevation, gaps, principal components."""

import json
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy import ndimage, sparse

from multigibbs.data.columns import plain
from multigibbs.data.grids import (
    GridOptions,
    centred,
    check_cells,
    is_categorical,
    load_grid,
    spacing,
)
from multigibbs.data.outlines import load_window
from multigibbs.data.values import labels
from multigibbs.data.window import Window
from multigibbs.errors import InputError, announce, some_of, whole_number
from multigibbs.runtime.process import single_blas_thread

_ELEVATION = ("elev", "elevation", "altitude", "dem", "dtm")


def read_maps(
    sources: Any,
    *,
    window: Any = None,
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
) -> xr.Dataset:
    """Read covariate maps onto one grid.

    Parameters
    ----------
    sources : one source or a list of them
        Tables with a row per cell (any format that `read_pattern` takes), GeoTIFF and NetCDF
        files, or xarray objects with x and y coordinates. A dict names its DataArrays.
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

    Returns
    -------
    xarray.Dataset
        A variable of shape (y, x) per map, at cell centres. Gaps are NaN, or "" in categories.
    """
    outline = None if window is None else load_window(window)
    notes: list[str] = []
    keep = [keep] if isinstance(keep, str) else keep
    categorical = [categorical] if isinstance(categorical, str) else categorical
    options = GridOptions(x, y, keep, table, encoding, decimal)
    grids = []
    for source in listed(sources):
        grid = load_grid(source, options, notes)
        notes += json.loads(grid.attrs.get("notes", "[]"))
        grid = centred(grid, outline, anchor, notes)
        for name in set(categorical) & set(grid):
            codes = labels(pd.Series(grid[name].values.ravel())).to_numpy(object)
            grid[name] = (("y", "x"), codes.reshape(grid[name].shape))
        if len(grid):
            grids.append(grid if outline is None else _cropped(grid, outline))
    names = [str(name) for grid in grids for name in grid]
    _check_names(names, [*(keep or ()), *categorical])
    maps = _on_one_grid(grids, cell_size)
    if fill_gaps:
        _fill_gaps(maps, notes)
    heights = [n for n in names if plain(n) in _ELEVATION and not is_categorical(maps[n])]
    if slope and heights and "slope" not in map(plain, names):
        rises = np.gradient(maps[heights[0]].values, maps["y"].values, maps["x"].values)
        maps["slope"] = (("y", "x"), np.hypot(*rises))
    if pca is not None:
        maps = _principal_components(maps, whole_number(pca, "pca", 1), outline)
    if all("anchor" in grid.attrs for grid in grids):
        maps.attrs["anchor"] = "centre"
    return maps.assign_attrs(notes=json.dumps(notes))


def listed(sources: Any) -> list[Any]:
    """Return one source, a list of them, or a dict of named xarray maps, as a list."""
    if isinstance(sources, dict) and all(isinstance(v, xr.DataArray) for v in sources.values()):
        return [layer.rename(name) for name, layer in sources.items()]
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def cell_edges(centres: np.ndarray) -> np.ndarray:
    """Return the edges of the cells round increasing ``centres``."""
    middle = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middle[0]], middle, [2 * centres[-1] - middle[-1]]])


def cells_in_window(maps: xr.Dataset, window: Window | None) -> np.ndarray:
    """Tell which cells, shape (y, x), have their centre in the window; all, if next to none do."""
    x, y = np.meshgrid(maps["x"].values, maps["y"].values)
    inside = window is not None and shapely.intersects_xy(window.polygon, x, y)
    return np.asarray(inside) if np.sum(inside) >= 2 else np.ones(x.shape, bool)


def _check_names(names: list[str], asked: list[str]) -> None:
    if absent := [name for name in asked if name not in names]:
        raise InputError(f"There is no map named {some_of(absent)}. Check the spelling and case.")
    if not names:
        raise InputError("The covariates hold no map. Give a column of values beside x and y.")
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"More than one map is named {some_of(twice)}. Rename or remove one.")


def _cropped(grid: xr.Dataset, window: Window) -> xr.Dataset:
    edges = {axis: cell_edges(grid[axis].values) for axis in "xy"}
    extent = shapely.box(edges["x"][0], edges["y"][0], edges["x"][-1], edges["y"][-1])
    if extent.intersection(window.polygon).area == 0:
        raise InputError(
            f"The map of {some_of(grid, 3)} ({Window(extent)}) misses the window ({window}). Put "
            "both in the same coordinates and unit."
        )
    for axis, (low, high) in zip("xy", np.reshape(window.bounds, (2, 2)), strict=True):
        touching = (edges[axis][1:] > low) & (edges[axis][:-1] < high)
        grid = grid.isel({axis: touching}) if touching.sum() >= 2 else grid
    return grid


def _on_one_grid(grids: list[xr.Dataset], cell_size: float | None) -> xr.Dataset:
    coarsest = max(grids, key=lambda grid: spacing(grid).prod())
    target = {axis: coarsest[axis].values for axis in "xy"}
    if cell_size is not None:
        if not cell_size > 0:
            raise InputError(f"cell_size must be a positive length, not {cell_size!r}.")
        ends = {axis: cell_edges(centres)[[0, -1]] for axis, centres in target.items()}
        cells = {axis: max(np.ceil(np.ptp(ends[axis]) / cell_size - 1e-9), 2) for axis in ends}
        check_cells(cells["x"] * cells["y"], f"A grid of cell_size={cell_size:g}")
        target = {axis: ends[axis][0] + (np.arange(cells[axis]) + 0.5) * cell_size for axis in ends}
    maps = xr.Dataset(coords=target)
    for grid in grids:
        if all(np.array_equal(grid[axis].values, target[axis]) for axis in "xy"):
            maps.update(grid)
            continue
        across, up = (_overlaps(target[axis], grid[axis].values) for axis in "xy")
        for name, layer in grid.items():
            maps[name] = (("y", "x"), _resampled(layer, up, across))
    return maps


def _overlaps(target: np.ndarray, source: np.ndarray) -> sparse.csr_array:
    """Return the length that each target cell shares with each source cell."""
    new, old = cell_edges(target), cell_edges(source)
    cuts = np.union1d(new, old)
    middle, length = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
    shared = (middle > max(new[0], old[0])) & (middle < min(new[-1], old[-1]))
    shared &= length > 1e-6 * min(new[1] - new[0], old[1] - old[0])
    cells = tuple(np.searchsorted(edges, middle[shared]) - 1 for edges in (new, old))
    return sparse.csr_array((length[shared], cells), shape=(len(target), len(source)))


def _resampled(layer: xr.DataArray, up: sparse.csr_array, across: sparse.csr_array) -> np.ndarray:
    """Return area-weighted means, or the commonest category; a gap where most is missing."""

    def total(values: np.ndarray) -> np.ndarray:
        return np.asarray(up @ values.astype(np.float64) @ across.T)

    values = layer.values
    known = values != "" if is_categorical(layer) else ~np.isnan(values)
    area = total(known)
    enough = (area > 0) & (2 * area >= total(np.ones(values.shape)))
    if not is_categorical(layer):
        means = np.full(area.shape, np.nan)
        return np.divide(total(np.nan_to_num(values)), area, means, where=enough)
    commonest, largest = np.full(area.shape, "", object), np.zeros(area.shape)
    for level in np.unique(values[known]):
        share = total(values == level)
        commonest[enough & (share > largest)] = level
        largest = np.maximum(largest, share)
    return commonest


def _fill_gaps(maps: xr.Dataset, notes: list[str]) -> None:
    for name, layer in list(maps.items()):
        gaps = layer.values == "" if is_categorical(layer) else np.isnan(layer.values)
        if gaps.any() and not gaps.all():
            nearest = ndimage.distance_transform_edt(gaps, spacing(maps)[::-1], False, True)
            maps[name] = (("y", "x"), layer.values[tuple(nearest)])
            announce(f"{gaps.sum():,} missing cells of {name} took their nearest value.", notes)


def _principal_components(maps: xr.Dataset, count: int, window: Window | None) -> xr.Dataset:
    import dask
    import dask.array
    from dask_ml.decomposition import PCA
    from dask_ml.preprocessing import StandardScaler

    names = [name for name in maps if not is_categorical(maps[name])]
    cells = (
        np.array([maps[name].values.ravel() for name in names])
        .reshape(-1, maps["x"].size * maps["y"].size)
        .T
    )
    usable = cells[np.isfinite(cells).all(axis=1) & cells_in_window(maps, window).ravel()]
    rank = (
        np.linalg.matrix_rank((usable - usable[0]) / (np.ptp(usable, axis=0) + 1e-300))
        if usable.size
        else 0
    )
    if count > rank or len(usable) < len(names):
        raise InputError(
            f"pca={count} asks for more than the maps hold: {len(names)} numeric maps with "
            f"{rank} independent directions in {len(usable):,} complete cells. Ask for fewer."
        )
    # Maps are small, and doing this here keeps the rounding the same with or without a cluster.
    with dask.config.set(scheduler="synchronous"), single_blas_thread(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Running on a single-machine scheduler")
        scaler = StandardScaler()
        standardised = scaler.fit_transform(dask.array.from_array(usable, chunks=(1 << 20, -1)))
        model = PCA(n_components=count, svd_solver="full").fit(standardised)
    loadings = np.asarray(model.components_)
    loadings = loadings * np.sign([row[np.abs(row).argmax()] for row in loadings])[:, None]
    scores = (((cells - scaler.mean_) / scaler.scale_)[:, None, :] * loadings).sum(axis=2)
    reduced = maps.drop_vars(names)
    for n, share in enumerate(model.explained_variance_ratio_):
        attrs = {"variance_share": float(share), "maps": names, "loadings": loadings[n].tolist()}
        reduced[f"PC{n + 1}"] = (("y", "x"), scores[:, n].reshape(-1, maps.sizes["x"]), attrs)
    return reduced
