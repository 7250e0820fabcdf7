"""Cropping maps, and moving them from one grid to another."""

import numpy as np
import shapely
import xarray as xr
from scipy import sparse

from multigibbs.errors import InputError, some_of
from multigibbs.geometry.maps import cell_edges, check_cells, has_value, is_categorical, spacing
from multigibbs.geometry.window import Window


def cropped(grid: xr.Dataset, window: Window) -> xr.Dataset:
    """Keep the cells that touch the window's bounding box."""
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


def on_one_grid(grids: list[xr.Dataset], cell_size: float | None) -> xr.Dataset:
    """Resample onto the coarsest of the grids, or onto cells of ``cell_size`` that cover it."""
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
    middle = (cuts[1:] + cuts[:-1]) / 2
    length = np.diff(cuts)
    shared = (middle > max(new[0], old[0])) & (middle < min(new[-1], old[-1]))
    shared &= length > 1e-6 * min(new[1] - new[0], old[1] - old[0])
    cells = tuple(np.searchsorted(edges, middle[shared]) - 1 for edges in (new, old))
    return sparse.csr_array((length[shared], cells), shape=(len(target), len(source)))


def _resampled(layer: xr.DataArray, up: sparse.csr_array, across: sparse.csr_array) -> np.ndarray:
    """Return area-weighted means, or the commonest category; a gap where most is missing."""

    def total(values: np.ndarray) -> np.ndarray:
        return np.asarray(up @ values.astype(np.float64) @ across.T)

    values = layer.values
    known = has_value(layer)
    area = total(known)
    enough = (area > 0) & (2 * area >= total(np.ones(values.shape)))
    if not is_categorical(layer):
        means = np.full(area.shape, np.nan)
        return np.divide(total(np.nan_to_num(values)), area, means, where=enough)
    commonest = np.full(area.shape, "", object)
    largest = np.zeros(area.shape)
    for level in np.unique(values[known]):
        share = total(values == level)
        commonest[enough & (share > largest)] = level
        largest = np.maximum(largest, share)
    return commonest
