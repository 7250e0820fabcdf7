"""Numbers and labels from a table's cells, with no silent guess at an ambiguous one."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from multigibbs.errors import InputError
from multigibbs.readers.table import Table

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", "--", ".", "?", "*", "\\n")
_OTHER_MARK = {".": ",", ",": "."}
_SPACING = "[ \u00a0\u2009\u202f'\u2019]"


def labels(column: pd.Series) -> pd.Series:
    """Return a column as trimmed text, "" where it is empty. ``NA`` stays ``NA``."""
    codes, distinct = pd.factorize(column)
    names = np.array([*map(_label, distinct), ""], dtype=object)
    return pd.Series(names[codes], index=column.index, dtype=object)


def _label(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return unicodedata.normalize("NFC", str(value)).replace("\u200b", "").strip()


def is_missing(names: pd.Series) -> pd.Series:
    """Tell which labels are a usual way of writing no value."""
    return names.str.lower().isin(MISSING)


def categories(column: pd.Series) -> pd.Series:
    """Return a column's `labels`, "" where they are missing. "None" is a category."""
    text = labels(column)
    return text.mask(is_missing(text) & (text.str.lower() != "none"), "")


def _cleaned(column: pd.Series) -> pd.Series:
    """Return the text cells of a column, tidied, without those that hold no value."""
    if pd.api.types.is_numeric_dtype(column):
        return pd.Series([], dtype=str)
    if column.dtype == object:
        column = column[[isinstance(cell, str) for cell in column]]
    cells = column.dropna().astype(str).str.strip(" \t\u00a0\u200b").str.replace("\u2212", "-")
    cells = cells.str.replace(rf"(\d){_SPACING}(\d{{3}})", r"\1\2", regex=True)
    cells = cells.str.replace(rf"(\d){_SPACING}(\d{{3}})", r"\1\2", regex=True)
    return cells[~is_missing(cells)]


def _number_form(mark: str) -> str:
    point, group = f"[{mark}]", f"[{_OTHER_MARK[mark]}]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    return rf"[+-]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?"


def looks_numeric(column: pd.Series) -> bool:
    """Tell whether most of a column's values are numbers."""
    cells = _cleaned(column)
    either = f"{_number_form('.')}|{_number_form(',')}"
    return 2 * (~cells.str.fullmatch(f"(?:{either})")).sum() <= max(len(cells), column.count() / 2)


def numbers(table: Table, columns: Sequence[str], decimal: str | None) -> list[np.ndarray]:
    """Return columns as float64, NaN where missing, under one decimal mark for them all."""
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    cells = {name: _cleaned(table.frame[name]) for name in columns}
    mark = decimal or _decimal_mark(table, cells)
    parsed = []
    for name in columns:
        column, written = table.frame[name], cells[name]
        wrong = written[~written.str.fullmatch(_number_form(mark))]
        if len(wrong):
            raise InputError(
                f"Line {wrong.index[0]} of {table.name} has {wrong.iloc[0]!r:.40} in column "
                f"{name!r}, which is not a number with {mark!r} as its decimal mark "
                f"({len(wrong):,} such). Correct it, or leave it empty."
            )
        if pd.api.types.is_numeric_dtype(column):
            values = column.to_numpy(np.float64, copy=True, na_value=np.nan)
        elif column.dtype == object:
            values = np.array([np.nan if isinstance(c, str) else _number(c) for c in column])
        else:
            values = np.full(len(column), np.nan)
        plain = written.str.replace(_OTHER_MARK[mark], "").str.replace(mark, ".")
        values[column.index.get_indexer(written.index)] = plain.to_numpy(object).astype(np.float64)
        parsed.append(np.where(np.isfinite(values), values, np.nan))
    return parsed


def _number(cell: object) -> float:
    try:
        return np.nan if pd.isna(cell) else float(cell)  # type: ignore[arg-type]
    except TypeError:
        raise InputError(f"{cell!r} is not a number. Has a spreadsheet made it a date?") from None


def _decimal_mark(table: Table, cells: dict[str, pd.Series]) -> str:
    written = pd.concat([each[each.str.contains("[.,]")] for each in cells.values()])
    if written.empty:
        return "."
    point, comma = (written.str.fullmatch(_number_form(mark)) for mark in ".,")
    only_point, only_comma = int((point & ~comma).sum()), int((comma & ~point).sum())
    if only_point or only_comma:
        return "." if only_point >= only_comma else ","
    doubtful = written[point & comma]
    if table.separator != ";":
        doubtful = doubtful[doubtful.str.contains(",")]
    if len(doubtful):
        raise InputError(
            f"Line {doubtful.index[0]} of {table.name} has {doubtful.iloc[0]!r}, and nothing shows "
            "whether its mark is decimal or separates thousands. Name the decimal mark with "
            "decimal= (--decimal)."
        )
    return "."
