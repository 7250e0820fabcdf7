"""Features with a geometry each: points become a table, and polygons an outline."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely import GeometryType

from multigibbs.geometry.window import Window
from multigibbs.readers.tables.table import Outline, Table, from_frame

GEOMETRY_X, GEOMETRY_Y = "geometry x", "geometry y"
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
    if len(others) > shapely.get_num_coordinates(shapes[is_point]).sum():
        return Outline(shapely.GeometryCollection(list(others)), crs)
    xy, owner = shapely.get_coordinates(shapes[is_point], return_index=True)
    owner = np.flatnonzero(is_point)[owner]
    placeless = np.flatnonzero(~is_point)
    xy, owner = np.vstack([xy, np.full((len(placeless), 2), np.nan)]), np.append(owner, placeless)
    order = np.argsort(owner, kind="stable")
    rows = fields.iloc[owner[order]].assign(**{GEOMETRY_X: xy[order, 0], GEOMETRY_Y: xy[order, 1]})
    table = from_frame(rows, name, described)
    table.crs = crs
    table.drawn = Outline(shapely.GeometryCollection(list(others)), crs) if len(others) else None
    return table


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
