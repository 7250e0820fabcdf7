"""From a census or cell table to a pattern, counting every row that is left out."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.data import columns
from multigibbs.data.outlines import load_window
from multigibbs.data.pattern import MAX_TYPES, Pattern
from multigibbs.data.tables import Table, is_text, load_table
from multigibbs.data.values import is_missing, labels, looks_numeric, numbers
from multigibbs.errors import InputError, announce, some_of, whole_number

_ALIVE = {"a", "alive", "live", "living", "l", "ab", "ad", "ar", "as", "true", "yes", "y"}
_NOT_ALIVE = {
    *("d", "dead", "stem dead", "p", "prior", "g", "gone", "m", "missing", "lost_stem"),
    *("broken below", "false", "no", "n"),
}
_SUMMARIES = ("total", "totals", "grand total", "mean", "average")
_SAMPLE_BYTES = 8_000_000
_MOST_LABELS = 10 * MAX_TYPES  # before rare types are dropped or pooled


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
    """
    whole_number(min_count, "min_count")
    outline = None if window is None else load_window(window)
    is_header = columns.header_test(x, y)
    # A large file's first rows show most mistakes, in a moment.
    found = load_table(
        source, is_header, table, encoding, _SAMPLE_BYTES if is_text(source) else None
    )
    roles = {"x": x, "y": y, "type": type}
    used = {role: columns.require_column(found, role, given) for role, given in roles.items()}
    _refuse_tags(found, used["type"])
    if found.partial:
        found = load_table(source, is_header, table, encoding)
        _refuse_tags(found, used["type"])
    for role, given in {"status": status, "tree": tree, "dbh": dbh}.items():
        wanted = role != "dbh" or given or min_dbh is not None or "tree" in used
        if wanted and (name := columns.find_column(found, role, given)):
            used[role] = name
    if min_dbh is not None:
        used["dbh"] = columns.require_column(found, "dbh", dbh)

    notes: list[str] = []
    rows = _Sieve(np.ones(len(found.frame), bool), {})
    _keep_one_sample(found, where or {}, rows)
    if "status" in used and used["status"].casefold() not in map(str.casefold, where or {}):
        _keep_living(found, used["status"], rows)
    measured = [used[role] for role in ("x", "y", "dbh") if role in used]
    xs, ys, *diameter = numbers(found, measured, decimal)
    types = labels(found.frame[used["type"]])
    if types.iloc[-1].lower().rstrip(":") in _SUMMARIES and (types == types.iloc[-1]).sum() == 1:
        rows.drop(np.arange(len(types)) == len(types) - 1, "of totals")
    rows.drop(np.isnan(xs) | np.isnan(ys), "without coordinates")
    rows.drop((types == "").to_numpy(), "without a type")
    if outline is not None:
        inside = outline.contains(outline.to_local(np.nan_to_num(np.column_stack([xs, ys]))))
        rows.drop(~inside, "outside the window")
    if "tree" in used:
        _keep_main_stems(labels(found.frame[used["tree"]]), diameter, rows)
    if min_dbh is not None:
        _keep_large(types, diameter[0], min_dbh, rows)
    elif diameter and "status" not in used and (unsized := np.isnan(diameter[0][rows.kept]).sum()):
        announce(
            f"{unsized:,} trees have no diameter, and no status column says whether they are "
            "alive. They are kept; min_dbh=0 (--min-dbh 0) drops them.",
            notes,
        )
    types = _handle_rare(types, min_count, pool_rare, rows, notes)

    account = ", ".join(f"{count:,} {reason}" for reason, count in rows.dropped.items())
    if not rows.kept.any():
        raise InputError(
            f"No row of {found.name} is left: {account}. Check the window, its unit and the "
            "filters."
        )
    if rows.dropped:
        announce(f"Kept {rows.kept.sum():,} of {len(types):,} rows. Dropped: {account}.", notes)
    pattern = Pattern(xs[rows.kept], ys[rows.kept], types[rows.kept], window=outline)
    _check_plausible(pattern, found, used, notes)
    pattern.dropped, pattern.notes = rows.dropped, notes + pattern.notes
    pattern.source = {
        "file": found.name,
        "format": found.format,
        "rows": len(types),
        "empty rows": found.empty_rows,
        **{f"{role} column": name for role, name in used.items()},
    }
    return pattern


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


@dataclass
class _Sieve:
    """The rows still kept. A row is counted under the first reason that drops it."""

    kept: np.ndarray
    dropped: dict[str, int]

    def drop(self, unwanted: np.ndarray, reason: str) -> None:
        if count := int((self.kept & unwanted).sum()):
            self.dropped[reason] = count
            self.kept = self.kept & ~unwanted


