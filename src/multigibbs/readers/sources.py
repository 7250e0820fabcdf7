"""What any supported source holds, and the choice among its sheets, layers or objects."""

import os
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.errors import InputError, some_of
from multigibbs.readers.contents import Content, Foreign, Request
from multigibbs.readers.files import check_size, existing_file, read_bytes
from multigibbs.readers.formats import geojson, gis, h5ad, parquet, raster, spreadsheet, text
from multigibbs.readers.formats.foreign import RASTER, foreign_file
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.shapes import from_geopandas
from multigibbs.readers.table import Outline, Table, check_rows, empty_error, from_frame

Reader = Callable[[Path, Request], dict[str, Content]]
Fitness = Callable[[Content], int]  # for a purpose: 0 cannot serve, 1 is a last resort
POINTS = "table of points"  # the purpose for which a study can take several


def _read_r(path: Path, request: Request) -> dict[str, Content]:
    from multigibbs.readers.formats import r  # whose parser is slow to import

    return r.read(path, request)


_BY_SUFFIX: dict[str, Reader] = {
    **dict.fromkeys((".xls", ".xlsx", ".xlsm", ".xlsb", ".ods"), spreadsheet.read),
    **dict.fromkeys((".rda", ".rdata", ".rds"), _read_r),
    **dict.fromkeys((".parquet", ".pq", ".geoparquet"), parquet.read),
    **dict.fromkeys((".shp", ".gpkg", ".fgb"), gis.read),
    **dict.fromkeys((".tif", ".tiff"), raster.read_geotiff),
    **dict.fromkeys((".nc", ".nc4", ".cdf"), raster.read_netcdf),
    ".h5ad": h5ad.read,
}
_HELD_IN_MEMORY = (spreadsheet.read, _read_r, geojson.read)
_RASTERS = (raster.read_geotiff, raster.read_netcdf, raster.read_esri_grid)
_KINDS = {
    Table: ("a table", ""),
    Outline: (
        "polygons or lines",
        "An outline is given as the window. For the outlines of cells or crowns, export their "
        "centroids (in GeoPandas, .centroid).",
    ),
    xr.Dataset: ("an image or a map", "A map is given as a covariate."),
    np.ndarray: ("a bare matrix", "A map is given as a covariate."),
}


def load_contents(
    source: Any, request: Request, most_bytes: int | None = None
) -> dict[str, Content]:
    """Return what a source holds by name, which is "" in formats that hold one thing.

    Of a text table, ``most_bytes`` reads only the start.
    """
    if hasattr(source, "geom_type") and hasattr(source, "geometry"):
        return {"": from_geopandas(source, name_of(source), "data frame")}
    if isinstance(source, pd.DataFrame):
        return {"": from_frame(source, name_of(source), "data frame")}
    if hasattr(source, "obsm"):
        return {"": h5ad.from_annotations(source.obs, source.obsm, name_of(source))}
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
    return raster.read_esri_grid if raster.ESRI_GRID.match(opening) else None


def best_suited(
    contents: dict[str, Content], file: str, purpose: str, fitness: Fitness, wanted: str | None
) -> tuple[list[str], list[str]]:
    """Name the content that is ``wanted``, or else all that best suit a purpose; then rivals."""
    if wanted is not None and "" not in contents:
        contents = _named(contents, file, wanted)
    scores = {key: 0 if isinstance(c, Foreign) else fitness(c) for key, c in contents.items()}
    best = [key for key, score in scores.items() if score == max(scores.values()) > 0]
    has_foreign = any(isinstance(each, Foreign) and each.is_spatial for each in contents.values())
    if not best or (has_foreign and scores[best[0]] == 1):
        raise _nothing_suits(contents, file, purpose)
    depths = {key: getattr(contents[key], "depth", np.inf) for key in best}
    best = [key for key in best if depths[key] == min(depths.values())]
    return best, [key for key in scores if scores[key] > 1 and key not in best]


def choose(
    contents: dict[str, Content], file: str, purpose: str, fitness: Fitness, wanted: str | None
) -> Any:
    """Return the content that is ``wanted``, or else the only one that best suits a purpose."""
    best, rivals = best_suited(contents, file, purpose, fitness, wanted)
    if len(best) > 1:
        further = "To analyse them all, use read_study (multigibbs study)." * (purpose == POINTS)
        raise ask(
            f"{file} holds several tables or objects: {some_of(best, 12)}.",
            Cure(
                "Choose one, for instance",
                {"table": best[0]},
                "Save the right one on its own.",
                further,
            ),
        )
    chosen = contents[best[0]]
    if isinstance(chosen, Table):
        check_rows(chosen.name, len(chosen.frame))
        if chosen.frame.empty:
            raise empty_error(chosen.name)
        if rivals:
            chosen.remarks.append(
                f"Of what {file} holds, {best[0]!r} is used, and not {some_of(rivals)}."
            )
    return chosen


def _named(contents: dict[str, Content], file: str, wanted: str) -> dict[str, Content]:
    for key in (wanted, wanted.rpartition("$")[2]):
        if key in contents:
            return {key: contents[key]}
    raise InputError(f"{file} has no table {wanted!r}. It has: {some_of(contents, 12)}.")


def _nothing_suits(contents: dict[str, Content], file: str, purpose: str) -> InputError:
    for content in contents.values():
        if isinstance(content, Foreign):
            return InputError(f"{file} cannot be read: it is {content.what}. {content.cure}")
    if not contents:
        return InputError(f"{file} holds no {purpose}. Save a data frame or a filled sheet in it.")
    what, cure = _KINDS[type(next(iter(contents.values())))]
    return InputError(f"{file} holds no {purpose}, but {what}. {cure}".strip())


def load_table(source: Any, request: Request) -> Table:
    """Read a source's one table. The request's test of a header also finds the right sheet."""

    def fitness(content: Content) -> int:
        return 1 + request.is_header(list(content.frame)) if isinstance(content, Table) else 0

    table: Table = choose(load_contents(source, request), name_of(source), "table", fitness, None)
    return table


def load_tables(source: Any, request: Request) -> list[Table]:
    """Read every sheet or object of a source that has rows, for the caller to choose among."""
    found = load_contents(source, request).values()
    tables = [each for each in found if isinstance(each, Table) and len(each.frame)]
    return tables or [load_table(source, request)]
