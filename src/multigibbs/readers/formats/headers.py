"""Finding the header among the first lines of a text file or a sheet."""

from collections import Counter
from collections.abc import Sequence

from multigibbs.readers.tables.table import IsHeader, heads_a_matrix

HEADER_LINES = 60  # how far down the header is looked for


def find_header(layouts: Sequence[list[list[str]]], is_header: IsHeader) -> tuple[int, int]:
    """Return which way of splitting the first lines shows the header, and on which line.

    Where no line has the wanted columns, it is the first line as full as most others, or the first
    row of a matrix, which may have gaps.
    """
    named = [
        (line, way)
        for way, rows in enumerate(layouts)
        for line, row in enumerate(rows)
        if is_header(row)
    ]

    def misfit(line: int, way: int) -> bool:
        """A title may mention x and y, but the rows under it do not split as it does."""
        widths = [len(row) for row in layouts[way][line + 1 :] if any(row)]
        return 2 * sum(abs(n - len(layouts[way][line])) > 1 or n < 2 for n in widths) > len(widths)

    if named:
        line, way = min(named, key=lambda place: (misfit(*place), place))
        return way, line
    widths = [[sum(map(bool, row)) for row in rows] for rows in layouts]
    usual = [(Counter(w for w in each if w > 1).most_common(1) or [(1, 0)])[0] for each in widths]
    way = max(range(len(usual)), key=lambda n: (usual[n][1], -n))
    first = layouts[way][0]
    if heads_a_matrix(first) and all(len(row) == len(first) for row in layouts[way] if row):
        return way, 0
    return way, next((n for n, width in enumerate(widths[way]) if width >= usual[way][0]), 0)
