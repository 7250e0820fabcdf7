"""Windows from files: polygons in any format, or a table of vertices."""

import os
from typing import Any

import pandas as pd

from multigibbs.errors import InputError
from multigibbs.geometry.window import Window, as_window
from multigibbs.readers.formats import geojson
from multigibbs.readers.formats.choosing import choose
from multigibbs.readers.formats.content_kinds import Content, Request
from multigibbs.readers.formats.dispatch import load_contents, name_of
from multigibbs.readers.projections import on_the_earth
from multigibbs.readers.questions import advising_only
from multigibbs.readers.tables.coordinates import header_test
from multigibbs.readers.tables.geometries import enclosed
from multigibbs.readers.tables.table import Outline, Table
from multigibbs.readers.windows.vertices import from_vertices


@advising_only()
def load_window(source: Any, notes: list[str] | None = None) -> Window:
    """Accept bounds, a polygon, a GeoPandas object, WKT, or a file or frame that outlines one."""
    if isinstance(source, str) and geojson.WKT.match(source):
        found = geojson.from_text(source, "The window")
        name = "The window"
    elif isinstance(source, str | os.PathLike | pd.DataFrame) or hasattr(source, "union_all"):
        name = name_of(source)
        found = choose(
            load_contents(source, Request(header_test())), name, "outline", _fitness, None
        )
    else:
        return as_window(source)
    if isinstance(found, Table):
        found = found.outline or found.drawn or from_vertices(found, notes)
    if (shape := enclosed(found.shape)) is None:
        raise InputError(f"{name} holds no polygon. Export the plot's outline as one.")
    return Window(shape, on_the_earth(found.crs))


def _fitness(content: Content) -> int:
    if not isinstance(content, Table):
        return 4 if isinstance(content, Outline) else 0
    return 3 if content.outline or content.drawn else 1 + header_test()(list(content.frame))
