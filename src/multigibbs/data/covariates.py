"""Covariate maps as the model uses them: numeric, standardised, and looked up at points."""

import numpy as np
import xarray as xr


def cell_edges(centres: np.ndarray) -> np.ndarray:
    """Return the edges of the cells round increasing ``centres``."""
    middle = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middle[0]], middle, [2 * centres[-1] - middle[-1]]])


def cell_of(centres: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the cell that holds each place, or -1. A place on an edge is in the higher cell."""
    edges = cell_edges(centres.astype(np.float64))
    slack = 1e-6 * (edges[1] - edges[0])
    cell = np.clip(np.searchsorted(edges, places + slack, "right") - 1, 0, len(centres) - 1)
    return np.where((places >= edges[0] - slack) & (places <= edges[-1] + slack), cell, -1)


def sample_maps(maps: xr.Dataset, xy: np.ndarray) -> np.ndarray:
    """Return numeric maps' values at points in the user's coordinates, (maps, n); NaN in gaps."""
    column, row = cell_of(maps["x"].values, xy[:, 0]), cell_of(maps["y"].values, xy[:, 1])
    values = np.array([maps[name].values[row, column] for name in maps], np.float32)
    values[:, (column < 0) | (row < 0)] = np.nan
    return values
