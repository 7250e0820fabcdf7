"""Other columns of coordinates than those in use, and positions that are only survey stakes."""

import numpy as np

from multigibbs.errors import InputError, announce
from multigibbs.readers.points.layout.overlap import covered_area, overlap_of
from multigibbs.readers.points.layout.rows import Rows, combined
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables.coordinates import Axes, all_pairs
from multigibbs.readers.tables.name_words import suggests, vocabulary
from multigibbs.readers.tables.table import Table

_FEWEST_POINTS = 30
_ROWS_AT_A_STAKE = 4
_LEAST_COVER = 0.55
_FIELDS = vocabulary("fov field tile")


def other_positions(rows: Rows, axes: Axes, decimal: str | None) -> list[tuple[Axes, Rows]]:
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


def side_by_side(rows: Rows, name: str, axes: Axes, decimal: str | None) -> Axes | None:
    """Return other coordinates in which a column's groups are parts of one slide or plot."""
    for pair, there in other_positions(rows.glance, axes, decimal):
        placed = there.placed()
        if pair.is_in_degrees() or _are_stakes(placed) or overlap_of(placed, name).is_likely:
            continue
        adjoin = covered_area(placed, name) > _LEAST_COVER * placed.extent.prod()
        if adjoin or suggests(name, _FIELDS):
            return pair
    return None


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
    for pair, there in other_positions(rows.strip, axes, decimal):
        if not _are_stakes(there.placed()):
            raise ask(problem, Cure("Use the points' own positions", pair.settings()))
    advice = "Work out each point's own position, or if these are meant, confirm them"
    raise ask(problem, Cure(advice, axes.settings()))


def _are_stakes(rows: Rows) -> bool:
    if len(rows) < _FEWEST_POINTS:
        return False
    spots = rows.spots.max() + 1
    kinds = combined(rows.spots, rows.types).max() + 1
    return bool(len(rows) >= _ROWS_AT_A_STAKE * spots and kinds >= 1.5 * spots)
