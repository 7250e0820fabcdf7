"""Features with a geometry each: points become a table, and polygons an outline."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely import GeometryType

from multigibbs.errors import InputError
from multigibbs.geometry.window import Window
from multigibbs.readers.tables.table import Outline, Table, from_frame
from multigibbs.readers.tables.values import is_missing, labels

GEOMETRY_X, GEOMETRY_Y, GEOMETRY_Z = "geometry x", "geometry y", "geometry z"
_WKT = re.compile(
    r"(?:SRID=(\d+);\s*)?((?:MULTI)?(?:POINT|POLYGON)[ ZM]*(?:\(|EMPTY).*)", re.I | re.S
)
_POINTS = (GeometryType.POINT, GeometryType.MULTIPOINT)


def from_geopandas(located: Any, name: str, described: str) -> Table | Outline:
    """Take apart a GeoDataFrame or a GeoSeries."""
    shapes = located.geometry
    is_frame = isinstance(located, pd.DataFrame)
    fields = pd.DataFrame(located.drop(columns=shapes.name) if is_frame else {}, located.index)
    crs = None if located.crs is None else located.crs.to_wkt()
    return from_features(fields, np.asarray(shapes), crs, name, described)


def from_features(
    fields: pd.DataFrame, shapes: np.ndarray, crs: str | None, name: str, described: str
) -> Table | Outline:
    """Return a table with a row per point, or an outline if most features are not points."""
    there = ~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)
    is_point = there & np.isin(shapely.get_type_id(shapes), _POINTS)
    others = shapes[there & ~is_point]
    drawn = Outline(shapely.GeometryCollection(list(others)), crs, fields[there & ~is_point])
    if len(others) > shapely.get_num_coordinates(shapes[is_point]).sum():
        return drawn
    places, owner = shapely.get_coordinates(shapes[is_point], include_z=True, return_index=True)
    placeless = np.flatnonzero(~is_point)
    owner = np.append(np.flatnonzero(is_point)[owner], placeless)
    places = np.vstack([places, np.full((len(placeless), 3), np.nan)])
    order = np.argsort(owner, kind="stable")
    axes = dict(zip((GEOMETRY_X, GEOMETRY_Y, GEOMETRY_Z), places[order].T, strict=True))
    if np.isnan(axes[GEOMETRY_Z]).all():
        del axes[GEOMETRY_Z]
    table = from_frame(fields.iloc[owner[order]].assign(**axes), name, described)
    table.crs = crs
    table.drawn = drawn if len(others) else None
    return table


def from_wkt_column(table: Table) -> Table | Outline | None:
    """Take apart a table's column of well-known text, or of shapely objects, if it has one."""
    for name, cells in table.frame.items():
        top = labels(cells.head(20))
        top = top[~is_missing(top)]
        if len(top) and all(map(_WKT.match, top)):
            return _from_wkt(table, str(name))
    return None


def _from_wkt(table: Table, column: str) -> Table | Outline:
    text = labels(table.frame[column])
    parts = text.str.extract(_WKT)
    shapes = shapely.from_wkt(parts[1].to_numpy(object, na_value=None), on_invalid="ignore")
    if len(wrong := text[shapely.is_missing(shapes) & ~is_missing(text)]):
        raise InputError(
            f"Line {wrong.index[0]} of {table.name} has {wrong.iloc[0]!r:.40} in column "
            f"{column!r}, which is no point or polygon in WKT. Correct it, or leave it empty."
        )
    systems = [f"EPSG:{code}" for code in parts[0].dropna().unique()]
    if len(systems) > 1:
        raise InputError(f"{table.name} mixes {' and '.join(systems)}. Export it in one system.")
    crs = systems[0] if systems else None
    found = from_features(table.frame.drop(columns=column), shapes, crs, table.name, table.format)
    if isinstance(found, Outline):
        return found
    frame = found.frame
    if len(frame) == len(table.frame):
        frame = frame.set_axis(table.frame.index)
    return replace(table, frame=frame, crs=crs, drawn=found.drawn)


def enclosed(shape: Any) -> Any:
    """Return the union of a geometry's polygons, or else what its lines enclose; None if empty."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    polygons = [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]
    if not polygons:
        lines = [part for part in parts if isinstance(part, shapely.LineString)]
        polygons = list(shapely.get_parts(shapely.build_area(shapely.GeometryCollection(lines))))
    checked = [Window(each).polygon for each in polygons if each.area or not each.is_valid]
    return None if not checked else checked[0] if len(checked) == 1 else shapely.union_all(checked)


def nested_rings(rings: list[np.ndarray]) -> Any:
    """Return the area inside rings of vertices, where a ring inside another is a hole."""
    shape = Window(shapely.Polygon(rings[0])).polygon
    for ring in rings[1:]:
        shape = shape.symmetric_difference(Window(shapely.Polygon(ring)).polygon)
    return shape
