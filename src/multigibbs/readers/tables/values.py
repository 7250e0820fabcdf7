"""Numbers and labels from a table's cells, with no silent guess at an ambiguous one."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from multigibbs.errors import InputError
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables.table import Table

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", "--", ".", "?", "*", "\\n")
_DATE = re.compile(
    r"((?:19|20)\d\d)(?:[-/.]\d|[01]\d[0-3]\d$)|(?:\w{1,9}[-/., ]+){1,2}((?:19|20)\d\d)\b"
)
DAYS_A_YEAR = 365.2425
_OTHER_MARK = {".": ",", ",": "."}
_SPACING = "[ \u00a0\u2009\u202f'\u2019]"


class Coded(NamedTuple):
    """A column as its distinct labels, and each row's place among them."""

    codes: np.ndarray
    names: np.ndarray

    def counts(self) -> np.ndarray:
        """Count the rows of each label."""
        return np.bincount(self.codes, minlength=len(self.names))

    def missing(self) -> np.ndarray:
        """Tell which labels are a usual way of writing no value."""
        return np.array([name.lower() in MISSING for name in self.names], bool)

    def rows_with(self, labels: Collection[str]) -> np.ndarray:
        """Mark the rows that have one of some labels."""
        wanted = set(labels)
        return np.array([name in wanted for name in self.names], bool)[self.codes]

    def joined(self, other: "Coded") -> "Coded":
        """Return each row's two labels, joined by a space."""
        codes, pairs = pd.factorize(self.codes * len(other.names) + other.codes)
        first, second = np.divmod(pairs, len(other.names))
        both = zip(self.names[first], other.names[second], strict=True)
        merged, names = pd.factorize(np.array([f"{a} {b}".strip() for a, b in both], object))
        return Coded(merged[codes], names)

    def present(self) -> list[str]:
        """Return the labels that are in use and say something, in order of first appearance."""
        return list(self.names[(self.counts() > 0) & ~self.missing()])


def factorised(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Return each cell's code, -1 if empty, and the distinct cells. Lists count by their text."""
    try:
        codes, distinct = pd.factorize(column)
    except (TypeError, NotImplementedError):
        codes, distinct = pd.factorize(column.map(str, na_action="ignore"))
    return codes, distinct


def coded(column: pd.Series) -> Coded:
    """Return a column's `labels`, coded."""
    codes, distinct = factorised(column)
    merged, names = pd.factorize(np.array([*map(_label, distinct), ""], dtype=object))
    return Coded(merged[codes], names)


def labels(column: pd.Series) -> pd.Series:
    """Return a column as trimmed text, "" where it is empty. ``NA`` stays ``NA``."""
    codes, names = coded(column)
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


def is_numeral(cell: str) -> bool:
    """Tell whether a label is a number, under either decimal mark."""
    return re.fullmatch(f"{_number_form('.')}|{_number_form(',')}", cell.strip()) is not None


def natural_order(label: str) -> tuple[int, str]:
    """Return a key that sorts 9 before 10."""
    return (len(label), label) if is_numeral(label) else (0, label)


def has_fractions(names: Collection[str]) -> bool:
    """Tell whether some labels are numbers that are not whole, as measurements are."""
    return any(re.fullmatch(r"-?\d*\.\d*[1-9]\d*", name) for name in names)


def _number_form(mark: str) -> str:
    point = f"[{mark}]"
    group = f"[{_OTHER_MARK[mark]}]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    return rf"[+-]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?"


def roughly(column: pd.Series, most: int = 2000) -> pd.Series:
    """Return about the ``most`` of a column's values as numbers, with NaN for what is not one."""
    some = labels(column.iloc[:: len(column) // (most + 1) + 1])
    return pd.to_numeric(some.str.replace(",", "."), errors="coerce")


def looks_numeric(column: pd.Series) -> bool:
    """Tell whether most of a column's values are numbers."""
    cells = _cleaned(column)
    either = f"{_number_form('.')}|{_number_form(',')}"
    return 2 * (~cells.str.fullmatch(f"(?:{either})")).sum() <= max(len(cells), column.count() / 2)


def numbers(table: Table, columns: Sequence[str], decimal: str | None) -> list[np.ndarray]:
    """Return columns as float64, NaN where missing, under one decimal mark for them all."""
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    if decimal == "." or (decimal is None and table.separator != ";"):
        quick = [_plain_numbers(table.frame[name]) for name in columns]
        if all(values is not None for values in quick):
            return [np.asarray(values) for values in quick]
    cells = {name: _cleaned(table.frame[name]) for name in columns}
    mark = decimal or _decimal_mark(table, cells)
    parsed = []
    for name in columns:
        column = table.frame[name]
        written = cells[name]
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


def _plain_numbers(column: pd.Series) -> np.ndarray | None:
    """Convert a column of nothing but numbers like ``-1.5`` and gaps, many times faster."""
    import pyarrow as pa
    from pyarrow import compute

    if pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy(np.float64, na_value=np.nan)
    else:
        try:
            cells = pa.array(column, pa.large_string(), from_pandas=True)
        except (pa.ArrowException, TypeError):
            return None
        simple = compute.match_substring_regex(cells, r"^-?[0-9]+(\.[0-9]+)?$")
        others = compute.unique(cells.filter(compute.invert(simple))).to_pylist()
        if any(other.lower() not in MISSING for other in others):
            return None
        values = np.asarray(compute.if_else(simple, cells, None).cast(pa.float64()))
    return np.where(np.isfinite(values), values, np.nan)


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
        raise ask(
            f"Line {doubtful.index[0]} of {table.name} has {doubtful.iloc[0]!r}, and nothing shows "
            "whether its mark is decimal or separates thousands.",
            Cure(
                "Name the decimal mark, for instance",
                {"decimal": "," if table.separator == ";" else "."},
                "Save it with decimal points and no marks for thousands.",
            ),
        )
    return "."


def years_of(table: Table, name: str, names: np.ndarray) -> np.ndarray | None:
    """Return the year in each of a column's labels, "" for none, if most of them are dates."""
    if name in table.day_counts:
        days = pd.to_numeric(pd.Series(names), errors="coerce") / DAYS_A_YEAR
        return labels(1970 + np.floor(days)).to_numpy(object)
    found = [_DATE.match(label) for label in names]
    if 2 * sum(map(bool, found)) < len(names):
        return None
    return np.array([(date[1] or date[2]) if date else "" for date in found], object)
