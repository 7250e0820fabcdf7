"""Coordinates that start again in each quadrat: noticing them, and building the plot's own."""

import re

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce, number_between, some_of
from multigibbs.geometry.window import Window
from multigibbs.readers.points.layout.overlap import comes_in_blocks, overlap_of
from multigibbs.readers.points.layout.positions import other_positions
from multigibbs.readers.points.layout.rows import Rows
from multigibbs.readers.points.layout.several_samples import KEEP_ALL
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.coordinates import Axes, all_pairs, partner
from multigibbs.readers.tables.name_words import plain, suggests
from multigibbs.readers.tables.values import has_fractions

Tiles = tuple[str, ...]  # a column of quadrats' names, or two that give their column and row

_FEWEST_POINTS = 30
_LARGEST_QUADRAT = 55  # in metres; without a window, a wider extent is taken for the plot's
_USUAL_SIDES = (1, 2, 2.5, 4, 5, 10, 20, 25, 30, 40, 50, 100)
_COLUMN_AND_ROW = re.compile(r"(\d{1,2})(\d\d)|(\d+)[^\d.]+(\d+)|([A-Za-z])\W*(\d+)")


def _tile_columns(rows: Rows, axes: Axes) -> list[Tiles]:
    """Return the columns that name quadrats, those of the largest quadrats first."""
    names = [name for name in rows.glance.few_valued if name not in axes.names]
    named = [name for name in rows.table.frame if suggests(name, columns.TILES)]
    indices = [name for name in names if name in named or plain(name) in ("qx", "qy")]
    swaps = (("x", "y"), ("column", "row"), ("col", "row"))
    pairs = [(name, other) for name in indices if (other := partner(name, indices, swaps))]
    paired = {
        name for pair in [*pairs, *(each.names for each in all_pairs(named))] for name in pair
    }
    found: list[Tiles] = [*((name,) for name in named if name not in paired), *pairs]
    whole = [
        each for each in found if not any(has_fractions(rows.glance.coded(n).names) for n in each)
    ]
    return sorted(whole, key=lambda tiles: plain(tiles[0]).count("sub"))


def check_quadrats(
    rows: Rows,
    axes: Axes,
    window: Window | None,
    chosen: list[str],
    decimal: str | None,
    notes: list[str],
) -> None:
    """Refuse coordinates that start again in each quadrat, and name the cure."""
    some = rows.glance
    tiles = _overlaid_tiles(some, axes)
    if set(tiles) & set(chosen):
        return
    whose = f" of {' and '.join(map(repr, tiles))}" if tiles else ""
    problem = (
        f"In {rows.table.name}, the quadrats{whose} overlap: {axes} span only "
        f"{rows.extent[0]:.3g} by {rows.extent[1]:.3g}, and seem to be measured within each."
    )
    for pair, there in other_positions(some, axes, decimal):
        if _differ_by_tile(some, there):
            raise ask(
                problem, Cure("Use the plot's coordinates", pair.settings(), further=KEEP_ALL)
            )
    if tiles and _span_one_tile(some, tiles, axes, window):
        raise ask(problem, _cure_without_plot_coordinates(rows, tiles))
    if tiles:
        announce(
            f"The groups{whose} overlap, but the points span more than a quadrat, so {axes} are "
            "taken as the plot's coordinates.",
            notes,
        )


def _overlaid_tiles(rows: Rows, axes: Axes) -> Tiles:
    """Only the largest quadrats can tell: the numbers of smaller ones recur within each of them."""
    for tiles in _tile_columns(rows, axes):
        if len(rows.coded(tiles).present()) > 1:
            overlap = overlap_of(rows, tiles)
            is_nested = "sub" in plain(tiles[0])
            return tiles if overlap.is_mingled or (overlap.is_likely and not is_nested) else ()
    return ()


def _span_one_tile(rows: Rows, tiles: Tiles, axes: Axes, window: Window | None) -> bool:
    """Look for a second sign: a small extent, the coordinates' names, or tables pasted together."""
    is_small = (
        rows.extent.prod() < window.area / 4 if window else rows.extent.max() <= _LARGEST_QUADRAT
    )
    is_pasted = comes_in_blocks(rows, tiles) and overlap_of(rows, tiles).close_mixing > 0.8
    return bool(is_small or axes.is_local() or is_pasted)


