"""Maps on a regular grid: xarray variables of shape (y, x), with coordinates at cell centres."""

import numpy as np
import shapely
import xarray as xr

from multigibbs.errors import InputError
from multigibbs.geometry.window import Window

MAX_CELLS = 25_000_000
SEEN_THE_DATA = "made_from_the_points"  # the attribute that marks an axis's map


def is_categorical(layer: xr.DataArray) -> bool:
    """Tell a map of categories from one of numbers."""
    return layer.dtype.kind in "OUT"


def has_value(layer: xr.DataArray) -> np.ndarray:
    """Mark the cells that are not gaps."""
    return layer.values != "" if is_categorical(layer) else ~np.isnan(layer.values)


def spacing(grid: xr.Dataset) -> np.ndarray:
    """Return a cell's width and height."""
    return np.array([np.ptp(grid[axis].values) / (grid.sizes[axis] - 1) for axis in "xy"])


def check_cells(cells: float, name: str) -> None:
    """Refuse a grid past the limit."""
    if cells > MAX_CELLS:
        raise InputError(
            f"{name} would have {cells:,.0f} cells and the limit is {MAX_CELLS:,}. Crop it to the "
            "plot, or use larger cells."
        )


def cell_edges(centres: np.ndarray) -> np.ndarray:
    """Return the edges of the cells round increasing ``centres``."""
    middle = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middle[0]], middle, [2 * centres[-1] - middle[-1]]])


def cells_in_window(maps: xr.Dataset, window: Window | None) -> np.ndarray:
    """Tell which cells, shape (y, x), have their centre in the window; all, if next to none do."""
    x, y = np.meshgrid(maps["x"].values, maps["y"].values)
    inside = window is not None and shapely.intersects_xy(window.polygon, x, y)
    return np.asarray(inside) if np.sum(inside) >= 2 else np.ones(x.shape, bool)


def cell_of(centres: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the cell that holds each place, or -1. A place on an edge is in the higher cell."""
    edges = cell_edges(centres)
    slack = 1e-6 * (edges[1] - edges[0])
    cell = np.clip(np.searchsorted(edges, places + slack, "right") - 1, 0, len(centres) - 1)
    return np.where((places >= edges[0] - slack) & (places <= edges[-1] + slack), cell, -1)


def sample_maps(maps: xr.Dataset, xy: np.ndarray) -> np.ndarray:
    """Return numeric maps' values at points in the user's coordinates, (maps, n); NaN in gaps."""
    column, row = cell_of(maps["x"].values, xy[:, 0]), cell_of(maps["y"].values, xy[:, 1])
    values = np.array([maps.variables[name].values[row, column] for name in maps], np.float32)
    values[:, (column < 0) | (row < 0)] = np.nan
    return values
