"""Facts about a study's patterns or units, from a table that names either."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, some_of
from multigibbs.geometry.names import respelled

SAMPLE = "sample"  # the title of the patterns' names


def name_for(value: Any) -> str:
    """Return a pattern's, unit's or group's name: 7.0 is "7", and a missing one is ""."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def names_for(values: Any) -> pd.Index:
    """Return `name_for` each value."""
    return pd.Index([name_for(value) for value in values], dtype=object)


def counts_rows(index: pd.Index) -> bool:
    """Tell whether an index is only pandas's own, which names nothing."""
    return isinstance(index, pd.RangeIndex) and index.name is None


def with_index_as_column(table: pd.DataFrame) -> pd.DataFrame:
    """Make an index a column, unless it only counts the rows or repeats a column."""
    if counts_rows(table.index) or set(table.index.names) <= set(table.columns):
        return table.reset_index(drop=True)
    return table.rename_axis([name or "" for name in table.index.names]).reset_index()


def facts_by_pattern(table: pd.DataFrame, keys: Mapping[str, pd.Index], what: str) -> pd.DataFrame:
    """Return the table's row for each pattern, empty where it has none, and no column of names.

    ``keys`` holds each pattern's name, then its unit's, under the titles of their own columns.
    """
    column, names = _matching_column(table, keys, what)
    rows = table.set_axis(respelled(names_for(table[column]), names)).drop(columns=column)
    return rows[rows.index != ""].reindex(names).reset_index(drop=True)


def _matching_column(
    table: pd.DataFrame, keys: Mapping[str, pd.Index], what: str
) -> tuple[Any, pd.Index]:
    """Go by a column's title, or else by how many of the names it holds."""
    matches = []
    repeating = {}
    for column in table:
        as_written = names_for(table[column])
        for title, names in keys.items():
            given = respelled(as_written, names)
            named = given[given != ""]
            if not (share := names.unique().isin(named).mean()):
                continue
            is_titled = str(column).casefold() == title.casefold()
            if named.has_duplicates and (is_titled or share == 1):
                repeating[column] = named[named.duplicated()][0]
            elif not named.has_duplicates and (is_titled or share >= 0.5 or column == ""):
                rows = pd.Series(range(len(given)), given)[given != ""].reindex(
                    names, fill_value=-1
                )
                matches.append(((is_titled, share), column, names, rows.to_numpy()))
    if not matches:
        raise _no_match(repeating, keys, what)
    best = [each for each in matches if each[0] == max(match[0] for match in matches)]
    if not best[0][0][0] and any(not np.array_equal(each[3], best[0][3]) for each in best):
        raise InputError(
            f"The rows of {what} could be matched to the study in more than one way. Call its "
            f"column of names {' or '.join(map(repr, keys))}."
        )
    return best[0][1], best[0][2]


def _no_match(repeating: dict[Any, str], keys: Mapping[str, pd.Index], what: str) -> InputError:
    for name in repeating.values():
        return InputError(f"{what} has several rows for {name!r}. Give each one row.")
    wanted = " or ".join(
        f"{title!r} ({some_of(names.unique(), 3)})" for title, names in keys.items()
    )
    return InputError(f"Nothing in {what} names the study's {wanted}. Add a column that does.")


def gather_facts(
    names: pd.Index, unit: Any, group: Any, facts: Any
) -> tuple[pd.DataFrame, str | None, str | None]:
    """Return a row per pattern, and the columns of its unit and its group."""
    keys = {SAMPLE: names}
    table = pd.DataFrame(index=range(len(names)))
    own = {"unit": _values_for(unit, "unit", keys)}
    if own["unit"] is not None:
        keys["unit"] = names_for(own["unit"])
    if facts is not None:
        if not isinstance(facts, pd.DataFrame):
            raise InputError("facts must be a DataFrame. To read a file of them, use read_study.")
        if counts_rows(facts.index) or not names_for(facts.index).equals(names):
            facts = facts_by_pattern(with_index_as_column(facts), keys, "facts")
        table = facts.reset_index(drop=True).rename(columns=str)
    if isinstance(unit, str):
        keys[unit] = names_for(table[fact_named(table, unit, "unit")])
    own["group"] = _values_for(group, "group", keys)
    table = table.assign(**{role: values for role, values in own.items() if values is not None})
    unit, group = (
        None
        if given is None
        else fact_named(table, given if isinstance(given, str) else role, role)
        for role, given in (("unit", unit), ("group", group))
    )
    return table.set_axis(names.rename(SAMPLE)), unit, group


def _values_for(given: Any, role: str, keys: dict[str, pd.Index]) -> pd.Series | None:
    """Return a mapping or a sequence as a value for each pattern. A column's name gives None."""
    if given is None or isinstance(given, str):
        return None
    if isinstance(given, Mapping):
        given = pd.Series(list(given.values()), names_for(given))
    if isinstance(given, pd.Series) and not counts_rows(given.index):
        names = given.index.tolist()
        values = given.reset_index(drop=True)
        return facts_by_pattern(
            pd.DataFrame({given.index.name or "": names, 0: values}), keys, role
        )[0]
    if np.ndim(given) != 1 or len(given) != len(keys[SAMPLE]):
        raise InputError(
            f"{role} must be a column of facts, a mapping by name, or one value for each of the "
            f"{len(keys[SAMPLE]):,} patterns."
        )
    return pd.Series(given).reset_index(drop=True)


def fact_named(facts: pd.DataFrame, given: str, argument: str) -> str:
    """Return the column of facts that the user named, whatever its case."""
    found = [name for name in facts if name == given]
    found = found or [name for name in facts if name.casefold() == str(given).strip().casefold()]
    if len(found) != 1:
        raise InputError(
            f"The study has no fact {given!r} for {argument}= (--{argument}). A fact is a column "
            f"with one value in each pattern, and it has: {some_of(facts, 30) or 'none'}. Give "
            "others in a second table, with facts= (--facts)."
        )
    return str(found[0])
