"""Finding the table of points in a source, and its columns for coordinates and types."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from multigibbs.errors import InputError
from multigibbs.geometry.facts import with_index_as_column
from multigibbs.readers.formats.choosing import POINTS, best_suited, choose, load_tables
from multigibbs.readers.formats.content_kinds import Content, Request
from multigibbs.readers.formats.dispatch import load_contents, name_of
from multigibbs.readers.points.joining import Joined, find_keys, join, rows_about
from multigibbs.readers.points.layout.taxa import choose_types
from multigibbs.readers.points.type_proposals import question_about_types
from multigibbs.readers.questions import advising_only
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.coordinates import Axes, choose_axes, header_test
from multigibbs.readers.tables.geometries import from_wkt_column
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import coded, has_fractions
from multigibbs.readers.traits import is_header_of_words

_SAMPLE_BYTES = 8_000_000
_FEWEST_POINTS = 5


class Points(NamedTuple):
    """A table, and its columns for the coordinates and the type."""

    table: Table
    axes: Axes
    types: list[str]
    claimed: np.ndarray  # the lines that it took of a table that other sources may join too


@dataclass(frozen=True)
class Wanted:
    """What the user has said of a source: the arguments of `read_pattern` of these names."""

    x: str | None
    y: str | None
    type: str | Sequence[str] | None
    table: str | None
    encoding: str | None
    join: Any
    join_on: str | Sequence[str] | None
    roles: Sequence[str]  # the columns of samples, units and groups
    sample: str = ""  # the source's name, if it is one of several

    def __post_init__(self) -> None:
        if self.join_on and self.join is None:
            raise InputError(
                "join_on (--join-on) needs a second table. Give it with join= (--join)."
            )

    @property
    def request(self) -> Request:
        """What to ask of the file."""
        return Request(header_test(self.x, self.y), self.encoding)

    def points_in(self, table: Table, source: Any, contents: dict[str, Content]) -> Points:
        """Find the columns of one of a source's tables, and join any second table to it."""
        siblings = {k: c for k, c in contents.items() if isinstance(c, Table) and c is not table}
        if not self.request.is_header(list(table.frame)):
            found = from_wkt_column(table)
            table = found if isinstance(found, Table) else table
        axes = choose_axes(table, self.x, self.y)
        joined = Joined([], np.empty(0, int))
        if self.join is not None:
            beside = self._file_beside(source)
            second = rows_about(self._second_table(table, axes, beside, siblings), self.sample)
            joined = join(table, second, _listed(self.join_on), axes.names)
            joined = joined._replace(claimed=joined.claimed[:0]) if beside else joined
        names = list(table.frame)
        table.spoken_for = frozenset(
            n for role in self.roles for n in columns.spelled_as(names, role)
        )
        if types := choose_types(table, _listed(self.type), joined.columns):
            return Points(table, axes, types, joined.claimed)
        typed = {k: c for k, c in siblings.items() if _has_types(c) and self.join is None}
        joinable = [key for key, each in typed.items() if find_keys(table, each, axes.names)]
        raise question_about_types(table, axes.names, joinable)

    def _file_beside(self, source: Any) -> Path | None:
        """A name that is no file from here may be one in the source's own folder."""
        if not all(isinstance(each, str | os.PathLike) for each in (self.join, source)):
            return None
        beside = Path(source).expanduser().parent / self.join
        return beside if beside.is_file() and not Path(self.join).exists() else None

    @advising_only(encoding="--encoding")
    def _second_table(
        self, table: Table, axes: Axes, beside: Path | None, siblings: dict[str, Table]
    ) -> Table:
        given = self.join.to_frame() if isinstance(self.join, pd.Series) else self.join
        if isinstance(given, str) and given in siblings:
            return replace(siblings[given], name=f"{given!r} of {siblings[given].name}")
        if isinstance(given, pd.DataFrame):
            given = with_index_as_column(given)
        tables = load_tables(beside or given, Request(is_header_of_words, self.encoding))
        if len(tables) == 1:
            return tables[0]
        return next((each for each in tables if find_keys(table, each, axes.names)), tables[0])

    def fitness(self, contents: dict[str, Content], content: Content) -> int:
        """Rate one of a source's contents as its table of points."""
        if not isinstance(content, Table):
            return 0
        if self.table is None and _is_an_aside(content, contents.values()):
            return 0
        names = list(content.frame)
        given = _listed(self.type)
        typed = columns.spelled_as(names, given[0]) if given else columns.candidates(names, "type")
        if not self.request.is_header(names):
            return 1
        return 3 if typed or content.usual_type else 2


def _listed(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) and names else list(names or ())


def _has_types(table: Table) -> bool:
    names = list(table.frame)
    return bool(columns.alike_names(names, "type") or columns.shortened_names(names, "type"))


def load_points(source: Any, wanted: Wanted) -> Points:
    """Return a source's one table of points."""
    # A large file's first rows show most mistakes, in a moment.
    for most_bytes in (_SAMPLE_BYTES if wanted.join is None else None, None):
        contents = load_contents(source, wanted.request, most_bytes)
        fitness = partial(wanted.fitness, contents)
        table = choose(contents, name_of(source), POINTS, fitness, wanted.table)
        points = wanted.points_in(table, source, contents)
        if not points.table.partial:
            break
    return points


def load_all_points(source: Any, wanted: Wanted) -> tuple[dict[str, Points | None], list[str]]:
    """Return each table of points by name, None if it is empty; and the names of the others."""
    contents = load_contents(source, wanted.request)
    fitness = partial(replace(wanted, table="").fitness, contents)  # a small sample is no aside
    best = best_suited(contents, name_of(source), POINTS, fitness, wanted.table)[0]
    tables = {key: each for key, each in contents.items() if isinstance(each, Table)}
    found = {
        key: wanted.points_in(tables[key], source, contents) if len(tables[key].frame) else None
        for key in best
    }
    used = [*best, wanted.join] if isinstance(wanted.join, str) else best
    return found, [key for key in tables if key not in used and wanted.table is None]


def _is_an_aside(table: Table, contents: Iterable[Content]) -> bool:
    """A few rows, such as sites' locations, beside a long table that could hold the points."""
    return len(table.frame) < _FEWEST_POINTS and any(
        isinstance(other, Table)
        and len(other.frame) >= 10 * max(len(table.frame), 3)
        and sum(has_fractions(coded(cells.head(30)).names) for _, cells in other.frame.items()) > 1
        for other in contents
    )
