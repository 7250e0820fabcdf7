"""One table from any supported source: text, Excel, R, Parquet or a data frame."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from multigibbs.errors import InputError, some_of
from multigibbs.readers.files import check_size, existing_file
from multigibbs.readers.formats import parquet, r, spreadsheet, text
from multigibbs.readers.table import IsHeader, Table, check_rows, empty_error, from_frame

# By suffix, the function that returns a file's tables by name. Any other file is delimited text.
_FORMATS = {
    **dict.fromkeys((".xls", ".xlsx", ".xlsm", ".xlsb", ".ods"), spreadsheet.read),
    **dict.fromkeys((".rda", ".rdata", ".rds"), r.read),
    **dict.fromkeys((".parquet", ".pq"), parquet.read),
}


def is_text(source: Any) -> bool:
    """Tell whether a source would be read as delimited text."""
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() not in _FORMATS


def load_table(
    source: Any,
    is_header: IsHeader,
    table: str | None = None,
    encoding: str | None = None,
    most_bytes: int | None = None,
) -> Table:
    """Read a source. ``is_header`` recognises the header row, and the right sheet or object."""
    if isinstance(source, pd.DataFrame):
        found = from_frame(source, "the data frame", "data frame")
    elif is_text(path := existing_file(source)):
        found = text.read(path, is_header, encoding, most_bytes)
    else:
        found = _choose(_binary_tables(path, is_header), path.name, is_header, table)
    check_rows(found.name, len(found.frame))
    if found.frame.empty:
        raise empty_error(found.name)
    return found


def load_tables(source: Any, is_header: IsHeader, encoding: str | None = None) -> list[Table]:
    """Read every sheet or object of a source that has rows, for the caller to choose among."""
    if not isinstance(source, pd.DataFrame) and not is_text(path := existing_file(source)):
        tables = [each for each in _binary_tables(path, is_header).values() if len(each.frame)]
        if tables:
            return tables
    return [load_table(source, is_header, None, encoding)]


def _binary_tables(path: Path, is_header: IsHeader) -> dict[str, Table]:
    suffix = path.suffix.lower()
    if _FORMATS[suffix] is not parquet.read:  # the cure for a file that is too large
        check_size(path, path.stat().st_size)
    try:
        return _FORMATS[suffix](path, is_header)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library fails on a damaged file in its own way
        raise InputError(
            f"{path.name} cannot be read as a {suffix} file ({error}). Check that it is whole and "
            "has the right extension, or save it as CSV."
        ) from error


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
