"""Spatial tiles: which rows and points each one needs, and its design entries."""

from collections.abc import Iterator

import numpy as np

from multigibbs.errors import InputError
from multigibbs.geometry.interaction import Interaction
from multigibbs.geometry.neighbours import sort_into_grid
from multigibbs.geometry.pattern import Pattern
from multigibbs.gibbs.design.counting import design_entries, room_left
from multigibbs.gibbs.design.rows import Rows

# An entry depends on the neighbours of a row's neighbours.
BUFFER_IN_RANGES = 2
LARGEST_ENTRY = np.iinfo(np.uint16).max
MAX_TILES = 50_000
_ENTRIES_PER_CALL = 1 << 21


def split_into_tiles(rows: Rows, tile_size: float) -> list[np.ndarray]:
    """Return the row numbers, in order, of each tile that has any."""
    column, strip = np.floor(rows.xy / tile_size).T
    tile = column * (strip.max() + 1) + strip
    order = np.argsort(tile, kind="stable")
    starts = np.flatnonzero(np.diff(tile[order])) + 1
    if len(starts) >= MAX_TILES:
        raise InputError(
            f"tile_size={tile_size:g} makes {len(starts) + 1:,} tiles and the limit is "
            f"{MAX_TILES:,}. Raise it, or leave it out."
        )
    return np.split(order, starts)


def tile_inputs(
    pattern: Pattern, rows: Rows, tiles: list[np.ndarray], reach: float
) -> Iterator[dict[str, np.ndarray]]:
    """Yield each tile's rows with the points of the tile and its buffer."""
    by_x = np.argsort(pattern.xy[:, 0], kind="stable")
    sorted_x, sorted_y = pattern.xy[by_x].T
    buffer = BUFFER_IN_RANGES * reach * (1 + 1e-9)
    for numbers in tiles:
        xy = rows.xy[numbers]
        low, high = xy.min(axis=0) - buffer, xy.max(axis=0) + buffer
        band = slice(np.searchsorted(sorted_x, low[0]), np.searchsorted(sorted_x, high[0], "right"))
        near = np.sort(by_x[band][(sorted_y[band] >= low[1]) & (sorted_y[band] <= high[1])])
        own = rows.point[numbers]
        yield {
            "xy": pattern.xy[near],
            "type": pattern.codes[near],
            "row": numbers,
            "row_xy": xy,
            "row_type": rows.type[numbers],
            "row_point": np.where(own >= 0, np.searchsorted(near, own), -1),
        }


def tile_entries(
    tile: dict[str, np.ndarray], interaction: Interaction
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the lengths, columns and values of a tile's rows, all uint16."""
    order, cells = sort_into_grid(tile["xy"], interaction.reach)
    x, y = (np.ascontiguousarray(tile["xy"][order, axis]) for axis in (0, 1))
    points = (x, y, tile["type"][order], cells)
    own = np.append(np.argsort(order), -1)[tile["row_point"]]
    rows_per_call = max(1, _ENTRIES_PER_CALL // interaction.caps[0].size)
    lengths, columns, values = [], [], []
    for row_type in np.unique(tile["row_type"]).tolist():
        squared = interaction.ranges[row_type] ** 2
        room = room_left(*points, row_type, squared, interaction.caps[:, row_type].copy())
        caps = interaction.caps[row_type].copy()
        first, last = np.searchsorted(tile["row_type"], [row_type, row_type + 1])
        for start in range(first, last, rows_per_call):
            some = slice(start, min(start + rows_per_call, last))
            found = design_entries(*points, room, squared, caps, tile["row_xy"][some], own[some])
            if found[2].max(initial=0) > LARGEST_ENTRY:
                raise InputError(
                    f"A point has so many neighbours that a design entry passes {LARGEST_ENTRY:,}. "
                    "Use shorter ranges or a lower saturation."
                )
            lengths.append(found[0])
            columns.append(found[1])
            values.append(found[2].astype(np.uint16))
    return np.concatenate(lengths), np.concatenate(columns), np.concatenate(values)
