"""Finding the table of points in a source, and its columns for coordinates and types."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from multigibbs.readers.formats.choosing import POINTS, best_suited, choose
from multigibbs.readers.formats.content_kinds import Content, Request
from multigibbs.readers.formats.dispatch import load_contents, name_of
from multigibbs.readers.points.layout.taxa import choose_types
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.coordinates import Axes, choose_axes, header_test
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import coded, has_fractions

_SAMPLE_BYTES = 8_000_000
_FEWEST_POINTS = 5


class Points(NamedTuple):
    """A table, and its columns for the coordinates and the type."""

    table: Table
    axes: Axes
    types: list[str]


@dataclass(frozen=True)
class Wanted:
    """What the user has said of a source: the arguments of `read_pattern` of these names."""

    x: str | None
    y: str | None
    type: str | Sequence[str] | None
    table: str | None
    encoding: str | None

    @property
    def request(self) -> Request:
        """What to ask of the file."""
        return Request(header_test(self.x, self.y), self.encoding)

    def points_in(self, table: Table) -> Points:
        """Find a table's columns."""
        axes = choose_axes(table, self.x, self.y)
        return Points(table, axes, choose_types(table, self._types, axes.names))

    def fitness(self, contents: dict[str, Content], content: Content) -> int:
        """Rate one of a source's contents as its table of points."""
        if not isinstance(content, Table):
            return 0
        if self.table is None and _is_an_aside(content, contents.values()):
            return 0
        names = list(content.frame)
        given = self._types
        typed = columns.spelled_as(names, given[0]) if given else columns.candidates(names, "type")
        if not self.request.is_header(names):
            return 1
        return 3 if typed or content.usual_type else 2

    @property
    def _types(self) -> list[str]:
        return [self.type] if isinstance(self.type, str) and self.type else list(self.type or ())


def load_points(source: Any, wanted: Wanted) -> Points:
    """Return a source's one table of points."""
    # A large file's first rows show most mistakes, in a moment.
    for most_bytes in (_SAMPLE_BYTES, None):
        contents = load_contents(source, wanted.request, most_bytes)
        fitness = partial(wanted.fitness, contents)
        points = wanted.points_in(choose(contents, name_of(source), POINTS, fitness, wanted.table))
        if not points.table.partial:
            break
    return points


def load_all_points(source: Any, wanted: Wanted) -> tuple[dict[str, Points | None], list[str]]:
    """Return each table of points by name, None if it is empty; and the names of the others."""
    contents = load_contents(source, wanted.request)
    fitness = partial(replace(wanted, table="").fitness, contents)  # a small sample is no aside
    best = best_suited(contents, name_of(source), POINTS, fitness, wanted.table)[0]
    tables = {key: each for key, each in contents.items() if isinstance(each, Table)}
    found = {key: wanted.points_in(tables[key]) if len(tables[key].frame) else None for key in best}
    return found, [key for key in tables if key not in best and wanted.table is None]


def _is_an_aside(table: Table, contents: Iterable[Content]) -> bool:
    """A few rows, such as sites' locations, beside a long table that could hold the points."""
    return len(table.frame) < _FEWEST_POINTS and any(
        isinstance(other, Table)
        and len(other.frame) >= 10 * max(len(table.frame), 3)
        and sum(has_fractions(coded(cells.head(30)).names) for _, cells in other.frame.items()) > 1
        for other in contents
    )
