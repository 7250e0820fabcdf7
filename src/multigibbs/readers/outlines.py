"""Windows from files: GeoJSON, well-known text, or a table of vertices."""

import json
import os
import re
from typing import Any

import numpy as np
import pandas as pd
import shapely

from multigibbs.errors import InputError
from multigibbs.geometry.window import Window, as_window
from multigibbs.readers.columns import header_test, plain, require_column
from multigibbs.readers.files import existing_file, read_bytes
from multigibbs.readers.formats.encodings import decode
from multigibbs.readers.sources import is_text, load_table
from multigibbs.readers.values import labels, numbers

_WKT = re.compile(r"\s*(SRID=\d+;)?\s*(MULTI)?POLYGON\b", re.IGNORECASE)
_RING_COLUMNS = ("ring", "part", "polygon")


def load_window(source: Any) -> Window:
    """Accept bounds, a polygon, a GeoPandas object, WKT, or a file or frame that outlines one."""
    if hasattr(source, "union_all"):
        return Window(source.union_all())
    if isinstance(source, str) and _WKT.match(source):
        return _from_text(source, "The window")
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        return as_window(source)
    if is_text(source):
        path = existing_file(source)
        content = decode(read_bytes(path), path.name, None, False)[0]
        if content.lstrip().startswith("{") or _WKT.match(content):
            return _from_text(content, path.name)
    return _from_vertices(source)


def _from_text(content: str, name: str) -> Window:
    try:
        if wkt := _WKT.match(content):
            shape = shapely.from_wkt(content[wkt.end(1) if wkt[1] else 0 :].strip())
        else:
            shape = shapely.from_geojson(json.dumps(json.loads(content)))
    except (shapely.errors.ShapelyError, ValueError) as error:
        raise InputError(
            f"{name} is not valid GeoJSON or WKT ({error}). Export it again."
        ) from None
    parts = [
        Window(part).polygon for part in shapely.get_parts(shape) if part.area or not part.is_valid
    ]
    if not parts:
        raise InputError(f"{name} holds no polygon. Export the plot's outline as one.")
    return Window(parts[0] if len(parts) == 1 else shapely.union_all(parts))


def _from_vertices(source: Any) -> Window:
    """Vertices go round each ring in order. A ring inside another is a hole."""
    table = load_table(source, header_test(None, None))
    xy = np.column_stack(numbers(table, [require_column(table, axis, None) for axis in "xy"], None))
    if np.isnan(xy).any():
        line = table.frame.index[np.isnan(xy).any(axis=1)][0]
        raise InputError(f"Line {line} of {table.name} lacks a coordinate. Complete or remove it.")
    marked = [name for name in table.frame if plain(name) in _RING_COLUMNS]
    ring = pd.factorize(labels(table.frame[marked[0]]))[0] if marked else np.zeros(len(xy), int)
    if np.bincount(ring).min() < 3:
        raise InputError(f"An outline in {table.name} has fewer than three vertices. Add the rest.")
    shape = shapely.Polygon()
    for number in range(ring.max() + 1):
        part = Window(shapely.Polygon(xy[ring == number])).polygon
        shape = shape.symmetric_difference(part) if number else part
    return Window(shape)
