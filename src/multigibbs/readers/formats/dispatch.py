"""What any supported source holds, by the reader that its suffix or its start calls for."""

import os
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from multigibbs.errors import InputError
from multigibbs.readers.formats import (
    esri_grid,
    geojson,
    gis,
    h5ad,
    parquet,
    r,
    raster,
    spreadsheet,
    text,
)
from multigibbs.readers.formats.beside_columns import with_index
from multigibbs.readers.formats.content_kinds import Content, Request
from multigibbs.readers.formats.files import check_size, existing_file, read_bytes
from multigibbs.readers.formats.foreign import RASTER, foreign_file
from multigibbs.readers.tables.geometries import from_geopandas
from multigibbs.readers.tables.table import from_frame

Reader = Callable[[Path, Request], dict[str, Content]]

_BY_SUFFIX: dict[str, Reader] = {
    **dict.fromkeys((".xls", ".xlsx", ".xlsm", ".xlsb", ".ods"), spreadsheet.read),
    **dict.fromkeys((".rda", ".rdata", ".rds"), r.read),
    **dict.fromkeys((".parquet", ".pq", ".geoparquet"), parquet.read),
    **dict.fromkeys((".shp", ".gpkg", ".fgb"), gis.read),
    **dict.fromkeys((".tif", ".tiff"), raster.read_geotiff),
    **dict.fromkeys((".nc", ".nc4", ".cdf"), raster.read_netcdf),
    ".h5ad": h5ad.read,
}
_HELD_IN_MEMORY = (spreadsheet.read, r.read, geojson.read)
_RASTERS = (raster.read_geotiff, raster.read_netcdf, raster.read_esri_grid)


def load_contents(
    source: Any, request: Request, most_bytes: int | None = None
) -> dict[str, Content]:
    """Return what a source holds by name, which is "" in formats that hold one thing.

    Of a text table, ``most_bytes`` reads only the start.
    """
    if hasattr(source, "geom_type") and hasattr(source, "geometry"):
        located = source if isinstance(source, pd.DataFrame) else source.to_frame("geometry")
        return {"": from_geopandas(with_index(located, request), name_of(source), "data frame")}
    if isinstance(source, pd.DataFrame):
        return {"": from_frame(with_index(source, request), name_of(source), "data frame")}
    if hasattr(source, "obsm"):
        return {"": h5ad.from_object(source, name_of(source), request)}
    path = existing_file(source)
    reader = _BY_SUFFIX.get(path.suffix.lower()) or _reader_by_content(path)
    if reader is None:
        return {"": text.read(path, request.is_header, request.encoding, most_bytes)}
    if reader in _RASTERS and not request.maps:
        return {"": RASTER}
    if reader in _HELD_IN_MEMORY:
        check_size(path, path.stat().st_size)
    try:
        return reader(path, request)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library fails on a damaged file in its own way
        raise InputError(
            f"{path.name} cannot be read as a {path.suffix.lower()} file ({error!s:.200}). Check "
            "that it is whole and has the right extension, or export it again."
        ) from error


def name_of(source: Any) -> str:
    """Return what to call a source in messages."""
    if isinstance(source, str | os.PathLike):
        return Path(source).name
    return (
        "the data frame"
        if isinstance(source, pd.DataFrame | pd.Series)
        else f"the {type(source).__name__}"
    )


def _reader_by_content(path: Path) -> Reader | None:
    """Return the reader that a file's start calls for, or None for delimited text."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if any(member.lower().endswith(".shp") for member in members):
            return gis.read
        if "xl/workbook.xml" in members:
            return spreadsheet.read
        start = b"" if foreign_file(path, b"") else read_bytes(path, 400)
    else:
        start = read_bytes(path, 400)
    if foreign := foreign_file(path, start):
        return lambda path, _: {"": foreign}
    opening = start.decode("ascii", "ignore").replace("\0", "")
    if geojson.JSON.match(opening) or geojson.WKT.match(opening):
        return geojson.read
    return raster.read_esri_grid if esri_grid.START.match(opening) else None
