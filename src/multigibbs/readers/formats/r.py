"""R's data files: the data frames and spatial objects in them, at any depth of lists."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from multigibbs.errors import InputError
from multigibbs.geometry.maps import spacing
from multigibbs.readers.formats import r_spatial
from multigibbs.readers.formats.content_kinds import Content, Foreign, Request
from multigibbs.readers.formats.files import read_bytes
from multigibbs.readers.formats.foreign import foreign_class, foreign_class_named_in
from multigibbs.readers.formats.r_stream import Node, unserialise
from multigibbs.readers.tables.geometries import from_features
from multigibbs.readers.tables.table import Outline, Table, from_frame

_EXPORT = "In R, export its table with write.csv."
Place = tuple[str, ...]  # the names from a file's top down to an object


def read(path: Path, request: Request) -> dict[str, Content]:
    """Return the file's objects, each by its own name or, where that repeats, by ``list$name``."""
    stream = read_bytes(path)
    try:
        top, guess = unserialise(stream, path.name, request.encoding)
    except (NotImplementedError, LookupError, ValueError, RecursionError) as error:
        if isinstance(error, InputError) or not (known := foreign_class_named_in(stream)):
            raise
        return {path.stem: known}
    objects = top.items() if stream.startswith(b"RD") else [(path.stem, top)]
    found = [each for name, node in objects for each in _contents(node, (name,), path.name)]
    times = Counter(place[-1] for place, _ in found)
    for _, content in found:
        if isinstance(content, Table):
            content.guess = guess
    return {(p[-1] if times[p[-1]] == 1 else "$".join(p)): content for p, content in found}


def _contents(node: Node, place: Place, file: str) -> list[tuple[Place, Content]]:
    """Return what an object holds. One that is malformed does not spoil the rest of a workspace."""
    try:
        found = list(_by_class(node, place, file))
    except (ValueError, TypeError, LookupError, AttributeError, shapely.errors.ShapelyError):
        what = f"an R object of class {', '.join(node.classes) or 'list'}, with unexpected parts"
        return [(place, Foreign(what, _EXPORT, is_spatial=False))]
    if "data.frame" in node.classes and isinstance(table := found[0][1], Table):
        table.depth = len(place)
    return found


def _by_class(node: Node, place: Place, file: str) -> Iterator[tuple[Place, Content]]:
    classes = node.classes
    name = place[-1]
    if known := foreign_class(classes):
        yield place, known
    elif node.is_s4:
        yield (
            place,
            Foreign(f"an R object of class {', '.join(classes)}", _EXPORT, is_spatial=False),
        )
    elif "ppp" in classes:
        yield place, _from_ppp(node, file, f"spatstat pattern {name!r}")
    elif "splitppp" in classes:
        yield place, _from_split_ppp(node, file, f"split spatstat pattern {name!r}")
    elif "owin" in classes:
        yield place, Outline(r_spatial.owin_shape(node))
    elif "im" in classes:
        yield place, r_spatial.im_map(node, name)
    elif "sfc" in classes:
        yield place, _with_geometry(pd.DataFrame(index=range(len(node.value))), node, file, name)
    elif "data.frame" in classes:
        yield place, _from_data_frame(node, file, name)
    elif isinstance(node.value, list):
        yield from _from_list(node, place, file)
    elif len(node.texts("dim")) == 2 and node.value is not None:
        yield place, _from_matrix(node, file, name)


def _columns(node: Node, rows: int) -> list[tuple[str, Any]]:
    """Return those of a list's members that are vectors of a value per row."""
    return [
        (name, member.column())
        for name, member in node.items()
        if isinstance(member.value, np.ndarray) and len(member.value) == rows
    ]


def _frame(columns: list[tuple[str, Any]], rows: int) -> pd.DataFrame:
    numbered = pd.DataFrame(dict(enumerate(values for _, values in columns)), range(rows))
    return numbered.set_axis([name for name, _ in columns], axis=1)


def _row_count(frame: Node) -> int:
    """R writes the row names 1 to n as NA and -n."""
    names = frame.attributes.get("row.names", Node([])).value
    return abs(int(names[1])) if np.ma.is_masked(names) else len(names)


def _from_data_frame(node: Node, file: str, name: str) -> Table | Outline:
    rows = _row_count(node)
    frame = _frame(_columns(node, rows), rows)
    if geometry := node.texts("sf_column"):
        return _with_geometry(frame, node[geometry[0]], file, name)
    table = from_frame(frame, file, f"R data frame {name!r}")
    table.day_counts = frozenset(key for key, each in node.items() if "Date" in each.classes)
    return table


