"""GeoJSON, also as the bare lists of features that QuPath writes, and well-known text."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from multigibbs.errors import InputError
from multigibbs.readers.formats.content_kinds import Content, Request
from multigibbs.readers.formats.encodings import decode
from multigibbs.readers.formats.files import read_bytes
from multigibbs.readers.tables.geometries import from_features
from multigibbs.readers.tables.table import Outline, Table

WKT = re.compile(
    r"\s*(?:SRID=(\d+);)?\s*(?=(MULTI)?POLYGON\s*(Z|M|ZM)?\s*(\(|EMPTY))", re.IGNORECASE
)
JSON = re.compile(r"\s*(\{|\[\s*\{)")


def read(path: Path, request: Request) -> dict[str, Content]:
    """Return the file's points or its outline."""
    text, _, guess = decode(read_bytes(path), path.name, request.encoding, False)
    found = from_text(text, path.name)
    if isinstance(found, Table):
        found.guess = guess
    return {"": found}


def from_text(text: str, name: str) -> Table | Outline:
    """Parse either format."""
    try:
        if start := WKT.match(text):
            return Outline(
                shapely.from_wkt(text[start.end() :].strip()), start[1] and f"EPSG:{start[1]}"
            )
        return _from_document(json.loads(text), name)
    except InputError:
        raise
    except (
        shapely.errors.ShapelyError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
    ) as error:
        raise InputError(
            f"{name} is not valid GeoJSON or WKT ({error}). Export it again."
        ) from None


def _from_document(document: Any, name: str) -> Table | Outline:
    whole = document if isinstance(document, dict) else {"features": document}
    features = [
        each if each["type"] == "Feature" else {"geometry": each}
        for each in whole.get("features", [whole])
    ]
    written = [each.get("geometry") and json.dumps(each["geometry"]) for each in features]
    shapes = shapely.from_geojson(np.array(written, object))
    fields = pd.DataFrame([_flat(each.get("properties") or {}) for each in features])
    # The standard says degrees, but plots and slides are saved in their own units all the same.
    crs = (whole.get("crs") or {}).get("properties", {}).get("name")
    return from_features(fields.reindex(range(len(shapes))), shapes, crs, name, "GeoJSON")


def _flat(properties: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _class_name(value) if isinstance(value, dict) else value
        for key, value in properties.items()
    }


def _class_name(about: dict[str, Any]) -> Any:
    """QuPath gives a class as a colour and a name, or the parts of one such as "CD3: CD8"."""
    if "name" not in about and isinstance(about.get("names"), list):
        return ": ".join(map(str, about["names"]))
    return about.get("name")
