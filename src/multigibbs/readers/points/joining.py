"""A second table of the points, such as their types, matched to the first by an identifier."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, some_of
from multigibbs.geometry.names import respelled
from multigibbs.readers.points.layout.identifiers import names_an_identifier
from multigibbs.readers.points.layout.rows import combined, first_of_each
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import plain, suggests, vocabulary
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import coded, has_fractions, is_numeral

_FIRST_LOOK = 2_000  # rows, which show what kind of values a column has
_FILES = vocabulary("file filename run source")
_MOST_SHARED = 0.05
_ROW_NUMBERS = ("unnamed", "unnamed0", "x", "index")


class Key(NamedTuple):
    """A column of the points, and the second table's column that says the same."""

    own: str
    other: str

    def __str__(self) -> str:
        return repr(self.own) if self.own == self.other else f"{self.own!r} = {self.other!r}"


class Joined(NamedTuple):
    """What a second table gave."""

    columns: list[str]
    claimed: np.ndarray  # its lines that were matched by a guessed identifier


def rows_about(second: Table, sample: str) -> Table:
    """Return the rows for one of a study's sources, if some column names it."""
    for name in second.frame:
        if sample and suggests(name, columns.SAMPLES | _FILES):
            values = coded(second.frame[name])
            is_named = np.asarray(respelled(values.names, [sample]) == sample)
            if is_named.any():
                return replace(second, frame=second.frame[is_named[values.codes]])
    return second


def join(table: Table, second: Table, on: Sequence[str], places: Sequence[str]) -> Joined:
    """Add a second table's columns, but for the ``places``."""
    keys = [_given_key(table, second, each) for each in on] or find_keys(table, second, places)
    if not keys:
        raise _no_key(table, second, places)
    rows = _matching_rows(table, second, keys)
    by = " and ".join(map(str, keys))
    if not (matched := np.count_nonzero(rows >= 0)):
        raise InputError(
            f"No row of {second.name} matches one of {table.name} by {by}. Check that they belong "
            "together, or name other columns with join_on= (--join-on)."
        )
    # Cell 1 of one image is not cell 1 of the next, though a species' code holds everywhere.
    may_restart = (
        not on and names_an_identifier(keys[0].own) and not suggests(keys[0].own, columns.SAMPLES)
    )
    if may_restart:
        _refuse_reused_identifiers(table, second, keys)
    passed_over = {*places, *(name for key in keys for name in key)}
    added = [name for name in second.frame if name not in passed_over]
    cells = second.frame[added].reset_index(drop=True).reindex(rows).set_axis(table.frame.index)
    replaced = [name for name in added if name in table.frame]
    table.frame = pd.concat([table.frame.drop(columns=replaced), cells], axis=1)
    table.guess = table.guess or second.guess
    used = np.unique(rows[rows >= 0])
    unused = len(second.frame) - len(used)
    remark = f"{second.name} is joined by {by}: {matched:,} of {len(rows):,} rows have a match."
    if unused:
        remark += f" {unused:,} of its own {len(second.frame):,} rows are not used."
    if replaced:
        remark += f" Its values of {some_of(replaced)} are the ones used."
    table.remarks.append(remark)
    claimed = second.frame.index[used if may_restart else []].to_numpy()
    return Joined(added, claimed)


def refuse_shared_rows(claims: Sequence[np.ndarray]) -> None:
    """Refuse one second table for several sources whose identifiers coincide."""
    if len(claims) > 1 and pd.Series(np.concatenate(claims)).duplicated().mean() > _MOST_SHARED:
        raise InputError(
            "Several sources match the same rows of the table to join, which does not say whose "
            "they are. Give it a column of samples, or put one such file in each source's folder. "
            "If they do hold the same points, confirm the identifier with join_on= (--join-on)."
        )


def _given_key(table: Table, second: Table, given: str) -> Key:
    is_one_name = "=" not in given or bool(columns.spelled_as(list(table.frame), given))
    own, other = (given, given) if is_one_name else given.split("=", 1)
    flag = "join_on= (--join-on, which also takes OWN=OTHER)"
    return Key(columns.named_column(table, own, flag), columns.named_column(second, other, flag))


def find_keys(table: Table, second: Table, places: Sequence[str]) -> list[Key]:
    """Return the finest column in common, any that name samples, and more until rows are single."""
    shared = [key for key in _possible_keys(table, second, places) if _overlap(table, second, key)]
    shared.sort(
        key=lambda key: (
            plain(key.own) in _ROW_NUMBERS and plain(key.other) in _ROW_NUMBERS,
            not names_an_identifier(key.own),
            -second.frame[key.other].nunique(),
        )
    )
    keys = shared[:1] + [key for key in shared[1:] if suggests(key.own, columns.SAMPLES)]
    for key in shared[1:]:
        divides = names_an_identifier(key.own) or suggests(key.own, columns.TILES | columns.TIMES)
        if divides and key not in keys and second.frame.duplicated([k.other for k in keys]).any():
            keys.append(key)
    return keys