def _with_geometry(fields: pd.DataFrame, column: Node, file: str, name: str) -> Table | Outline:
    return from_features(fields, *r_spatial.sfc_shapes(column), file, f"sf object {name!r}")


def _from_ppp(node: Node, file: str, described: str) -> Table:
    rows = len(node["x"].value)
    marks = node["marks"]
    listed = marks if isinstance(marks.value, list) else Node([marks], {"names": Node(["marks"])})
    places = [(axis, node[axis].array()) for axis in "xy"]
    others = [(f"mark {n}" if n in ("x", "y") else n, each) for n, each in _columns(listed, rows)]
    table = from_frame(_frame(places + others, rows), file, described)
    table.outline = Outline(r_spatial.owin_shape(node["window"]))
    factors = [name for name, each in listed.items() if "factor" in each.classes]
    table.usual_type = factors[0] if len(factors) == 1 else None
    if unit := r_spatial.owin_unit(node["window"]):
        table.remarks.append(
            f"The coordinates of {file} are in units of {unit}, as ranges will be."
        )
    return table


def _from_split_ppp(node: Node, file: str, described: str) -> Table:
    """Put the parts together again. Without marks, a part's name is its points' type."""
    parts = {name: _from_ppp(part, file, described) for name, part in node.items()}
    first = next(iter(parts.values()))
    role = "marks" if len(first.frame.columns) == 2 else "part"
    frames = [part.frame.assign(**{role: name}) for name, part in parts.items()]
    outline = Outline(
        shapely.union_all([each.outline.shape for each in parts.values() if each.outline])
    )
    return replace(first, frame=from_frame(pd.concat(frames), file, "").frame, outline=outline)


def _from_matrix(node: Node, file: str, name: str) -> Table | np.ndarray:
    """A narrow matrix is a table, such as one of vertices. A wide one may be a map."""
    values = node.array()
    headings = (node.attributes.get("dimnames", Node(None)).value or [Node(None)])[-1].value
    if values.shape[1] == 2 and headings is None:
        headings = ["x", "y"]
    if headings is None or not any(str(each).lower().endswith("x") for each in headings):
        return values
    return from_frame(pd.DataFrame(values, columns=list(headings)), file, f"R matrix {name!r}")


def _from_list(node: Node, place: Place, file: str) -> Iterator[tuple[Place, Content]]:
    """Yield what a list holds. Vectors as long as its one table, or as each other, are columns."""
    inner = [
        each for name, member in node.items() for each in _contents(member, (*place, name), file)
    ]
    images = [content for _, content in inner if isinstance(content, xr.Dataset)]
    if len(images) > 1 and all(_on_one_grid(images[0], each) for each in images):
        yield place, xr.merge(images, compat="override", join="override", combine_attrs="override")
        inner = [each for each in inner if not isinstance(each[1], xr.Dataset)]
    vectors = [len(each.value) for _, each in node.items() if isinstance(each.value, np.ndarray)]
    tables = [content for _, content in inner if isinstance(content, Table)]
    matching = [each for each in tables if len(each.frame) in vectors and len(each.frame) > 4]
    if len(matching) == 1:
        _complete(matching[0], node)
    elif not inner and (rows := max(vectors, default=0)) > 2 and vectors.count(rows) > 1:
        yield place, from_frame(_frame(_columns(node, rows), rows), file, f"R list {place[-1]!r}")
    yield from inner


def _on_one_grid(one: xr.Dataset, other: xr.Dataset) -> bool:
    slack = spacing(one).min() / 100
    return one.sizes == other.sizes and all(np.allclose(one[a], other[a], 0, slack) for a in "xy")


def _complete(table: Table, stand: Node) -> None:
    """Add the vectors and the window that stand beside a table, as in the lists of ads."""
    for name, values in _columns(stand, len(table.frame)):
        if name not in table.frame and "dim" not in stand[name].attributes:
            table.frame[name] = values
    places = table.frame.reindex(columns=["x", "y"]).apply(pd.to_numeric, errors="coerce")
    xy = places.to_numpy(np.float64, na_value=np.nan)
    if (shape := r_spatial.ads_shape(stand, xy)) is not None:
        table.outline = Outline(shape)
