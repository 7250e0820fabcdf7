"""A study's facts: what its samples' rows have in common, and what a second table adds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from multigibbs.errors import InputError, announce, some_of
from multigibbs.geometry.facts import facts_by_pattern, names_for, with_index_as_column
from multigibbs.geometry.names import respelled
from multigibbs.geometry.window import Window, as_window
from multigibbs.readers.formats.choosing import load_tables
from multigibbs.readers.formats.content_kinds import Request
from multigibbs.readers.questions import advising_only
from multigibbs.readers.studies.samples import typed_facts
from multigibbs.readers.tables.columns import spelled_as
from multigibbs.readers.tables.table import Table
from multigibbs.readers.traits import is_header_of_words
from multigibbs.readers.windows.outlines import load_window

_BOUNDS = ("xmin", "xmax", "ymin", "ymax")


@advising_only(encoding="--encoding", decimal="--decimal")
def with_second_table(
    own: pd.DataFrame,
    keys: Mapping[str, pd.Index],
    by_file: Mapping[str, str],
    source: Any,
    encoding: str | None,
    decimal: str | None,
    notes: list[str],
) -> pd.DataFrame:
    """Add a table's facts to the samples' ``own``, from its first sheet that matches ``keys``."""
    source = with_index_as_column(source) if isinstance(source, pd.DataFrame) else source
    errors = []
    for table in load_tables(source, Request(is_header_of_words, encoding)):
        try:
            added = _matched(table, keys, by_file, decimal).set_axis(own.index)
        except InputError as error:
            errors.append(error)
            continue
        cells = added.to_numpy(object).ravel()
        table.check_guess([cell for cell in pd.unique(cells) if isinstance(cell, str)], notes)
        if len(lacking := own.index[added.isna().all(axis=1)]):
            announce(f"{table.name} has no facts for {some_of(lacking)}.", notes)
        both = [name for name in own if spelled_as(list(added), name)]
        if replaced := [name for name in both if name not in keys]:
            announce(f"{some_of(replaced)}: the values in {table.name} are the ones used.", notes)
        added = added.drop(
            columns=[n for key in both if key in keys for n in spelled_as(list(added), key)]
        )
        return own.drop(columns=replaced).join(added)
    raise errors[0]


def _matched(
    table: Table, keys: Mapping[str, pd.Index], by_file: Mapping[str, str], decimal: str | None
) -> pd.DataFrame:
    """Match on the cells as written, so that a table may have both 007 and 7."""
    try:
        cells = facts_by_pattern(table.frame, keys, table.name)
    except InputError:
        # It may name the samples' files, with their suffixes.
        renamed = table.frame.map(
            lambda cell: by_file.get(cell, cell) if isinstance(cell, str) else cell
        )
        cells = facts_by_pattern(renamed, keys, table.name)
    return typed_facts(replace(table, frame=cells), decimal, list(keys))


def windows_for(window: Any, facts: pd.DataFrame, notes: list[str]) -> dict[str, Window | None]:
    """Return each sample's window from a mapping by name, or else from bounds among the facts."""
    names = facts.index
    if window is not None:
        given = dict(zip(respelled(names_for(window), names), window.values(), strict=True))
        if lacking := [name for name in names if name not in given]:
            raise InputError(f"window has no entry for {some_of(lacking)}. Give each sample one.")
        return {name: load_window(given[name], notes) for name in names}
    bounds = [name for side in _BOUNDS for name in spelled_as(list(facts), side)[:1]]
    if len(bounds) < len(_BOUNDS):
        return dict.fromkeys(names)
    known = facts[bounds].dropna()
    return dict.fromkeys(names) | {name: as_window(tuple(row)) for name, row in known.iterrows()}
