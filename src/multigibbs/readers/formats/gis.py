"""Shapefiles, GeoPackages and FlatGeobuf."""

import warnings
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from multigibbs.errors import InputError
from multigibbs.readers.formats.content_kinds import Content, Request, missing_extra
from multigibbs.readers.formats.encodings import decode_all
from multigibbs.readers.formats.gdal_paths import plain_path
from multigibbs.readers.tables.encoding_guess import Guess
from multigibbs.readers.tables.geometries import from_geopandas
from multigibbs.readers.tables.table import Table, from_frame


def read(path: Path, request: Request) -> dict[str, Content]:
    """Return the file's layers by name."""
    try:
        import geopandas
        import pyogrio
    except ImportError as error:
        raise missing_extra(path.name, "gis", error) from None
    parts = _parts(path)
    if ".shp" in parts and ".shx" not in parts:
        raise InputError(
            f"{path.name} is one part of a shapefile. Put its .shx, .dbf and .prj files beside it."
        )
    with plain_path(path.resolve()) as opened, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about measures and versions, which do not matter
        frames = {
            layer: geopandas.read_file(opened, layer=layer, engine="pyogrio")
            for layer, _ in pyogrio.list_layers(opened)
        }
    if opened != path.resolve() and opened.stem in frames:  # a layer that is named by its file
        frames[path.stem] = frames.pop(opened.stem)
    contents: dict[str, Content] = {}
    for layer, frame in frames.items():
        guess = None
        if ".shp" in parts and ".cpg" not in parts:
            frame, guess = _decoded_again(frame, path.name, request.encoding)
        make = from_geopandas if isinstance(frame, geopandas.GeoDataFrame) else from_frame
        contents[layer] = found = make(frame, path.name, f"GIS layer {layer!r}")
        if isinstance(found, Table):
            found.guess = guess
    return contents


def _parts(path: Path) -> set[str]:
    """Return the suffixes of the files that make up a shapefile, loose or zipped."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return {Path(member).suffix.lower() for member in archive.namelist()}
    if path.suffix.lower() != ".shp":
        return set()
    return {each.suffix.lower() for each in path.parent.iterdir() if each.stem == path.stem}


def _decoded_again(frame: Any, name: str, encoding: str | None) -> tuple[Any, Guess | None]:
    """A shapefile that names no encoding is read byte for byte, as Latin-1."""
    texts = [key for key in frame if pd.api.types.infer_dtype(frame[key]) == "string"]
    distinct = {*frame.columns, *(text for key in texts for text in frame[key].dropna().unique())}
    if max(map(ord, "".join(distinct))) > 0xFF:  # the table's own header named one after all
        return frame, None
    originals = [text.encode("latin-1") for text in distinct if not text.isascii()]
    decoded, guess = decode_all(originals, name, encoding)
    right = {original.decode("latin-1"): text for original, text in decoded.items()}
    for key in texts:
        frame[key] = frame[key].map(lambda text: right.get(text, text))
    return frame.rename(columns=right), guess
