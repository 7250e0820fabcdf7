"""Excel and OpenDocument workbooks."""

from pathlib import Path

import pandas as pd

from multigibbs.readers.formats.content_kinds import Content, Request
from multigibbs.readers.formats.headers import HEADER_LINES, find_header
from multigibbs.readers.tables.table import from_cells


def read(path: Path, request: Request) -> dict[str, Content]:
    """Return the filled sheets by title."""
    sheets = pd.read_excel(
        path, sheet_name=None, header=None, dtype=object, na_filter=False, engine="calamine"
    )
    tables: dict[str, Content] = {}
    for title, cells in sheets.items():
        if not cells.empty:
            top = cells.head(HEADER_LINES).map(str).to_numpy().tolist()
            line = find_header([top], request.is_header)[1]
            below = cells.set_axis(cells.index + 1).iloc[line + 1 :]
            tables[title] = from_cells(top[line], below, path.name, f"sheet {title!r}")
    return tables
