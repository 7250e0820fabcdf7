"""Finding the table of points in a source, and its columns for coordinates and types."""

from collections.abc import Iterable, Sequence
from typing import Any

from multigibbs.readers import columns
from multigibbs.readers.contents import Content, Request
from multigibbs.readers.coordinates import Axes, choose_axes, header_test
from multigibbs.readers.layout.taxa import choose_types
from multigibbs.readers.sources import choose, load_contents, name_of
from multigibbs.readers.table import Table
from multigibbs.readers.values import coded, has_fractions

_SAMPLE_BYTES = 8_000_000
_FEWEST_POINTS = 5


def load_points(
    source: Any,
    x: str | None,
    y: str | None,
    type: str | Sequence[str] | None,
    wanted: str | None,
    encoding: str | None,
) -> tuple[Table, Axes, list[str]]:
    """Return the table, and its columns for the coordinates and the type."""
    request = Request(header_test(x, y), encoding)
    given = [type] if isinstance(type, str) and type else list(type or ())

    def fitness(content: Content) -> int:
        if not isinstance(content, Table):
            return 0
        if wanted is None and _is_an_aside(content, contents.values()):
            return 0
        names = list(content.frame)
        typed = columns.spelled_as(names, given[0]) if given else columns.candidates(names, "type")
        return 1 + request.is_header(names) * (1 + bool(typed or content.usual_type))

    # A large file's first rows show most mistakes, in a moment.
    for most_bytes in (_SAMPLE_BYTES, None):
        contents = load_contents(source, request, most_bytes)
        table = choose(contents, name_of(source), "table of points", fitness, wanted)
        axes = choose_axes(table, x, y)
        types = choose_types(table, given, axes.names)
        if not table.partial:
            break
    return table, axes, types


def _is_an_aside(table: Table, contents: Iterable[Content]) -> bool:
    """A few rows, such as sites' locations, beside a long table that could hold the points."""
    return len(table.frame) < _FEWEST_POINTS and any(
        isinstance(other, Table)
        and len(other.frame) >= 10 * max(len(table.frame), 3)
        and sum(has_fractions(coded(cells.head(30)).names) for _, cells in other.frame.items()) > 1
        for other in contents
    )
