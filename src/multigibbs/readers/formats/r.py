"""R's data files: the data frames and spatial objects in them, at any depth of lists."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from multigibbs.errors import some_of
from multigibbs.geometry.maps import spacing
from multigibbs.readers.formats import r_spatial
from multigibbs.readers.formats.beside_columns import with_columns, with_index
from multigibbs.readers.formats.content_kinds import Content, Foreign, Request
from multigibbs.readers.formats.files import read_bytes
from multigibbs.readers.formats.foreign import foreign_class
from multigibbs.readers.formats.r_objects import Node, distinct_names
from multigibbs.readers.formats.r_stream import unserialise
from multigibbs.readers.tables.geometries import from_features
from multigibbs.readers.tables.table import Outline, Table, from_frame

_EXPORT = "In R, export its table with write.csv."
Place = tuple[str, ...]  # the names from a file's top down to an object
_MALFORMED = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    RecursionError,
    shapely.errors.ShapelyError,
)


@dataclass(frozen=True)
class _File:
    name: str
    request: Request


def read(path: Path, request: Request) -> dict[str, Content]:
    """Return the file's objects, each by its own name or, where that repeats, by ``list$name``."""
    stream = read_bytes(path)
    top, guess = unserialise(stream, path.name, request.encoding)
    objects = top.items() if stream.startswith(b"RD") else [(path.stem, top)]
    file = _File(path.name, request)
    found = [each for name, node in objects for each in _contents(node, (name,), file)]
    times = Counter(place[-1].strip() for place, _ in found)
    names = [place[-1] if times[place[-1].strip()] == 1 else "$".join(place) for place, _ in found]
    contents = [content for _, content in found]
    for content in contents:
        if isinstance(content, Table):
            content.guess = guess
    return dict(zip(distinct_names(names), contents, strict=True))


def _contents(node: Node, place: Place, file: _File) -> list[tuple[Place, Content]]:
    """Return what an object holds. One that is malformed does not spoil the rest of a workspace."""
    try:
        found = list(_by_class(node, place, file))
    except _MALFORMED:
        what = f"an R object of class {', '.join(node.classes) or 'list'}, with unexpected parts"
        return [(place, Foreign(what, _EXPORT, is_spatial=False))]
    if "data.frame" in node.classes and isinstance(table := found[0][1], Table):
        table.depth = len(place)
    return found


def _by_class(node: Node, place: Place, file: _File) -> Iterator[tuple[Place, Content]]:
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
    elif "hyperframe" in classes:
        yield from _from_hyperframe(node, place, file)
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


def _with_row_names(frame: pd.DataFrame, names: Node | None, file: _File) -> pd.DataFrame:
    """Add row names that are text as a column."""
    if names is None or not names.is_text or len(names.value) != len(frame):
        return frame
    return with_index(frame.set_axis(names.value), file.request, "row.names", first_row=1)


def _from_data_frame(node: Node, file: _File, name: str) -> Table | Outline:
    rows = _row_count(node)
    frame = _frame(_columns(node, rows), rows)
    frame = _with_row_names(frame, node.attributes.get("row.names"), file)
    if geometry := node.texts("sf_column"):
        return _with_geometry(frame, node[geometry[0]], file, name)
    table = from_frame(frame, file.name, f"R data frame {name!r}")
    table.day_counts = _dates_among(node)
    return table


def _dates_among(columns: Node) -> frozenset[str]:
    return frozenset(key for key, each in columns.items() if "Date" in each.classes)


def _with_geometry(fields: pd.DataFrame, column: Node, file: _File, name: str) -> Table | Outline:
    return from_features(fields, *r_spatial.sfc_shapes(column), file.name, f"sf object {name!r}")


def _from_ppp(node: Node, file: _File, described: str) -> Table:
    rows = len(node["x"].value)
    marks = node["marks"]
    listed = marks if isinstance(marks.value, list) else Node([marks], {"names": Node(["marks"])})
    places = [(axis, node[axis].array()) for axis in "xy"]
    others = [(f"mark {n}" if n in ("x", "y") else n, each) for n, each in _columns(listed, rows)]
    frame = _with_row_names(_frame(places + others, rows), marks.attributes.get("row.names"), file)
    table = from_frame(frame, file.name, described)
    table.outline = Outline(r_spatial.owin_shape(node["window"]))
    factors = [name for name, each in listed.items() if "factor" in each.classes]
    table.usual_type = factors[0] if len(factors) == 1 else None
    table.day_counts = _dates_among(listed)
    table.unit = r_spatial.owin_unit(node["window"])
    if r_spatial.has_multiple_unit(node["window"]):
        table.remarks.append(
            f"The coordinates of {file.name} are in units of {table.unit}, as ranges will be."
        )
    return table


