"""Parquet and GeoParquet files."""

from pathlib import Path

import pandas as pd

from multigibbs.readers.formats.content_kinds import Content, Request, missing_extra
from multigibbs.readers.tables.columns import DEGREES, candidates
from multigibbs.readers.tables.geometries import from_geopandas
from multigibbs.readers.tables.name_words import plain
from multigibbs.readers.tables.table import check_rows, from_frame


def read(path: Path, request: Request) -> dict[str, Content]:
    """Return the file's one table or outline."""
    import pyarrow.parquet

    about = pyarrow.parquet.read_metadata(path)
    check_rows(path.name, about.num_rows)
    if b"geo" not in (about.metadata or {}) or _has_points_in_columns(
        about.schema.to_arrow_schema().names
    ):
        return {path.stem: from_frame(pd.read_parquet(path), path.name, "Parquet")}
    try:
        import geopandas
    except ImportError as error:
        raise missing_extra(path.name, "gis", error) from None
    return {path.stem: from_geopandas(geopandas.read_parquet(path), path.name, "GeoParquet")}


def _has_points_in_columns(names: list[str]) -> bool:
    """Columns that are named as coordinates, other than degrees, come before the geometry."""
    axes = [candidates(names, axis) for axis in "xy"]
    return all(axes) and plain(axes[0][0]) not in DEGREES
