"""One table from any supported source: text, Excel, R, Parquet or a data frame."""

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.data import text
from multigibbs.data.pattern import MAX_POINTS
from multigibbs.errors import InputError, announce, some_of

IsHeader = Callable[[list[str]], bool]
_EXCEL = {".xls", ".xlsx", ".xlsm", ".xlsb", ".ods"}
_R = {".rda", ".rdata", ".rds"}
_PARQUET = {".parquet", ".pq"}
_SEPARATOR_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", text.WHITESPACE: "spaces"}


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


def existing_file(source: Any) -> Path:
    """Return the path of a file that is there and has something in it."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a file's path or a data frame, not a {type(source).__name__}.")
    path = Path(source).expanduser()
    if not path.is_file():
        problem = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {problem}. Give the path of a file.")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path} cannot be read. Check its permissions.")
    if path.stat().st_size == 0:
        raise _empty(path.name)
    return path


def is_text(source: Any) -> bool:
    """Tell whether a source would be read as delimited text."""
    binary = _EXCEL | _R | _PARQUET
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() not in binary


def load_table(
    source: Any,
    is_header: IsHeader,
    table: str | None = None,
    encoding: str | None = None,
    most_bytes: int | None = None,
) -> Table:
    """Read a source. ``is_header`` recognises the header row, and the right sheet or object."""
    if isinstance(source, pd.DataFrame):
        found = _from_frame(source, "the data frame", "data frame")
    elif is_text(path := existing_file(source)):
        text.check_size(path, path.stat().st_size)
        content = text.read_bytes(path, most_bytes)
        found = _from_text(content, path.name, is_header, encoding, len(content) == most_bytes)
    else:
        found = _choose(_binary_tables(path, is_header), path.name, is_header, table)
    _check_rows(found.name, len(found.frame))
    if found.frame.empty:
        raise _empty(found.name)
    return found


def _empty(name: str) -> InputError:
    return InputError(f"{name} is empty: it has no rows of data. Give a table with a header row.")


def _check_rows(name: str, rows: int) -> None:
    if rows > MAX_POINTS:
        raise InputError(
            f"{name} has {rows:,} rows and the limit is {MAX_POINTS:,}. Split it by plot or image."
        )


def _from_text(
    content: bytes, name: str, is_header: IsHeader, encoding: str | None, partial: bool
) -> Table:
    decoded, used = text.decode(content, name, encoding, partial)
    if not decoded.strip():
        raise _empty(name)
    _check_rows(name, decoded.count("\n") - text.HEADER_LINES)
    header, cells, separator = text.split_text(decoded, name, is_header)
    described = f"text in {used}, separated by {_SEPARATOR_NAMES.get(separator, repr(separator))}"
    found = _from_cells(header, cells, name, described)
    found.separator, found.partial = separator, partial
    found.encoding_guessed = encoding is None and used == text.GUESSED_ENCODING
    return found


def _from_cells(header: list[str], cells: pd.DataFrame, name: str, described: str) -> Table:
    filled = np.column_stack([(cells[key] != "").to_numpy(bool) for key in cells])
    maybe_blank = np.flatnonzero(filled.sum(axis=1) == 1)
    for row in maybe_blank:
        filled[row] &= bool(str(cells.iat[row, int(filled[row].argmax())]).strip())
    wanted = filled.any(axis=0) | np.array([bool(title.strip()) for title in header])
    frame = cells.set_axis(header, axis=1).loc[filled.any(axis=1), wanted]
    return Table(_named(frame), name, described, empty_rows=len(cells) - len(frame))


def _named(frame: pd.DataFrame) -> pd.DataFrame:
    """Trim the column names and make them distinct."""
    names: list[str] = []
    for title in frame.columns:
        base = name = " ".join(str(title).replace("\u200b", "").split()) or "unnamed"
        while name in names:
            name = f"{base} ({sum(other.startswith(base) for other in names) + 1})"
        names.append(name)
    return frame.set_axis(names, axis=1)


def _from_frame(frame: pd.DataFrame, name: str, described: str) -> Table:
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


def _binary_tables(path: Path, is_header: IsHeader) -> dict[str, Table]:
    suffix = path.suffix.lower()
    try:
        if suffix in _PARQUET:
            return _parquet(path)
        text.check_size(path, path.stat().st_size)
        return _r_frames(path) if suffix in _R else _sheets(path, is_header)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library fails on a damaged file in its own way
        raise InputError(
            f"{path.name} cannot be read as a {suffix} file ({error}). Check that it is whole and "
            "has the right extension, or save it as CSV."
        ) from error


def _parquet(path: Path) -> dict[str, Table]:
    import pyarrow.parquet

    _check_rows(path.name, pyarrow.parquet.read_metadata(path).num_rows)
    return {path.stem: _from_frame(pd.read_parquet(path), path.name, "Parquet")}


def _r_frames(path: Path) -> dict[str, Table]:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R classes, such as tibbles, that need no converter
        content = rdata.read_rda(path, default_encoding="utf-8")
    objects = content if isinstance(content, dict) else {path.stem: content}
    return {
        str(key): _from_frame(value, path.name, f"R data frame {str(key)!r}")
        for key, value in objects.items()
        if isinstance(value, pd.DataFrame)
    }


def _sheets(path: Path, is_header: IsHeader) -> dict[str, Table]:
    sheets = pd.read_excel(
        path, sheet_name=None, header=None, dtype=object, na_filter=False, engine="calamine"
    )
    tables = {}
    for title, cells in sheets.items():
        if not cells.empty:
            top = cells.head(text.HEADER_LINES).map(str).to_numpy().tolist()
            line = text.find_header([top], is_header)[1]
            below = cells.set_axis(cells.index + 1).iloc[line + 1 :]
            tables[title] = _from_cells(top[line], below, path.name, f"sheet {title!r}")
    return tables


def _choose(tables: dict[str, Table], name: str, is_header: IsHeader, wanted: str | None) -> Table:
    if not tables:
        raise InputError(f"{name} holds no table. Save a data frame or a filled sheet in it.")
    if wanted is not None:
        if wanted not in tables:
            raise InputError(f"{name} has no table {wanted!r}. It has: {some_of(tables, 12)}.")
        return tables[wanted]
    likely = [key for key, found in tables.items() if is_header(list(found.frame))] or list(tables)
    if len(likely) > 1:
        raise InputError(
            f"{name} holds several tables: {some_of(likely, 12)}. Choose with table= (--table)."
        )
    return tables[likely[0]]
