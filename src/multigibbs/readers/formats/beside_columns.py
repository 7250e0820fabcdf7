"""What a format keeps beside a table's columns, such as an index, as further columns."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.readers.formats.content_kinds import Request
from multigibbs.readers.tables.columns import candidates, same_values, spelled_as
from multigibbs.readers.tables.coordinates import header_test

_ROLES = ("type", "status", "tree", "dbh")
_FIRST_LOOK = 20  # rows, in which most columns are already seen to differ


def with_index(
    frame: pd.DataFrame, request: Request, unnamed: str = "index", first_row: int = 0
) -> pd.DataFrame:
    """Add each level of an index that has a name, or else text that the columns do not have.

    Every column of a map's table is a layer, so there an index serves only for the coordinates.
    """
    if request.maps and request.is_header(_titles(frame)):
        return frame
    levels = []
    for number, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(number)
        if name is not None and not str(name).startswith("__"):  # as Dask names an unnamed one
            levels.append((str(name), values.array))
        elif _names_the_rows(values, first_row) and not _repeats_a_column(frame, values.array):
            levels.append((unnamed, values.array))
    return with_columns(frame, levels, "index")


def with_columns(
    frame: pd.DataFrame, further: Iterable[tuple[str, Any]], origin: str, has_type: bool = False
) -> pd.DataFrame:
    """Add columns that never take a name or a role from the table's own.

    One that would is called "``origin`` name", or left out if it says nothing new. ``has_type``
    says that the format itself gives a column as the type.
    """
    own = _titles(frame)
    widened = frame.copy(deep=False)
    for name, values in further:
        is_rival = _is_rival(name, own) or (has_type and bool(candidates([name], "type")))
        if not (is_rival and _repeats_a_column(frame, values)):
            title = f"{origin} {name}" if is_rival else name
            widened.insert(widened.shape[1], title, values, allow_duplicates=True)
    return widened


def _titles(frame: pd.DataFrame) -> list[str]:
    return [str(title) for title in frame.columns]


def _is_rival(name: str, own: list[str]) -> bool:
    if spelled_as(own, name):
        return True
    if candidates([name], "x") or candidates([name], "y"):
        return header_test()(own)
    if _tell_samples_apart([name]):
        return _tell_samples_apart(own)
    return any(candidates(own, role) and name in candidates([*own, name], role) for role in _ROLES)


def _tell_samples_apart(names: list[str]) -> bool:
    return bool(candidates(names, "sample") or spelled_as(names, "sample"))


def _names_the_rows(values: pd.Index, first_row: int) -> bool:
    """Tell text from numbers, and from a count of the rows that is only stored as text."""
    distinct = values.categories if isinstance(values, pd.CategoricalIndex) else values
    if pd.api.types.infer_dtype(distinct, skipna=True) != "string":
        return False
    cells = np.asarray(values, object)
    return any(str(cell) != str(number) for number, cell in enumerate(cells, first_row))


def _repeats_a_column(frame: pd.DataFrame, values: Any) -> bool:
    added = pd.Series(values).reset_index(drop=True)
    for _, cells in frame.items():
        column = cells.reset_index(drop=True)
        starts_alike = same_values(column.head(_FIRST_LOOK), added.head(_FIRST_LOOK))
        if starts_alike and same_values(column, added):
            return True
    return False
