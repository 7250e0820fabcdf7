"""The table that every format is read into."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce
from multigibbs.geometry.pattern import MAX_POINTS
from multigibbs.readers.tables.encoding_guess import Guess

IsHeader = Callable[[list[str]], bool]
_MATRIX_CELL = re.compile(r"[VX]\d+|[-+]?[\d.,]+([eE][-+]?\d+)?|NA|NaN|nan|NULL|")


@dataclass
class Outline:
    """A window as a file holds it."""

    shape: Any
    crs: str | None = None
    fields: pd.DataFrame | None = None  # a row for each part of a collection


@dataclass
class Table:
    """Cells as they were found, indexed by line or row number from 1."""

    frame: pd.DataFrame
    name: str
    format: str
    separator: str = ""
    guess: Guess | None = None  # of the encoding
    empty_rows: int = 0
    partial: bool = False  # only the file's first rows
    crs: str | None = field(default=None, repr=False)  # of the geometry's columns
    unit: str | None = None  # of length, such as "metres" or "924 feet", if the format names it
    outline: Outline | None = None  # the object's own window
    drawn: Outline | None = None  # shapes among the points, used if the file is given as a window
    depth: float = np.inf  # of an R data frame among lists; the shallowest is preferred
    usual_type: str | None = None  # the column that the format itself gives as the type
    spoken_for: frozenset[str] = frozenset()  # columns that are the user's samples, units or groups
    holds_cells: bool = False  # known once its types are
    day_counts: frozenset[str] = frozenset()  # columns of dates, as days since 1970
    matrix: pd.DataFrame | None = None  # every cell, where the first row is no header
    remarks: list[str] = field(default_factory=list)  # to announce, if this table is the one used

    def announce_remarks(self, notes: list[str] | None) -> None:
        """Say what was decided while the table was found and its columns chosen."""
        for remark in self.remarks:
            announce(remark, notes)

    def check_guess(self, used: Iterable[str], notes: list[str]) -> None:
        """Announce or ask about a guessed encoding, if it affects any of the ``used`` text."""
        if self.guess is not None:
            self.guess.check(self.name, used, notes)


class EmptyError(InputError):
    """A source with no rows, which a study can do without."""


def empty_error(name: str) -> InputError:
    """Return the error for a source with no rows."""
    return EmptyError(f"{name} is empty: it has no rows of data. Give a table with a header row.")


def check_rows(name: str, rows: int) -> None:
    """Refuse a table past the limit."""
    if rows > MAX_POINTS:
        raise InputError(
            f"{name} has {rows:,} rows and the limit is {MAX_POINTS:,}. Split it by plot or image."
        )


def from_cells(header: list[str], cells: pd.DataFrame, name: str, described: str) -> Table:
    """Make a table of the cells under a header, without its empty rows and columns."""
    filled = np.column_stack([(cells[key] != "").to_numpy(bool) for key in cells])
    maybe_blank = np.flatnonzero(filled.sum(axis=1) == 1)
    for row in maybe_blank:
        filled[row] &= bool(str(cells.iat[row, int(filled[row].argmax())]).strip())
    wanted = filled.any(axis=0) | np.array([bool(title.strip()) for title in header])
    frame = cells.set_axis(header, axis=1).loc[filled.any(axis=1), wanted]
    table = Table(_named(frame), name, described, empty_rows=len(cells) - len(frame))
    if heads_a_matrix(header):
        first = pd.DataFrame([header], [cells.index.min() - 1], cells.columns)
        table.matrix = pd.concat([first, cells])
    return table


def heads_a_matrix(row: list[str]) -> bool:
    """Tell whether a first row holds only numbers and gaps, or R's names V1, V2 and so on."""
    return len(row) > 1 and all(_MATRIX_CELL.fullmatch(cell.strip()) for cell in row)


def from_frame(frame: pd.DataFrame, name: str, described: str) -> Table:
    """Make a table of a data frame."""
    return Table(_named(frame).set_axis(pd.RangeIndex(1, len(frame) + 1)), name, described)


def _named(frame: pd.DataFrame) -> pd.DataFrame:
    """Trim the column names and make them distinct."""
    names: list[str] = []
    for title in frame.columns:
        base = name = " ".join(str(title).replace("\u200b", "").split()) or "unnamed"
        while name in names:
            name = f"{base} ({sum(other.startswith(base) for other in names) + 1})"
        names.append(name)
    return frame.set_axis(names, axis=1)
