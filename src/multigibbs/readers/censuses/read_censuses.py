"""`read_censuses`: from a plot's repeated censuses to what became of each tree."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from multigibbs.calls.recording import recorded_reader
from multigibbs.errors import InputError, announce, only_noting, some_of, whole_number
from multigibbs.geometry.arguments import Conditions, StudySource, TableSource, WindowSource
from multigibbs.geometry.censuses import Censuses
from multigibbs.geometry.names import warn_of_similar_names
from multigibbs.geometry.pattern import LENGTH_UNIT, METRES, Pattern
from multigibbs.geometry.window import Window
from multigibbs.readers.censuses.aligning import in_millimetres, in_order
from multigibbs.readers.censuses.assembling import Limits, assemble
from multigibbs.readers.censuses.diameters import check_unit, to_millimetres
from multigibbs.readers.censuses.layouts import surveys_in
from multigibbs.readers.censuses.matching import link
from multigibbs.readers.censuses.survey import Named
from multigibbs.readers.points.builder import PatternBuilder
from multigibbs.readers.points.layout.plausible import warn_of_distortion, warn_of_empty_ground
from multigibbs.readers.points.read_pattern import own_window
from multigibbs.readers.points.table_search import Wanted, load_points
from multigibbs.readers.source_names import named_sources
from multigibbs.readers.studies.length_units import convert_to_one_unit
from multigibbs.readers.windows.outlines import load_outlines


@recorded_reader
def read_censuses(
    source: StudySource,
    *,
    window: WindowSource | None = None,
    census: str | None = None,
    dates: str | Sequence[float] | None = None,
    dbh_unit: str | None = None,
    min_count: int = 1,
    pool_rare: str | None = None,
    min_dbh: float | Mapping[str, float] | None = None,
    where: Conditions | None = None,
    x: str | None = None,
    y: str | None = None,
    type: str | Sequence[str] | None = None,
    status: str | None = None,
    tree: str | None = None,
    dbh: str | None = None,
    table: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sample: str | None = None,
    quadrat_size: float | None = None,
    join: TableSource | None = None,
    join_on: str | Sequence[str] | None = None,
    project: str | None = None,
) -> Censuses:
    """Read two or more censuses of one plot, and follow each tree from one to the next.

    A tree lives while any of its stems does, and its growth is that of the stem which was thickest
    at the start. One that is missing from a census has died only if that census lists no dead.

    Parameters
    ----------
    source : path or DataFrame, or a list or dict of them
        A table for each census, or a folder of them; or one table with a column that tells
        censuses apart; or one with a row per tree and numbered columns, such as ``dbh_2008``,
        ``dbh_2013`` and ``status_2013``.
    window : optional
        As in `read_pattern`. It should hold only ground that every census covered.
    census : str, optional
        The column that tells censuses apart. By default it is looked for.
    dates : str or sequence of float, optional
        The column of dates, or each census's year. By default such a column is looked for, and
        then years in the censuses' names.
    dbh_unit : {"mm", "cm", "m", "in"}, optional
        By default that in the column's name, or else mm or cm where only one makes a forest.
    min_count, pool_rare, min_dbh
        As in `read_pattern`, of the trees at the start of each interval. A tree that they drop is
        no neighbour either.
    status, tree, dbh : str, optional
        Column names, less any census's number. ``tree=""`` matches trees by place and species, as
        is done where there are no identifiers. With ``dbh=""``, neighbours are only counted.
    where, x, y, type, table, encoding, decimal, sample, quadrat_size, join, join_on, project
        As in `read_pattern`, for every table.

    Returns
    -------
    Censuses
        Its ``tally`` counts the trees that lived, died and were new, and every oddity.

    Examples
    --------
    >>> import multigibbs as mg
    >>> import pandas as pd
    >>> trees = pd.DataFrame({"sp": ["ash", "elm", "elm"], "x": [1, 4, 7], "y": [2, 2, 5]})
    >>> before = trees.assign(dbh=[120, 45, 80], status="alive")
    >>> after = trees.assign(dbh=[130, 50, None], status=["alive", "alive", "dead"])
    >>> both = mg.read_censuses({2010: before, 2015: after}, window=(0, 10, 0, 8), dbh_unit="mm")
    >>> both.to_frame()[["type", "fate", "growth"]]
      type   fate  growth
    0  ash  lived     2.0
    1  elm  lived     1.0
    2  elm   died     NaN
    """
    whole_number(min_count, "min_count")
    check_unit(dbh_unit)
    date_column = dates if isinstance(dates, str) else None
    years = None if dates is None or isinstance(dates, str) else np.atleast_1d(dates).tolist()
    named = Named(status, tree, dbh, date_column)
    notes: list[str] = []
    outlines = None if window is None else load_outlines(window, notes)
    roles = [name for name in (sample, census) if name]
    wanted = Wanted(x, y, type, table, encoding, join, join_on, roles)

    builders = {}
    surveys = []
    with only_noting():
        for label, each in _sources(source, census).items():
            found, axes, type_columns, _ = load_points(each, wanted)
            builders[label] = builder = PatternBuilder(found, axes, decimal, [])
            builder.name_types(type_columns, given=bool(type))
            builder.measure(z=None, tree="", dbh=None, needs_dbh=False)
            builder.choose(where or {})
        if not project:
            convert_to_one_unit(builders, builder.notes)
        for label, builder in builders.items():
            outline = None if outlines is None else own_window(builder, outlines, label)
            builder.place(outline, quadrat_size, project)
            own_label = label if len(builders) > 1 else None
            surveys += surveys_in(builder, own_label, census, named, sample, bool(x or y))
            builder.table.check_guess(builder.types.names, builder.notes)
    for note in dict.fromkeys(note for each in builders.values() for note in each.notes):
        announce(note, notes)

    first = next(iter(builders.values()))
    metres = (first.unit and first.unit.metres) or 1.0
    surveys = in_order(surveys, years, notes)
    unit = in_millimetres(surveys, dbh_unit, metres, notes)
    limits = Limits(first.window, _least_in_millimetres(min_dbh, unit), min_count, pool_rare)
    censuses = assemble(link(surveys, metres, notes), limits, metres, notes)
    _describe(censuses.pattern, list(builders.values()), unit, notes)
    return censuses


def _sources(source: Any, census: str | None) -> dict[str, Any]:
    listed = list(source) if isinstance(source, list | tuple) else [source]
    files = Counter(Path(each).resolve() for each in listed if isinstance(each, str | os.PathLike))
    if twice := [path.name for path, count in files.items() if count > 1]:
        raise InputError(f"{some_of(twice)} is given twice. Give a different file for each census.")
    sources = named_sources(source)
    if census and len(sources) > 1:
        raise InputError(
            "census= (--census) divides one table, and there are several. Leave it out, so that "
            "each table is one census."
        )
    return sources


def _least_in_millimetres(min_dbh: Any, unit: str | None) -> Any:
    if min_dbh is None:
        return None
    if unit is None:
        raise InputError("min_dbh (--min-dbh) needs diameters. Name them with dbh= (--dbh).")
    try:
        if hasattr(min_dbh, "items"):
            return {name: to_millimetres(np.array(v, float), unit) for name, v in min_dbh.items()}
        return to_millimetres(np.array(min_dbh, float), unit)
    except (TypeError, ValueError):
        return min_dbh  # for `keep_large` to refuse


def _describe(
    pattern: Pattern, builders: list[PatternBuilder], unit: str | None, notes: list[str]
) -> None:
    """Record what was read, and point out what looks wrong with the trees."""
    first = builders[0]
    pattern.window = Window(pattern.window.polygon, first.crs)
    warn_of_empty_ground(pattern, first.rows())
    warn_of_distortion(pattern, first.table, first.unit, notes)
    warn_of_similar_names(pattern.type_names, notes)
    pattern.notes = notes + pattern.notes
    for builder in builders:
        pattern.dropped = dict(Counter(pattern.dropped) + Counter(builder.sieve.dropped))
    pattern.source = first.source([])
    pattern.source["file"] = some_of(builder.table.name for builder in builders)
    pattern.source["rows"] = sum(len(builder.table.frame) for builder in builders)
    if unit:
        pattern.source["unit of diameters"] = unit
    if first.unit:
        pattern.source |= {LENGTH_UNIT: first.unit.name, METRES: first.unit.metres}
