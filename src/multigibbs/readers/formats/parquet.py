"""Parquet and GeoParquet files."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from multigibbs.readers.formats.beside_columns import with_index
from multigibbs.readers.formats.content_kinds import Content, Request
from multigibbs.readers.projections import is_geographic
from multigibbs.readers.tables.columns import DEGREES, candidates
from multigibbs.readers.tables.geometries import GEOMETRY_X, from_features
from multigibbs.readers.tables.name_words import plain
from multigibbs.readers.tables.table import Outline, Table, check_rows, from_frame

_FIRST_LOOK = 1_000  # features, which show whether a file is of points
_ROUNDING = 0.01  # in degrees
_DEFAULT_CRS = "OGC:CRS84"
_FORMAT = "GeoParquet"


def read(path: Path, request: Request) -> dict[str, Content]:
    """Return the file's one table or outline."""
    import pyarrow.parquet

    about = pyarrow.parquet.read_metadata(path)
    check_rows(path.name, about.num_rows)
    geo = json.loads((about.metadata or {}).get(b"geo", "{}"))
    primary = geo.get("primary_column")
    if primary not in about.schema.to_arrow_schema().names:
        frame = with_index(pd.read_parquet(path), request)
        return {path.stem: from_frame(frame, path.name, "Parquet")}
    with pyarrow.parquet.ParquetFile(path) as file:
        stored = file.read()
    geometry = _Geometry(stored[primary], geo["columns"][primary])
    boxes = geo["columns"][primary].get("covering", {}).get("bbox", {}).get("xmin", [])[:1]
    of_shapes = [name for name in stored.column_names if name in (*geo["columns"], *boxes)]
    fields = with_index(stored.drop_columns(of_shapes).to_pandas(), request)
    return {path.stem: _from_located(fields, geometry, path.name, request)}


class _Geometry:
    """A column of shapes, in well-known binary or in GeoArrow's nested lists."""

    def __init__(self, column: Any, about: dict[str, Any]) -> None:
        from pyproj import CRS

        self.column = column
        self.encoding = about["encoding"].upper()
        declared = about.get("crs", _DEFAULT_CRS)
        self.crs = None if declared is None else CRS.from_user_input(declared).to_wkt()

    def shapes(self, most: int | None = None) -> np.ndarray:
        """Return the shapes of all the features, or of the first ones."""
        cells = self.column[:most]
        if self.encoding == "WKB":
            return np.asarray(shapely.from_wkb(cells.to_numpy(zero_copy_only=False)))
        nested = cells.combine_chunks()
        nested = getattr(nested, "storage", nested)
        offsets: list[np.ndarray] = []
        while hasattr(nested, "offsets"):
            offsets.insert(0, np.asarray(nested.offsets) - nested.offsets[0].as_py())
            nested = nested.flatten()
        xy = np.column_stack([nested.field(axis).to_numpy(zero_copy_only=False) for axis in "xy"])
        shapes = shapely.from_ragged_array(shapely.GeometryType[self.encoding], xy, offsets or None)
        shapes[cells.is_null().to_numpy(zero_copy_only=False)] = None
        return np.asarray(shapes)


class _OutlineOnDemand(Outline):
    """A slide's million cells are not made into polygons unless the file is given as a window."""

    def __init__(self, geometry: _Geometry, fields: pd.DataFrame) -> None:
        self._geometry = geometry
        self.fields = fields
        self.crs = geometry.crs

    @cached_property
    def shape(self) -> Any:
        """All the features, a part for each row."""
        shapes = self._geometry.shapes()
        shapes[shapely.is_missing(shapes)] = shapely.Polygon()
        return shapely.GeometryCollection(list(shapes))


def _from_located(
    fields: pd.DataFrame, geometry: _Geometry, name: str, request: Request
) -> Table | Outline:
    """The geometry comes first. Columns of x and y serve where it has no points in a plane.

    They serve for a map too, of which they would otherwise be layers.
    """
    table = from_frame(fields, name, _FORMAT)
    xs, ys = (candidates(list(table.frame), axis) for axis in "xy")
    if xs and ys and plain(xs[0]) not in DEGREES:
        first = from_features(fields, geometry.shapes(_FIRST_LOOK), geometry.crs, name, _FORMAT)
        if isinstance(first, Outline):
            table.drawn = _OutlineOnDemand(geometry, fields)
            return table
        if request.maps or _only_columns_are_planar(first, xs[0]):
            return table
    return from_features(fields, geometry.shapes(), geometry.crs, name, _FORMAT)


def _only_columns_are_planar(points: Table, x: str) -> bool:
    """Tell whether the geometry is empty, or is in degrees that the column does not repeat."""
    located = points.frame[GEOMETRY_X]
    apart = (pd.to_numeric(points.frame[x], errors="coerce").astype(float) - located).abs()
    return bool(located.isna().all() or (is_geographic(points.crs) and apart.max() > _ROUNDING))
