"""The spatial objects of R's packages spatstat, sf and ads."""

from typing import Any

import numpy as np
import shapely
import xarray as xr

from multigibbs.readers.formats.r_objects import Node

_NO_UNIT = "units"


def owin_shape(window: Node) -> Any:
    """Return a spatstat window: a rectangle, polygons with holes, or a mask of pixels."""
    kind = window["type"].value[0]
    if kind == "polygonal":
        rings = [np.column_stack([r["x"].array(), r["y"].array()]) for r in window["bdry"].value]
        return _signed_rings(rings)
    (left, right), (bottom, top) = window["xrange"].array(), window["yrange"].array()
    if kind == "rectangle":
        return shapely.box(left, bottom, right, top)
    inside = window["m"].array() == 1
    x, y = np.linspace(left, right, inside.shape[1] + 1), np.linspace(bottom, top, len(inside) + 1)
    row, column = np.nonzero(np.diff(inside, axis=1, prepend=False, append=False))
    runs = shapely.box(x[column[::2]], y[row[::2]], x[column[1::2]], y[row[::2] + 1])
    return shapely.union_all(runs).simplify(0)


def _signed_rings(rings: list[np.ndarray]) -> Any:
    """Clockwise rings are holes. Digitised coasts often touch themselves, which spatstat allows."""
    shape = shapely.Polygon()
    for ring in sorted(map(shapely.Polygon, rings), key=lambda ring: -ring.area):
        whole = shapely.make_valid(ring, method="structure", keep_collapsed=False)
        shape = shape.union(whole) if ring.exterior.is_ccw else shape.difference(whole)
    return shape


def owin_unit(window: Node) -> str | None:
    """Return a window's unit of length, such as "metres" or "924 feet", if it has one."""
    plural = window["units"]["plural"].value
    name = _NO_UNIT if plural is None else plural[0]
    if has_multiple_unit(window):
        return f"{window['units']['multiplier'].value[0]:g} {name}"
    return None if name == _NO_UNIT else name


def has_multiple_unit(window: Node) -> bool:
    """Tell whether a window's unit is a multiple of the one that it names."""
    multiplier = window["units"]["multiplier"].value
    return multiplier is not None and bool(multiplier[0] != 1)


def im_map(image: Node, name: str) -> xr.Dataset:
    """Return a spatstat image, whose first row is the lowest."""
    x, y = image["xcol"].array(), image["yrow"].array()
    values = image["v"].array().reshape((len(y), len(x)), order="F")
    return xr.Dataset({name: (("y", "x"), values)}, {"x": x, "y": y}, {"anchor": "centre"})


def ads_shape(stand: Node, xy: np.ndarray) -> Any:
    """Return the rectangle ``rect`` of an ads list, or None.

    Its triangles ``tri`` are left out if they are empty. Otherwise they only mark a part of it.
    """
    if np.shape(stand["rect"].value) != (4,):
        return None
    shape = shapely.box(*stand["rect"].array())
    corners = [stand["tri"][name].value for name in ("ax", "ay", "bx", "by", "cx", "cy")]
    if corners[0] is None:
        return shape
    triangles = shapely.union_all(shapely.polygons(np.column_stack(corners).reshape(-1, 3, 2)))
    return shape if shapely.contains_xy(triangles, xy).any() else shape.difference(triangles)


def sfc_shapes(column: Node) -> tuple[np.ndarray, str | None]:
    """Return the geometries of an sf column, and their coordinate system."""
    shapes = np.empty(len(column.value), object)
    shapes[:] = [_sfg_shape(each, each.classes[1]) for each in column.value]
    crs = column.attributes.get("crs", Node(None))
    spellings = (crs[key].value for key in ("wkt", "proj4string"))
    return shapes, next((each[0] for each in spellings if each is not None and each[0]), None)


def _sfg_shape(geometry: Node, kind: str) -> Any:
    if not len(geometry.value):
        return None
    if kind == "POINT":
        return None if np.isnan(geometry.value[:2]).any() else shapely.Point(geometry.value[:2])
    if kind in ("MULTIPOINT", "LINESTRING"):
        make = shapely.MultiPoint if kind == "MULTIPOINT" else shapely.LineString
        return make(geometry.array()[:, :2])
    if kind == "POLYGON":
        shell, *holes = (ring.array()[:, :2] for ring in geometry.value)
        return shapely.Polygon(shell, holes)
    parts = (_sfg_shape(p, p.classes[1] if p.classes else kind[5:]) for p in geometry.value)
    return shapely.GeometryCollection([part for part in parts if part is not None])