def _cure_without_plot_coordinates(rows: Rows, tiles: Tiles) -> Cure:
    if _columns_and_rows(rows.coded(tiles).present()) is None:
        where = {name: str(rows.coded(name).names[rows.coded(name).codes[0]]) for name in tiles}
        advice = "Add columns of plot coordinates, or choose one quadrat"
        return Cure(advice, {"where": where}, further=KEEP_ALL)
    span = float(rows.extent.max())
    side = next((side for side in _USUAL_SIDES if 1.03 * side >= span), round(span))
    advice = "Build the plot's coordinates from their side, probably"
    return Cure(advice, {"quadrat_size": side}, further=KEEP_ALL)


def _differ_by_tile(rows: Rows, there: Rows) -> bool:
    """Tell whether other coordinates are these ones plus a few offsets, each of a whole tile."""
    offsets = (there.xy - rows.xy)[np.isfinite(there.xy).all(axis=1)]
    if len(offsets) < _FEWEST_POINTS or not rows.extent.all():
        return False
    tiles = len(np.unique(np.round(offsets / rows.extent, 3), axis=0))
    is_wider = there.placed().extent.prod() > 1.7 * rows.extent.prod()
    return bool(
        is_wider and 1 < tiles <= len(offsets) / 3 and there.placed().spots.max() > 2 * tiles
    )


def _columns_and_rows(names: list[str]) -> np.ndarray | None:
    """Return the column and row, shape (quadrats, 2), in names such as 0103, 1-3 or A3."""
    names = [re.sub(r"\.0+\b", "", name) for name in names]
    if all(name.isdigit() for name in names):
        numbers = sorted(map(int, names))
        unbroken = numbers[-1] - numbers[0] < 1.2 * len(numbers)
        if max(map(len, names)) < 3 or (unbroken and numbers[0] <= 1 and max(map(len, names)) < 4):
            return None  # serial numbers
        names = [name.zfill(4) for name in names]
    found = [_COLUMN_AND_ROW.fullmatch(re.sub(r"^[Qq](?=\d{4})", "", name)) for name in names]
    parts = [[part for part in match.groups() if part] for match in found if match]
    if len(parts) < len(names):
        return None
    return np.array(
        [[int(p) if p.isdigit() else ord(p.upper()) - ord("@") for p in two] for two in parts]
    )


def in_plot_coordinates(
    rows: Rows, axes: Axes, size: float, notes: list[str]
) -> tuple[np.ndarray, Tiles]:
    """Add each quadrat's corner to positions within it. Return them, and the quadrats' columns."""
    side = number_between(size, "quadrat_size", 0, np.inf)
    table = rows.table
    if (np.abs(rows.xy - side / 2) > 0.75 * side).any(axis=1).mean() > 0.05:
        raise InputError(
            f"The coordinates in {table.name} reach {np.nanmax(rows.xy):g}, so they are not within "
            f"quadrats of side {side:g}. Correct quadrat_size (--quadrat-size), or leave it out."
        )
    for tiles in _tile_columns(rows, axes):
        quadrats = rows.coded(tiles)
        present = quadrats.present()
        if present and (places := _columns_and_rows(present)) is not None:
            corners = pd.DataFrame(_corners(places, side, present[0][0].isalpha()), present)
            x, y = corners.iloc[-1]
            announce(
                f"Plot coordinates were built from {' and '.join(map(repr, tiles))}, read as a "
                f"column and then a row: quadrat {present[-1]} starts at ({x:g}, {y:g}). Check "
                "that against the plot's map.",
                notes,
            )
            return rows.xy + corners.reindex(quadrats.names).to_numpy()[quadrats.codes], tiles
    raise InputError(
        f"{table.name} has no column of quadrats named by column and row, such as 0103, 1-3 or A3. "
        "Add one called quadrat, or columns of plot coordinates. It has: "
        f"{some_of(table.frame, 30)}."
    )


def _corners(places: np.ndarray, side: float, lettered: bool) -> np.ndarray:
    """Columns and rows count from 0 if any is 0, and otherwise from 1; or they are lengths."""
    if side > 1 and places.any() and not (places % side).any():
        return places.astype(np.float64)
    first = 0 if (places == 0).any() else 1
    return np.asarray((places - [1 if lettered and places[:, 0].all() else first, first]) * side)
