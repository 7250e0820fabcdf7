"""From a census or cell table to a pattern, counting every row that is left out."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from multigibbs.errors import InputError, some_of, whole_number
from multigibbs.geometry.pattern import Pattern
from multigibbs.readers import columns
from multigibbs.readers.checks import check_plausible, refuse_tags, warn_of_unsized
from multigibbs.readers.filters import (
    Sieve,
    handle_rare,
    keep_large,
    keep_living,
    keep_main_stems,
    keep_one_sample,
    keep_placed,
)
from multigibbs.readers.outlines import load_window
from multigibbs.readers.sources import is_text, load_table
from multigibbs.readers.table import Table
from multigibbs.readers.values import labels, looks_numeric, numbers

_SAMPLE_BYTES = 8_000_000


def read_pattern(
    source: Any,
    *,
    window: Any = None,
    min_count: int = 1,
    pool_rare: str | None = None,
    min_dbh: float | Mapping[str, float] | None = None,
    where: Mapping[str, Any] | None = None,
    x: str | None = None,
    y: str | None = None,
    type: str | None = None,
    status: str | None = None,
    tree: str | None = None,
    dbh: str | None = None,
    table: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Pattern:
    """Read a census or a table of cells, keeping one point per living tree.

    Parameters
    ----------
    source : path or DataFrame
        Delimited text (plain or compressed), Excel, R (``.rda``, ``.rdata``, ``.rds``), Parquet,
        or a pandas or GeoPandas frame.
    window : optional
        ``(xmin, xmax, ymin, ymax)``, a shapely polygon, WKT, or a file of GeoJSON, WKT or
        vertices. By default the points' bounding box, with a warning.
    min_count : int
        Types left with fewer points are dropped.
    pool_rare : str, optional
        Keep those rare types instead, as one type of this name.
    min_dbh : float or mapping of type to float, optional
        The least diameter, in the table's own unit. A type that a mapping lacks is dropped.
    where : mapping of column to value or list of values, optional
        Keep only matching rows, such as one image or one census.
    x, y, type, status, tree, dbh : str, optional
        Column names, where the usual ones do not apply. ``status=""`` keeps dead stems too, and
        ``tree=""`` keeps every stem of a tree rather than its thickest.
    table : str, optional
        The sheet or R object, where several could be meant.
    encoding, decimal : str, optional
        The text encoding and the decimal mark, where the file does not show them.

    Returns
    -------
    Pattern
        Its ``dropped`` counts the rows left out, by reason.

    Examples
    --------
    >>> import multigibbs as mg
    >>> import pandas as pd
    >>> census = pd.DataFrame(
    ...     {"sp": ["ash", "elm", "elm"], "gx": [1, 4, 7], "gy": [2, 2, 5], "status": list("AAD")}
    ... )
    >>> forest = mg.read_pattern(census, window=(0, 10, 0, 8))
    >>> len(forest), forest.dropped
    (2, {'not alive': 1})
    """
    whole_number(min_count, "min_count")
    outline = None if window is None else load_window(window)
    found, used = _load(source, {"x": x, "y": y, "type": type}, table, encoding)
    used |= _optional_columns(found, status, tree, dbh, needs_dbh=min_dbh is not None)

    notes: list[str] = []
    rows = Sieve(np.ones(len(found.frame), bool), {})
    keep_one_sample(found, where or {}, rows)
    if "status" in used and used["status"].casefold() not in map(str.casefold, where or {}):
        keep_living(found, used["status"], rows)
    measured = [used[role] for role in ("x", "y", "dbh") if role in used]
    xs, ys, *diameter = numbers(found, measured, decimal)
    types = labels(found.frame[used["type"]])
    keep_placed(xs, ys, types, outline, rows)
    if "tree" in used:
        keep_main_stems(labels(found.frame[used["tree"]]), diameter, rows)
    if min_dbh is not None:
        keep_large(types, diameter[0], min_dbh, rows)
    elif diameter and "status" not in used:
        warn_of_unsized(diameter[0][rows.kept], notes)
    types = handle_rare(types, min_count, pool_rare, rows, notes)
    rows.account(found.name, notes)

    pattern = Pattern(xs[rows.kept], ys[rows.kept], types[rows.kept], window=outline)
    check_plausible(pattern, found, used, notes)
    pattern.dropped, pattern.notes = rows.dropped, notes + pattern.notes
    pattern.source = {
        "file": found.name,
        "format": found.format,
        "rows": len(types),
        "empty rows": found.empty_rows,
        **{f"{role} column": name for role, name in used.items()},
    }
    return pattern


def _load(
    source: Any, given: dict[str, str | None], table: str | None, encoding: str | None
) -> tuple[Table, dict[str, str]]:
    """Return the table, and its columns for x, y and type."""
    is_header = columns.header_test(given["x"], given["y"])
    # A large file's first rows show most mistakes, in a moment.
    found = load_table(
        source, is_header, table, encoding, _SAMPLE_BYTES if is_text(source) else None
    )
    used = {role: columns.require_column(found, role, name) for role, name in given.items()}
    refuse_tags(found, used["type"])
    if found.partial:
        found = load_table(source, is_header, table, encoding)
        refuse_tags(found, used["type"])
    return found, used


def _optional_columns(
    table: Table, status: str | None, tree: str | None, dbh: str | None, needs_dbh: bool
) -> dict[str, str]:
    """Return the columns for status, tree and diameter, the last only if it has a use."""
    used: dict[str, str] = {}
    for role, given in {"status": status, "tree": tree, "dbh": dbh}.items():
        wanted = role != "dbh" or given or needs_dbh or "tree" in used
        if wanted and (name := columns.find_column(table, role, given)):
            used[role] = name
    if needs_dbh:
        used["dbh"] = columns.require_column(table, "dbh", dbh)
    return used


def read_min_dbh(source: Any, column: str | None) -> dict[str, float]:
    """Read a table of types and their least diameters."""
    table = load_table(source, lambda names: bool(columns.candidates(names, "type")))
    names = (columns.candidates(list(table.frame), "type") or list(table.frame))[0]
    if "species_id" in table.frame:  # beside it, "species" is only the epithet
        names = "species_id"
    if column is None:
        sizes = [name for name in table.frame if name != names and looks_numeric(table.frame[name])]
        if len(sizes) != 1:
            raise InputError(
                f"In {table.name}, the diameters could be any of: {some_of(sizes, 20)}. Choose "
                "with --min-dbh-column."
            )
        column = sizes[0]
    limits = numbers(table, [columns.named_column(table, column, "--min-dbh-column")], None)[0]
    pairs = zip(labels(table.frame[names]), limits.tolist(), strict=True)
    return {name: limit for name, limit in pairs if not np.isnan(limit)}