def _possible_keys(table: Table, second: Table, places: Sequence[str]) -> list[Key]:
    """Columns of one name may be keys. Under two names only text can show it: numbers coincide."""
    own = {name: _first_labels(table, name) for name in table.frame if name not in places}
    others = {name: _first_labels(second, name) for name in second.frame}
    keys = [
        Key(name, other)
        for name in own
        for other in others
        if plain(name) == plain(other)
        and (names_an_identifier(name) or not has_fractions(own[name]))
    ]
    texts = [name for name, some in own.items() if not all(map(is_numeral, some))]
    for other, some in others.items():
        is_named_alike = any(key.other == other for key in keys)
        if not is_named_alike and 2 * len(some) > min(len(second.frame), _FIRST_LOOK):
            known = pd.Index(coded(second.frame[other]).names)
            found = [name for name in texts if pd.Index(own[name]).isin(known).mean() > 0.05]
            keys += [Key(name, other) for name in found[:1]]
    return keys


def _first_labels(table: Table, name: str) -> list[str]:
    return coded(table.frame[name].head(_FIRST_LOOK)).present()


def _overlap(table: Table, second: Table, key: Key) -> bool:
    """Samples count even where none is shared, so that another image's table is not joined."""
    if suggests(key.own, columns.SAMPLES):
        return True
    own, other = _codes(table, second, key)
    return bool(np.isin(own[own > 0], other).any())


def _codes(table: Table, second: Table, key: Key) -> tuple[np.ndarray, np.ndarray]:
    """Return codes for both columns, the same for the same label, and 0 for an empty cell."""
    own = coded(table.frame[key.own])
    other = coded(second.frame[key.other])
    codes = pd.factorize(np.concatenate([[""], own.names, respelled(other.names, own.names)]))[0]
    return codes[1:][own.codes], codes[1 + len(own.names) :][other.codes]


def _matching_rows(table: Table, second: Table, keys: list[Key]) -> np.ndarray:
    """Return each point's row of the second table, from 0, or -1 if it has none."""
    parts = [np.concatenate(_codes(table, second, key)) for key in keys]
    codes = reduce(combined, parts)
    own, other = np.split(codes, [len(table.frame)])
    is_named = np.all([part > 0 for part in parts], axis=0)[len(own) :]
    first = first_of_each(other)
    again = np.flatnonzero(is_named & (first != np.arange(len(other))))
    as_text = [second.frame.iloc[rows].map(str).to_numpy() for rows in (again, first[again])]
    if len(differing := again[(as_text[0] != as_text[1]).any(axis=1)]):
        line = second.frame.index[differing[0]]
        raise InputError(
            f"Line {line} of {second.name} is a second row for the same "
            f"{' and '.join(repr(key.other) for key in keys)}. Give each point one row, or name "
            "all the columns that identify it with join_on= (--join-on)."
        )
    row_of = np.full(codes.max() + 1, -1)
    row_of[other[is_named]] = first[is_named]
    return np.asarray(row_of[own])


def _refuse_reused_identifiers(table: Table, second: Table, keys: list[Key]) -> None:
    names = [key.own for key in keys]
    codes = reduce(combined, (coded(table.frame[name]).codes for name in names))
    for name in table.frame:
        if name not in names and suggests(name, columns.SAMPLES):
            sample = coded(table.frame[name]).codes
            if (sample != sample[first_of_each(codes)]).mean() > _MOST_SHARED:
                raise InputError(
                    f"Values of {names[0]!r} recur under several values of {name!r} in "
                    f"{table.name}, and {second.name} does not say which is meant. Add {name!r} "
                    "to it, or name both tables' columns with join_on= (--join-on OWN=OTHER)."
                )


def _no_key(table: Table, second: Table, places: Sequence[str]) -> InputError:
    own = [name for name in table.frame if names_an_identifier(name) and name not in places]
    others = [name for name in second.frame if names_an_identifier(name)]
    key = f"{own[0]}={others[0]}" if len(own) == len(others) == 1 else None
    if key and not _overlap(table, second, Key(own[0], others[0])):
        key = None
    return ask(
        f"No column of {second.name} ({some_of(second.frame, 12)}) plainly identifies the rows of "
        f"{table.name} ({some_of(table.frame, 12)}).",
        Cure("Name the two that do, as OWN=OTHER,", {"join_on": key}),
    )
