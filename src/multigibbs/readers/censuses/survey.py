"""One census's rows, as plain arrays."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from multigibbs.errors import announce
from multigibbs.readers.censuses.dates import Dates, read_dates
from multigibbs.readers.censuses.diameters import Diameters, read_diameters
from multigibbs.readers.points.builder import PatternBuilder
from multigibbs.readers.points.layout.status import living_and_dead
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import vocabulary, words
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import Coded, coded, roughly

_DEAD_CODES = vocabulary("d ds dc dn dt dead deadt")
_RESPROUT_CODES = vocabulary("r resprout")
_MOST_SIZED_DEAD = 0.1  # of the rows with such a code, if it is to be taken for death unasked


@dataclass(frozen=True)
class Named:
    """The columns that the user has named: the arguments of `read_censuses`."""

    status: str | None
    tree: str | None
    dbh: str | None
    date: str | None


@dataclass
class Survey:
    """A census, with an entry per row in each array. A row may be a stem, alive or not."""

    label: str
    xy: np.ndarray
    types: Coded
    alive: np.ndarray
    dead: np.ndarray  # a row that is neither is missing, or has not yet grown in
    tags: pd.Series | None  # of trees
    stems: pd.Series | None
    diameters: Diameters | None
    height: np.ndarray  # at which the diameter was measured
    resprout: np.ndarray
    dates: Dates | None

    @property
    def dbh(self) -> np.ndarray:
        """The diameters, with NaN for none."""
        return np.full(len(self.xy), np.nan) if self.diameters is None else self.diameters.values

    def only(self, rows: np.ndarray, label: str) -> "Survey":
        """Return some rows as a census of their own."""
        return Survey(
            label,
            self.xy[rows],
            Coded(self.types.codes[rows], self.types.names),
            self.alive[rows],
            self.dead[rows],
            None if self.tags is None else self.tags.iloc[rows],
            None if self.stems is None else self.stems.iloc[rows],
            replace(self.diameters, values=self.dbh[rows]) if self.diameters else None,
            self.height[rows],
            self.resprout[rows],
            replace(self.dates, years=self.dates.years[rows]) if self.dates else None,
        )


def read_survey(builder: PatternBuilder, named: Named) -> Survey:
    """Read every row of a table, and note in the builder which columns were used."""
    table = builder.table
    diameters = read_diameters(table, named.dbh or None, builder.decimal)
    is_sized = np.ones(len(builder.xy), bool)
    if diameters and not np.isnan(diameters.values).all():
        is_sized = ~np.isnan(diameters.values)
    if named.dbh == "":  # they have still shown which rows were measured
        diameters = None
    dates = read_dates(table, named.date)
    found = {
        "tree": columns.find_column(table, "tree", named.tree),
        "stem": _first(table, "stem"),
        "dbh": diameters.column if diameters else None,
        "height of measurement": _first(table, "hom"),
        "date": dates.column if dates else None,
        "codes": _first(table, "codes"),
    }
    if named.tree is None:
        found["tree"] = found["tree"] or _first(table, "tag")
    builder.used |= {role: (name,) for role, name in found.items() if name}
    cells = {role: table.frame[name] for role, name in found.items() if name}
    alive, dead = _life(builder, named.status, found["codes"], is_sized)
    height = np.full(len(builder.xy), np.nan)
    if "height of measurement" in cells:
        height = _heights(cells["height of measurement"])
    return Survey(
        table.name,
        builder.xy,
        builder.types,
        alive,
        dead,
        cells.get("tree"),
        cells.get("stem"),
        diameters,
        height,
        _has_code(table, found["codes"], _RESPROUT_CODES),
        dates,
    )


def _first(table: Table, role: str) -> str | None:
    return next(iter(columns.candidates(list(table.frame), role)), None)


def _heights(cells: pd.Series) -> np.ndarray:
    """A height of 0 is how ForestGEO writes none."""
    values = coded(cells)
    heights = roughly(pd.Series(values.names), len(values.names)).to_numpy(float)[values.codes]
    return np.where(heights > 0, heights, np.nan)


def _life(
    builder: PatternBuilder, status: str | None, codes: str | None, is_sized: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Mark the living and the dead, by a status or else by lists of codes such as ``S;D``."""
    table = builder.table
    column = builder.status_column(status, kept=(), is_fact=lambda _: False)
    if column and column != codes:
        return living_and_dead(table, column, builder.sieve.kept)
    dead = _has_code(table, None if status == "" else codes, _DEAD_CODES)
    if dead.any() and not column:
        if is_sized[dead].mean() > _MOST_SIZED_DEAD:
            announce(
                f"Column {codes!r} of {table.name} has a code such as D in {dead.sum():,} rows, "
                f"which are taken as alive. If they are dead, give status={codes!r} (--status "
                f"{codes}).",
                builder.notes,
            )
            return is_sized, np.zeros(len(dead), bool)
        announce(
            f"In {table.name}, {dead.sum():,} rows with a code such as D in {codes!r} are taken as "
            "dead. If that is wrong, give status='' (--status '').",
            builder.notes,
        )
    return is_sized & ~dead, dead


def _has_code(table: Table, column: str | None, wanted: frozenset[str]) -> np.ndarray:
    if column is None:
        return np.zeros(len(table.frame), bool)
    values = coded(table.frame[column])
    return values.rows_with([label for label in values.names if wanted.intersection(words(label))])