def _refuse_tags(table: Table, column: str) -> None:
    distinct, rows = table.frame[column].nunique(), len(table.frame)
    if distinct > _MOST_LABELS or distinct > max(0.9 * rows, 50):
        raise InputError(
            f"Column {column!r} has {distinct:,} different values in {rows:,} rows, so it looks "
            f"like a tag and not a type (the limit is {MAX_TYPES:,} types). Name the species "
            "column with type= (--type)."
        )


def _keep_one_sample(table: Table, where: Mapping[str, Any], rows: _Sieve) -> None:
    chosen = []
    for given, value in where.items():
        chosen.append(name := columns.named_column(table, given, "where= (--where)"))
        wanted = labels(
            pd.Series(list(value) if isinstance(value, list | tuple | set) else [value])
        )
        matches = labels(table.frame[name]).isin(wanted).to_numpy()
        rows.drop(~matches, f"with another {name}")
    for name in columns.candidates(list(table.frame), "sample"):
        samples = labels(table.frame[name])[rows.kept]
        samples = samples[~is_missing(samples)].unique()
        if len(samples) > 1 and name not in chosen:
            raise InputError(
                f"{table.name} mixes {len(samples)} values of {name!r} ({some_of(samples)}), whose "
                f"points would be laid over each other. Choose with where={{{name!r}: "
                f"{samples[0]!r}}} (--where '{name}={samples[0]}')."
            )


def _keep_living(table: Table, column: str, rows: _Sieve) -> None:
    status = labels(table.frame[column]).str.lower()
    alive, unknown = status.isin(_ALIVE).to_numpy(), is_missing(status).to_numpy()
    strange = status[rows.kept & ~alive & ~unknown & ~status.isin(_NOT_ALIVE).to_numpy()]
    if len(strange):
        raise InputError(
            f"Column {column!r} of {table.name} has values that are not known as alive or dead: "
            f"{some_of(strange.unique())} (first on line {strange.index[0]}). Name the living with "
            f"where= (--where '{column}=VALUE'), or ignore the column with status='' (--status '')."
        )
    rows.drop(unknown, "without a status")
    rows.drop(~alive, "not alive")


def _keep_main_stems(tree: pd.Series, diameter: list[np.ndarray], rows: _Sieve) -> None:
    candidates = np.flatnonzero(rows.kept & ~is_missing(tree).to_numpy())
    if diameter:
        thickness = np.nan_to_num(diameter[0][candidates], nan=-np.inf)
        candidates = candidates[np.argsort(-thickness, kind="stable")]
    extra = np.zeros(len(tree), bool)
    extra[candidates] = tree.iloc[candidates].duplicated().to_numpy()
    rows.drop(extra, "further stems of a tree")


def _keep_large(types: pd.Series, diameter: np.ndarray, min_dbh: Any, rows: _Sieve) -> None:
    try:
        if hasattr(min_dbh, "items"):
            by_type = {str(name): float(limit) for name, limit in min_dbh.items()}
            limits = types.map(by_type).to_numpy(np.float64)
        else:
            limits = np.full(len(types), float(min_dbh))
    except (TypeError, ValueError):
        raise InputError("min_dbh must be a number, or a mapping of type to number.") from None
    rows.drop(np.isnan(limits), "of a type with no minimum diameter")
    rows.drop(np.isnan(diameter), "without a diameter")
    rows.drop(diameter < limits, "below the minimum diameter")


def _handle_rare(
    types: pd.Series, min_count: int, pool: str | None, rows: _Sieve, notes: list[str]
) -> pd.Series:
    counts = types[rows.kept].value_counts()
    rare = counts[counts < min_count]
    is_rare = types.isin(rare.index).to_numpy()
    if pool is None:
        rows.drop(is_rare, f"of a type with fewer than {min_count} points")
    elif pool in counts.index.difference(rare.index):
        raise InputError(f"{pool!r} is already a type. Give pool_rare (--pool-rare) a new name.")
    elif len(rare):
        announce(f"{rare.sum():,} points of {len(rare)} rare types are pooled as {pool!r}.", notes)
        return types.mask(is_rare, pool)
    return types


def _check_plausible(
    pattern: Pattern, table: Table, used: dict[str, str], notes: list[str]
) -> None:
    x, y = np.abs(pattern.x), np.abs(pattern.y)
    # A plot in degrees is tiny beside its distance from the origin.
    speck = max(np.ptp(x), np.ptp(y)) < 0.5 and 2 < max(x.min(), y.min()) <= 360
    geographic = table.crs is not None and table.crs.is_geographic
    if geographic or columns.plain(used["x"]) in columns.DEGREES or speck:
        announce(
            "The coordinates look like degrees of longitude and latitude, in which distances are "
            "distorted. Project them to metres first, for instance to UTM.",
            notes,
        )
    table.warn_of_guess(pattern.type_names, notes)
    names = pd.Series(pattern.type_names)
    if len(alike := names[names.str.casefold().duplicated(keep=False)]):
        announce(f"Types that differ only in case are kept apart: {some_of(alike)}.", notes)
