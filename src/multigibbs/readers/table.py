"""The table that every format is read into."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce, some_of
from multigibbs.geometry.pattern import MAX_POINTS

IsHeader = Callable[[list[str]], bool]


@dataclass
class Table:
    """Cells as they were found, indexed by line or row number from 1."""

    frame: pd.DataFrame
    name: str
    format: str
    separator: str = ""
    encoding_guessed: bool = False
    empty_rows: int = 0
    partial: bool = False  # only the file's first rows
    crs: Any = field(default=None, repr=False)

    def warn_of_guess(self, used: Iterable[str], notes: list[str]) -> None:
        """Announce a guessed encoding, if it could have changed any of the ``used`` text."""
        if self.encoding_guessed and (accented := sorted({t for t in used if not t.isascii()})):
            announce(
                f"{self.name} is not UTF-8, so it was read as Windows-1252. If names such as "
                f"{some_of(accented, 3)} look wrong, give encoding= (--encoding).",
                notes,
            )


def empty_error(name: str) -> InputError:
    """Return the error for a source with no rows."""
    return InputError(f"{name} is empty: it has no rows of data. Give a table with a header row.")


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
    return Table(_named(frame), name, described, empty_rows=len(cells) - len(frame))


def from_frame(frame: pd.DataFrame, name: str, described: str) -> Table:
    """Make a table of a data frame. Point geometries become two columns."""
    crs = None
    if hasattr(frame, "geom_type"):
        located: Any = frame
        shapes = located.geometry.where(~located.geometry.is_empty)
        if not (shapes.dropna().geom_type == "Point").all():
            raise InputError("The geometries must be points. For outlines, use their .centroid.")
        crs = located.crs
        frame = pd.DataFrame(frame.drop(columns=shapes.name))
        frame = frame.assign(**{"geometry x": shapes.x, "geometry y": shapes.y})
    frame = _named(frame).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return Table(frame, name, described, crs=crs)


def _named(frame: pd.DataFrame) -> pd.DataFrame:
    """Trim the column names and make them distinct."""
    names: list[str] = []
    for title in frame.columns:
        base = name = " ".join(str(title).replace("\u200b", "").split()) or "unnamed"
        while name in names:
            name = f"{base} ({sum(other.startswith(base) for other in names) + 1})"
        names.append(name)
    return frame.set_axis(names, axis=1)
