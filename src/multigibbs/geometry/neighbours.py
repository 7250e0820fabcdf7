"""The neighbour grid: points sorted by grid cell, so that a disc is a few runs of them."""

import math
from typing import NamedTuple

import numpy as np

from multigibbs.runtime.jit import helper

PADDING = 8  # runs are read in whole vectors, so arrays need this much beyond their end
# A run may hold points beyond the radius but must miss none, whatever the rounding.
_MARGIN = 1 + 1e-9


class NeighbourGrid(NamedTuple):
    """Where each cell's points start, cells being ordered along x within strips of y."""

    starts: np.ndarray  # (strips * columns + 1,) int64
    columns: int
    strips: int
    left: float
    bottom: float
    width: float
    height: float


def sort_into_grid(xy: np.ndarray, radius: float) -> tuple[np.ndarray, NeighbourGrid]:
    """Return the order that sorts points, shape (n, 2), and their grid for ``radius``."""
    low, high = np.array([(axis.min(), axis.max()) if len(xy) else (0, 0) for axis in xy.T]).T
    density = max(len(xy), 1) / np.maximum(high - low, radius).prod()
    # Thin strips trim a disc closely, but each run has a fixed cost: aim at 50 points a run.
    height = max(np.clip(25 / (density * radius), radius / 5, 2 * radius), density**-0.5)
    width = max(radius / 16, 1 / (density * height))
    column, strip = ((xy - low) / [width, height]).astype(np.int64).T
    columns, strips = int(column.max(initial=0)) + 1, int(strip.max(initial=0)) + 1
    cell = strip * columns + column
    starts = np.concatenate([[0], np.cumsum(np.bincount(cell, minlength=columns * strips))])
    cells = NeighbourGrid(starts, columns, strips, *map(float, (low[0], low[1], width, height)))
    return _stable_order(cell), cells


def _stable_order(cell: np.ndarray) -> np.ndarray:
    """Sort each cell packed above its point's number, which is quicker than a stable argsort."""
    keys = cell << 32
    keys += np.arange(len(cell))
    keys.sort()
    keys &= 0xFFFFFFFF
    return keys


def runs_in_box(cells: NeighbourGrid, xy: np.ndarray, margin: float) -> np.ndarray:
    """Return half-open runs, (strips, 2), that hold every point within ``margin`` of xy's box."""
    # A cell more on each side, for the rounding and for what `run_near` may take beyond a disc.
    corners = np.array([xy.min(axis=0) - margin, xy.max(axis=0) + margin])
    places = np.floor((corners - [cells.left, cells.bottom]) / [cells.width, cells.height])
    columns, strips = (
        np.clip(places + np.array([[-1], [2]]), 0, [cells.columns, cells.strips]).astype(int).T
    )
    return cells.starts[np.arange(*strips)[:, None] * cells.columns + columns]


@helper
def strips_near(cells: NeighbourGrid, y: float, radius: float) -> tuple[int, int]:
    """Return the half-open range of strips that a disc touches."""
    first = math.floor((y - radius * _MARGIN - cells.bottom) / cells.height)
    last = math.floor((y + radius * _MARGIN - cells.bottom) / cells.height)
    return max(first, 0), min(last + 1, cells.strips)


@helper
def run_near(
    cells: NeighbourGrid, strip: int, x: float, y: float, radius: float
) -> tuple[int, int]:
    """Return the half-open range of the strip's points that may lie in a disc."""
    lower = cells.bottom + strip * cells.height
    gap = max(lower - y, y - lower - cells.height, 0.0)
    half = math.sqrt(max((radius * _MARGIN) ** 2 - gap * gap, 0.0))
    first = math.floor((x - half - cells.left) / cells.width)
    last = math.floor((x + half - cells.left) / cells.width) + 1
    base = strip * cells.columns
    return (
        cells.starts[base + min(max(first, 0), cells.columns)],
        cells.starts[base + min(max(last, 0), cells.columns)],
    )
