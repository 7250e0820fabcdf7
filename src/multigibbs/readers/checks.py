"""Signs that a table has been misread."""

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce, some_of
from multigibbs.geometry.pattern import MAX_TYPES, Pattern
from multigibbs.readers import columns
from multigibbs.readers.table import Table

_MOST_LABELS = 10 * MAX_TYPES  # before rare types are dropped or pooled


def refuse_tags(table: Table, column: str) -> None:
    """Refuse a type column that names individuals."""
    distinct, rows = table.frame[column].nunique(), len(table.frame)
    if distinct > _MOST_LABELS or distinct > max(0.9 * rows, 50):
        raise InputError(
            f"Column {column!r} has {distinct:,} different values in {rows:,} rows, so it looks "
            f"like a tag and not a type (the limit is {MAX_TYPES:,} types). Name the species "
            "column with type= (--type)."
        )


def warn_of_unsized(diameter: np.ndarray, notes: list[str]) -> None:
    """With no status column, a tree without a diameter may well be dead."""
    if unsized := np.isnan(diameter).sum():
        announce(
            f"{unsized:,} trees have no diameter, and no status column says whether they are "
            "alive. They are kept; min_dbh=0 (--min-dbh 0) drops them.",
            notes,
        )


def check_plausible(pattern: Pattern, table: Table, used: dict[str, str], notes: list[str]) -> None:
    """Warn of degrees, of a guessed encoding, and of names that differ only in case."""
    x, y = np.abs(pattern.x), np.abs(pattern.y)
    # A plot in degrees is tiny beside its distance from the origin.
    speck = max(np.ptp(x), np.ptp(y)) < 0.5 and 2 < max(x.min(), y.min()) <= 360
    geographic = table.crs is not None and table.crs.is_geographic
    if geographic or columns.plain(used["x"]) in columns.DEGREES or speck:
        announce(
            "The coordinates look like degrees of longitude and latitude, in which distances are "
            "distorted. Project them to metres first, for instance to UTM.",
            notes,
        )
    table.warn_of_guess(pattern.type_names, notes)
    names = pd.Series(pattern.type_names)
    if len(alike := names[names.str.casefold().duplicated(keep=False)]):
        announce(f"Types that differ only in case are kept apart: {some_of(alike)}.", notes)
