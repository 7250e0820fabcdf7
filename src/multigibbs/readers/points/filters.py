"""The reasons for which rows are dropped, each of them counted."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce, some_of
from multigibbs.geometry.pattern import spots_of
from multigibbs.geometry.window import Window
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import Coded, coded, labels, years_of

_SUMMARIES = ("total", "totals", "grand total", "mean", "average")
_NO_TYPE = ("", "nan", "NaN", "<NA>")  # as pandas writes a gap. A species may be called NA or NAN
_FEWEST_IN_A_PILE = 5
_PILE = 4  # times as many rows as any other position has
_MOST_STEMS = 20


@dataclass
class Sieve:
    """The rows still kept. A row is counted under the first reason that drops it."""

    kept: np.ndarray
    dropped: dict[str, int] = field(default_factory=dict)
    first_rows: dict[str, int] = field(default_factory=dict)  # for each reason, counted from 0

    def drop(self, unwanted: np.ndarray, reason: str) -> None:
        """Drop the rows that a mask marks."""
        going = self.kept & unwanted
        if count := int(going.sum()):
            self.dropped[reason] = count
            self.first_rows[reason] = int(going.argmax())
            self.kept = self.kept & ~unwanted

    def account(self, source: str, notes: list[str]) -> None:
        """Announce what was dropped, and refuse a table of which nothing is left."""
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.dropped.items())
        if not self.kept.any():
            raise InputError(
                f"No row of {source} is left: {reasons}. Check the window, its unit and the "
                "filters."
            )
        if self.dropped:
            kept = f"{self.kept.sum():,} of {len(self.kept):,}"
            announce(f"Kept {kept} rows. Dropped: {reasons}.", notes)


def keep_matching(table: Table, where: Mapping[str, Any], rows: Sieve) -> list[str]:
    """Keep the rows that match ``where``, and return its columns. A year matches its dates."""
    chosen = []
    for given, value in where.items():
        chosen.append(name := columns.named_column(table, given, "where= (--where)"))
        listed = list(value) if isinstance(value, list | tuple | set) else [value]
        wanted = labels(pd.Series(listed)).tolist()
        values = coded(table.frame[name])
        matches = values.rows_with(wanted)
        if not matches.any() and (years := years_of(table, name, values.names)) is not None:
            matches = Coded(values.codes, years).rows_with(wanted)
        if not matches.any():
            table.check_guess(values.names, [])
            raise InputError(
                f"No row of {table.name} is left: none has {some_of(wanted)} in {name!r}. Choose "
                f"from its values: {some_of(values.present(), 12)}."
            )
        rows.drop(~matches, f"with another {name}")
    return chosen


def keep_placed(xy: np.ndarray, types: Coded, window: Window | None, rows: Sieve) -> None:
    """Keep the rows that are points of some type in the window."""
    last = types.codes[-1]
    if types.names[last].lower().rstrip(":") in _SUMMARIES and types.counts()[last] == 1:
        rows.drop(types.codes == last, "of totals")
    rows.drop(np.isnan(xy).any(axis=1), "without coordinates")
    rows.drop(types.rows_with(_NO_TYPE), "without a type")
    if window is not None:
        rows.drop(~window.contains(window.to_local(np.nan_to_num(xy))), "outside the window")
    _drop_unplaced(xy, types, rows)


def _drop_unplaced(xy: np.ndarray, types: Coded, rows: Sieve) -> None:
    """Missing coordinates are often filled with one number, such as 0 or -1, for both x and y."""
    fillers = pd.Series(xy[rows.kept & (xy[:, 0] == xy[:, 1]), 0]).value_counts()
    if fillers.empty or fillers.iloc[0] < _FEWEST_IN_A_PILE:
        return
    filler = fillers.index[0]
    pile = rows.kept & (xy == filler).all(axis=1)
    x, y = xy[rows.kept & ~pile].T
    others = pd.Series(spots_of(x, y, None)).value_counts()
    is_one_tree = len(np.unique(types.codes[pile])) == 1 and pile.sum() <= _MOST_STEMS
    if len(others) and pile.sum() >= _PILE * others.iloc[0] and not is_one_tree:
        rows.drop(pile, f"unplaced, all at ({filler:g}, {filler:g})")


def keep_large(types: Coded, diameter: np.ndarray, min_dbh: Any, rows: Sieve) -> None:
    """Keep the trees that reach one least diameter, or that of their type."""
    try:
        if hasattr(min_dbh, "items"):
            by_type = {str(name): float(limit) for name, limit in min_dbh.items()}
            limits = np.array([by_type.get(name, np.nan) for name in types.names])[types.codes]
        else:
            limits = np.full(len(diameter), float(min_dbh))
    except (TypeError, ValueError):
        raise InputError("min_dbh must be a number, or a mapping of type to number.") from None
    rows.drop(np.isnan(limits), "of a type with no minimum diameter")
    rows.drop(np.isnan(diameter), "without a diameter")
    rows.drop(diameter < limits, "below the minimum diameter")


def handle_rare(
    types: Coded,
    min_count: int,
    pool: str | None,
    rows: Sieve,
    notes: list[str],
    totals: Mapping[str, int] | None = None,
) -> np.ndarray:
    """Drop or pool the types with too few points, and return the kept rows' types.

    In a study, ``totals`` counts each type over all the patterns.
    """
    counts = Coded(types.codes[rows.kept], types.names).counts()
    judged = counts if totals is None else np.array([totals.get(name, 0) for name in types.names])
    rare = (counts > 0) & (judged < min_count)
    names = types.names.copy()
    if pool is None:
        rows.drop(rare[types.codes], f"of a type with fewer than {min_count} points")
    elif pool in list(names[(counts > 0) & ~rare]):
        raise InputError(f"{pool!r} is already a type. Give pool_rare (--pool-rare) a new name.")
    elif rare.any():
        pooled = f"{counts[rare].sum():,} points of {rare.sum()} rare types"
        announce(f"{pooled} are pooled as {pool!r}.", notes)
        names[rare] = pool
    return np.asarray(names[types.codes[rows.kept]])
