"""A table of traits, with a row per type, matched to a pattern's types."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce, some_of
from multigibbs.readers.formats.choosing import load_tables
from multigibbs.readers.formats.content_kinds import Request
from multigibbs.readers.questions import advising_only
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import categories, labels, looks_numeric, numbers

_NUMBER = re.compile(r"[+-]?\d*[.,]\d+")  # whole numbers may be headings, such as years
_ROW_NAMES = ("index", "row.names")  # as a format's own are called among the columns


@advising_only(encoding="--encoding", decimal="--decimal")
def read_traits(
    source: Any, names: Sequence[str], encoding: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """Return the traits of those ``names`` that have a row: floats, or text, with NaN for gaps.

    The types are in whichever column, of whichever sheet, names most of them.
    """
    tables = load_tables(_index_as_column(source), Request(is_header_of_words, encoding))
    known = _spellings(names)
    choices = [
        (each, key, _types_in(each.frame[key], known)) for each in tables for key in each.frame
    ]
    table, key, types = max(choices, key=lambda choice: choice[2].nunique())
    _check_types(table, types, names)
    table.frame = table.frame.loc[types.index].drop(columns=[key, *_ROW_NAMES], errors="ignore")
    if not len(table.frame.columns):
        raise InputError(f"{table.name} has only the column of names. Add a column for each trait.")
    traits = {name: _trait(table, name, decimal) for name in table.frame}
    return pd.DataFrame(traits, pd.Index(types, name="type"))


def is_header_of_words(row: list[str]) -> bool:
    """Accept words alone, two or more, of which the first may be blank as over row names."""
    words = [cell for cell in row if cell.strip()]
    wide = len(words) > 1 or (len(row) == 2 and words == row[1:])
    return wide and not any(_NUMBER.fullmatch(word.strip()) for word in words)


def _index_as_column(source: Any) -> Any:
    if isinstance(source, pd.Series):
        source = source.to_frame("trait" if source.name is None else source.name)
    if not isinstance(source, pd.DataFrame):
        return source
    counts_rows = source.index.names == [None] and pd.api.types.is_integer_dtype(source.index)
    return source if counts_rows else source.reset_index(allow_duplicates=True)


def _spellings(names: Sequence[str]) -> dict[str, str]:
    """Return each type by its name, and by a loose form of it unless two types share one."""
    loose = {_loose(name): name for name in names}
    return (loose if len(loose) == len(names) else {}) | {name: name for name in names}


def _types_in(column: pd.Series, known: dict[str, str]) -> pd.Series:
    """Return the type of each row that has one."""
    return labels(column).map(lambda cell: known.get(cell, known.get(_loose(cell)))).dropna()


def _check_types(table: Table, types: pd.Series, names: Sequence[str]) -> None:
    if types.empty:
        raise InputError(
            f"No column of {table.name} names the types, which are {some_of(names)}. Add one with "
            "these names, or in a data frame make them the index."
        )
    if len(again := types[types.duplicated()]):
        raise InputError(
            f"Line {again.index[0]} of {table.name} is a second row for {again.iloc[0]!r}. Give "
            "each type one row, such as the mean of its measurements."
        )


def _loose(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


def _trait(table: Table, name: str, decimal: str | None) -> np.ndarray:
    column = table.frame[name]
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    if not declared and looks_numeric(column):
        try:
            return numbers(table, [name], decimal)[0]
        except InputError as error:
            announce(f"The trait {name!r} is left out. {error}")
            return np.full(len(column), np.nan)
    text = categories(column)
    return text.mask(text == "").to_numpy(object)
