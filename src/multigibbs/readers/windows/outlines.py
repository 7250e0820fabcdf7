"""Windows from files: polygons in any format, or a table of vertices."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from multigibbs.errors import InputError, announce
from multigibbs.geometry.window import Window, as_window
from multigibbs.readers.formats import geojson
from multigibbs.readers.formats.choosing import best_suited, choose
from multigibbs.readers.formats.content_kinds import Content, Request
from multigibbs.readers.formats.dispatch import load_contents, name_of
from multigibbs.readers.projections import on_the_earth
from multigibbs.readers.questions import advising_only
from multigibbs.readers.tables.coordinates import header_test
from multigibbs.readers.tables.geometries import enclosed, from_wkt_column
from multigibbs.readers.tables.table import Outline, Table
from multigibbs.readers.windows.vertices import from_vertices


@dataclass(frozen=True)
class Outlines:
    """What a source of windows holds, which may be an outline for each of many plots."""

    name: str
    join: Callable[[np.ndarray], Outline | Window]  # of the rows that a mask marks
    fields: pd.DataFrame = field(default_factory=pd.DataFrame)  # a row per shape, vertex or object

    @advising_only()
    def window(self, rows: np.ndarray | None = None) -> Window:
        """Return the ground that some rows outline, by default all."""
        found = self.join(np.ones(len(self.fields), bool) if rows is None else rows)
        if isinstance(found, Window):
            return found
        if (shape := enclosed(found.shape)) is None:
            raise InputError(f"{self.name} holds no polygon. Export the plot's outline as one.")
        return Window(shape, on_the_earth(found.crs))

    def pieces(self) -> list[Any]:
        """Return the separate polygons that the whole window is made of."""
        found = self.join(np.ones(len(self.fields), bool)) if len(self.fields) > 1 else None
        shapes = shapely.get_parts(found.shape) if isinstance(found, Outline) else []
        return [piece for piece in map(enclosed, shapes) if piece is not None]


def load_window(source: Any, notes: list[str] | None = None) -> Window:
    """Accept bounds, a polygon, a GeoPandas object, WKT, or a file or frame that outlines one."""
    return load_outlines(source, notes).window()


@advising_only()
def load_outlines(source: Any, notes: list[str] | None = None) -> Outlines:
    """Read what `load_window` accepts, and keep its outlines apart."""
    if isinstance(source, str) and geojson.WKT.match(source):
        return _outlines_in(geojson.from_text(source, "The window"), "The window", notes)
    if not (isinstance(source, str | os.PathLike | pd.DataFrame) or hasattr(source, "union_all")):
        window = as_window(source)
        return Outlines("The window", lambda _: window)
    name = name_of(source)
    contents = load_contents(source, Request(header_test()))
    best = best_suited(contents, name, "outline", _fitness, None)[0]
    if len(best) == 1:
        return _outlines_in(choose(contents, name, "outline", _fitness, None), name, notes)

    def one_object(rows: np.ndarray) -> Window:
        chosen = {key: contents[key] for key, wanted in zip(best, rows, strict=True) if wanted}
        return _outlines_in(choose(chosen, name, "outline", _fitness, None), name, notes).window()

    return Outlines(name, one_object, pd.DataFrame({"sample": best}))


def _outlines_in(found: Table | Outline, name: str, notes: list[str] | None) -> Outlines:
    if isinstance(found, Table) and not header_test()(list(found.frame)):
        found = from_wkt_column(found) or found
    if isinstance(found, Table):
        found = found.outline or found.drawn or found
    if isinstance(found, Table):
        return Outlines(name, partial(_of_vertices, found, notes, set()), found.frame)
    if found.fields is None:
        return Outlines(name, lambda _: found)
    return Outlines(name, partial(_of_features, found), found.fields)


def _of_vertices(
    table: Table, notes: list[str] | None, said: set[str], rows: np.ndarray
) -> Outline:
    some = replace(table, frame=table.frame[rows], remarks=list(table.remarks))
    outline = from_vertices(some)
    for remark in some.remarks:
        if remark not in said:
            announce(remark, notes)
    said.update(some.remarks)
    return outline


def _of_features(outline: Outline, rows: np.ndarray) -> Outline:
    shapes = shapely.get_geometry(outline.shape, np.flatnonzero(rows))
    return Outline(shapely.GeometryCollection(list(shapes)), outline.crs)


def _fitness(content: Content) -> int:
    if not isinstance(content, Table):
        return 4 if isinstance(content, Outline) else 0
    return 3 if content.outline or content.drawn else 1 + header_test()(list(content.frame))
