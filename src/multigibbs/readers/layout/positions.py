"""Coordinates that are not the points' places in the plot: within quadrats, or survey stakes."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce, number_between, some_of
from multigibbs.geometry.window import Window
from multigibbs.readers import columns
from multigibbs.readers.coordinates import Axes, all_pairs
from multigibbs.readers.layout.overlap import comes_in_blocks, overlap_of
from multigibbs.readers.layout.rows import Rows, combined
from multigibbs.readers.names import plain, suggests
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.table import Table
from multigibbs.readers.values import coded

_FEWEST_POINTS = 30
_ROWS_AT_A_STAKE = 4
_LARGEST_QUADRAT = 55
_USUAL_SIDES = (1, 2, 2.5, 4, 5, 10, 20, 25, 30, 40, 50, 100)
_COLUMN_AND_ROW = re.compile(r"(\d{1,2})(\d\d)|(\d+)\D+(\d+)|([A-Za-z])\W*(\d+)")


def _other_positions(rows: Rows, axes: Axes, decimal: str | None) -> list[tuple[Axes, Rows]]:
    """Return these rows as each other pair of columns places them."""
    some = Table(rows.table.frame.iloc[rows.places], rows.table.name, "", rows.table.separator)
    found = []
    for pair in all_pairs(list(some.frame)):
        if pair.x != axes.x and len(pair.x) == 1:
            try:
                xy = pair.positions(some, decimal)
            except InputError:
                continue
            if np.isfinite(xy).all(axis=1).mean() > 0.5:
                found.append((pair, Rows(rows.table, rows.places, xy, rows.types)))
    return sorted(found, key=lambda each: each[0].is_in_degrees())


def _placed(rows: Rows) -> Rows:
    return rows.where(np.isfinite(rows.xy).all(axis=1))


def check_stakes(
    rows: Rows, axes: Axes, given: bool, decimal: str | None, notes: list[str]
) -> None:
    """Refuse positions that many points of different types share, unless the user named them."""
    if not _are_stakes(rows.strip):
        return
    problem = (
        f"In {rows.table.name}, {axes} put {len(rows):,} rows of different types at only "
        f"{rows.spots.max() + 1:,} positions, like survey stakes or the centres of quadrats."
    )
    if given:
        announce(f"{problem} Distances shorter than their spacing mean nothing.", notes)
        return
    for pair, there in _other_positions(rows.strip, axes, decimal):
        if not _are_stakes(_placed(there)):
            raise ask(problem, Cure("Use the points' own positions", pair.settings()))
    advice = "Work out each point's own position, or if these are meant, confirm them"
    raise ask(problem, Cure(advice, axes.settings()))


def _are_stakes(rows: Rows) -> bool:
    if len(rows) < _FEWEST_POINTS:
        return False
    spots, kinds = rows.spots.max() + 1, combined(rows.spots, rows.types).max() + 1
    return bool(len(rows) >= _ROWS_AT_A_STAKE * spots and kinds >= 1.5 * spots)


def _tile_columns(table: Table) -> list[str]:
    """Return the columns that name quadrats, those of the largest first."""
    names = [name for name in table.frame if suggests(name, columns.TILES)]
    paired = {name for pair in all_pairs(names) for name in pair.names}
    return sorted((n for n in names if n not in paired), key=lambda name: plain(name).count("sub"))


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
    tiles = _overlaid_tiles(some)
    if tiles in chosen:
        return
    wider = next(
        (p for p, there in _other_positions(some, axes, decimal) if _differ_by_tile(some, there)),
        None,
    )
    if tiles is None and wider is None:
        return
    width, height = rows.extent
    problem = (
        f"In {rows.table.name}, the quadrats{f' of {tiles!r}' if tiles else ''} overlap: {axes} "
        f"span only {width:.3g} by {height:.3g}, and seem to be measured within each."
    )
    if wider is not None:
        raise ask(problem, Cure("Use the plot's coordinates", wider.settings()))
    assert tiles is not None
    present = rows.coded(tiles).present()
    cure = Cure("Choose one of them", {"where": {tiles: present[0]}})
    if _columns_and_rows(present) is not None:
        side = next(
            (s for s in _USUAL_SIDES if s * 1.03 >= max(width, height)), round(max(width, height))
        )
        cure = Cure(
            "Build the plot's coordinates from their side, probably", {"quadrat_size": side}
        )
    is_small = (
        max(width, height) <= _LARGEST_QUADRAT
        if window is None
        else width * height < window.area / 4
    )
    if not (
        is_small
        or axes.is_local()
        or (comes_in_blocks(some, tiles) and overlap_of(some, tiles).close_mixing > 0.8)
    ):
        announce(
            f"The groups of {tiles!r} overlap, but the points span more than a quadrat, so {axes} "
            "are taken as the plot's coordinates.",
            notes,
        )
        return
    further = "If they are one pattern as they stand, give sample='' (--sample '')."
    raise ask(problem, replace(cure, further=further))


def _overlaid_tiles(rows: Rows) -> str | None:
    """Only the largest quadrats can tell: the numbers of smaller ones recur within each of them."""
    for name in _tile_columns(rows.table):
        present = rows.coded(name).present()
        if len(present) > 1 and not any("." in label for label in present):
            overlap = overlap_of(rows, name)
            is_nested = "sub" in plain(name)
            return name if overlap.is_mingled or (overlap.is_likely and not is_nested) else None
    return None


def _differ_by_tile(rows: Rows, there: Rows) -> bool:
    """Tell whether other coordinates are these ones plus a few offsets, each of a whole tile."""
    offsets = (there.xy - rows.xy)[np.isfinite(there.xy).all(axis=1)]
    if len(offsets) < _FEWEST_POINTS or not rows.extent.all():
        return False
    tiles = len(np.unique(np.round(offsets / rows.extent, 3), axis=0))
    is_wider = _placed(there).extent.prod() > 1.7 * rows.extent.prod()
    return bool(
        is_wider and 1 < tiles <= len(offsets) / 3 and _placed(there).spots.max() > 2 * tiles
    )


def _columns_and_rows(names: list[str]) -> np.ndarray | None:
    """Return the column and row, shape (quadrats, 2), in names such as 0103, 1-3 or A3."""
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
    table: Table, xy: np.ndarray, size: float, notes: list[str]
) -> tuple[np.ndarray, str]:
    """Add each quadrat's corner to positions within it. Return them, and the quadrats' column."""
    side = number_between(size, "quadrat_size", 0, np.inf)
    if (np.abs(xy - side / 2) > 0.75 * side).any(axis=1).mean() > 0.05:
        raise InputError(
            f"The coordinates in {table.name} reach {np.nanmax(xy):g}, so they are not within "
            f"quadrats of side {side:g}. Correct quadrat_size (--quadrat-size), or leave it out."
        )
    for name in _tile_columns(table):
        quadrats = coded(table.frame[name])
        present = quadrats.present()
        if present and (places := _columns_and_rows(present)) is not None:
            letters = np.array([present[0][0].isalpha() and present[0][0] not in "Qq", False])
            first = np.where(letters, 1, 0 if (places == 0).any() else 1)
            corners = (
                pd.DataFrame((places - first) * side, present).reindex(quadrats.names).to_numpy()
            )
            x, y = corners[list(quadrats.names).index(present[-1])]
            announce(
                f"Plot coordinates were built from {name!r}, read as a column and then a row: "
                f"quadrat {present[-1]} starts at ({x:g}, {y:g}). Check that against the plot's "
                "map.",
                notes,
            )
            return xy + corners[quadrats.codes], name
    raise InputError(
        f"{table.name} has no column of quadrats named by column and row, such as 0103, 1-3 or A3. "
        "Add one called quadrat, or columns of plot coordinates. It has: "
        f"{some_of(table.frame, 30)}."
    )