def _from_split_ppp(node: Node, file: _File, described: str) -> Table:
    """Put the parts together again. Without marks, a part's name is its points' type."""
    parts = {name: _from_ppp(part, file, described) for name, part in node.items()}
    first = next(iter(parts.values()))
    role = "marks" if len(first.frame.columns) == 2 else "part"
    frames = [part.frame.assign(**{role: name}) for name, part in parts.items()]
    outline = Outline(
        shapely.union_all([each.outline.shape for each in parts.values() if each.outline])
    )
    frame = from_frame(pd.concat(frames), file.name, "").frame
    remarks = first.remarks + _remarks_on_names(node, set(parts), file)
    return replace(first, frame=frame, outline=outline, remarks=remarks)


def _from_hyperframe(node: Node, place: Place, file: _File) -> Iterator[tuple[Place, Content]]:
    """Yield the objects in each row. A table has its row's plain values as constant columns."""
    plain = node["df"]
    facts = _columns(plain, _row_count(plain))
    row_names = plain.attributes.get("row.names", Node(None))
    found = _contents(node["hyperatoms"], (*place, "hyperatoms"), file)
    has_tables = False
    for title, column in node["hypercolumns"].items():
        if "names" not in column.attributes and row_names.is_text:
            column.attributes["names"] = row_names
        rows = {name: row for row, (name, _) in enumerate(column.items())}
        top = (*place, "hypercolumns", title)
        for inner, content in _from_list(column, top, file):
            if isinstance(content, Table) and inner != top:
                _add_facts(content, facts, rows[inner[len(top)]])
                has_tables = True
            found.append((inner, content))
    yield from found
    if not has_tables:
        yield from _contents(plain, (*place, "df"), file)


def _add_facts(table: Table, facts: list[tuple[str, Any]], row: int) -> None:
    every_point = np.full(len(table.frame), row)
    constant = [(name, values[every_point]) for name, values in facts]
    table.frame = with_columns(table.frame, constant, "hyperframe", table.usual_type is not None)


def _from_matrix(node: Node, file: _File, name: str) -> Table | np.ndarray:
    """A narrow matrix is a table, such as one of vertices. A wide one may be a map."""
    values = node.array()
    row_names, column_names = node.attributes.get("dimnames", Node(None)).value or [Node(None)] * 2
    headings = column_names.value
    if values.shape[1] == 2 and headings is None:
        headings = ["x", "y"]
    if headings is None or not any(str(each).lower().endswith("x") for each in headings):
        return values
    frame = _with_row_names(pd.DataFrame(values, columns=list(headings)), row_names, file)
    return from_frame(frame, file.name, f"R matrix {name!r}")


def _from_list(node: Node, place: Place, file: _File) -> Iterator[tuple[Place, Content]]:
    """Yield what a list holds. Vectors as long as its one table, or as each other, are columns."""
    inner = [
        each for name, member in node.items() for each in _contents(member, (*place, name), file)
    ]
    holders = {where[len(place)] for where, each in inner if isinstance(each, Table)}
    remarks = _remarks_on_names(node, holders, file)
    images = [content for _, content in inner if isinstance(content, xr.Dataset)]
    if len(images) > 1 and all(_on_one_grid(images[0], each) for each in images):
        yield place, xr.merge(images, compat="override", join="override", combine_attrs="override")
        inner = [each for each in inner if not isinstance(each[1], xr.Dataset)]
    vectors = [len(each.value) for _, each in node.items() if isinstance(each.value, np.ndarray)]
    tables = [content for _, content in inner if isinstance(content, Table)]
    for table in tables:
        table.remarks += remarks
    matching = [each for each in tables if len(each.frame) in vectors and len(each.frame) > 4]
    if len(matching) == 1:
        _complete(matching[0], node)
    elif not inner and (rows := max(vectors, default=0)) > 2 and vectors.count(rows) > 1:
        frame = _frame(_columns(node, rows), rows)
        yield place, from_frame(frame, file.name, f"R list {place[-1]!r}")
    yield from inner


def _remarks_on_names(node: Node, holders: set[str], file: _File) -> list[str]:
    """Say which members have been given names, if they are ``holders`` of tables."""
    given = node.texts("names")
    if not any(given):  # such a list is known by its numbers in R too
        return []
    used = [name for name, _ in node.items()]
    renamed = [new for old, new in zip(given, used, strict=True) if new != old and new in holders]
    if not renamed:
        return []
    return [
        f"A list in {file.name} has members whose names are repeated or missing. They are called "
        f"{some_of(map(repr, renamed))}."
    ]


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
