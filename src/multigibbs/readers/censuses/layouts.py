"""Three layouts of censuses: a table for each, all in one column, or side by side in each row."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, some_of
from multigibbs.readers.censuses.dates import Dates
from multigibbs.readers.censuses.survey import Named, Survey, read_survey
from multigibbs.readers.points.builder import PatternBuilder
from multigibbs.readers.points.layout.stacked_censuses import occasions
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import plain, suggests
from multigibbs.readers.tables.values import natural_order, numbers

_NUMBERED = re.compile(r"(\D+?)[\s_.-]*(\d+)(\D*)")
_LENGTHS = ("years", "interval")


def surveys_in(
    builder: PatternBuilder,
    label: str | None,
    census: str | None,
    named: Named,
    sample: str | None,
    axes_given: bool,
) -> list[Survey]:
    """Return a table's censuses. One that has a ``label`` is among several tables."""
    if census:
        census = columns.named_column(builder.table, census, "census= (--census)")
    elif label is None:
        mixtures = builder.mixtures(builder.rows(), None, [])
        census = next((mixture.column for mixture in mixtures if mixture.is_of_time), None)
    if census:
        return _stacked(builder, census, named, sample, axes_given)
    if label is None:
        return _side_by_side(builder, named, sample, axes_given)
    builder.require_one_sample(sample, axes_given)
    return [read_survey(builder, named).only(np.flatnonzero(builder.sieve.kept), label)]


def _stacked(
    builder: PatternBuilder, column: str, named: Named, sample: str | None, axes_given: bool
) -> list[Survey]:
    labels = occasions(builder.every_row(), column)
    builder.sieve.drop(labels.missing()[labels.codes], "without a census")
    builder.used["census"] = (column,)
    places = {
        label: np.flatnonzero(builder.sieve.kept & labels.rows_with([label]))
        for label in sorted(labels.present(), key=natural_order)
    }
    places = {label: rows for label, rows in places.items() if len(rows)}
    for label, rows in places.items():
        part = builder.part(rows, f"census {label} of {builder.table.name}", idle=())
        part.require_one_sample(sample, axes_given)
        builder.notes += part.notes
    whole = read_survey(builder, named)
    return [whole.only(rows, label) for label, rows in places.items()]


def _numbered_columns(builder: PatternBuilder, named: Named) -> dict[str, dict[str, str]]:
    """Return for each census its own columns, each with its name less the census's number."""
    by_number: dict[str, dict[str, str]] = {}
    for name in builder.table.frame:
        if parts := _NUMBERED.fullmatch(name):
            by_number.setdefault(parts[2], {})[name] = parts[1] + parts[3]

    def tells_of_a_census(bare: list[str]) -> bool:
        known = columns.candidates(bare, "dbh") + columns.candidates(bare, "status")
        return bool(known) or named.dbh in bare or named.status in bare

    return {n: own for n, own in by_number.items() if tells_of_a_census(list(own.values()))}


def _side_by_side(
    builder: PatternBuilder, named: Named, sample: str | None, axes_given: bool
) -> list[Survey]:
    by_census = _numbered_columns(builder, named)
    numbered = [name for own in by_census.values() for name in own]
    builder.chosen += numbered  # they are no signs of several samples
    builder.require_one_sample(sample, axes_given)
    if len(by_census) < 2:
        raise ask(
            f"{builder.table.name} seems to hold one census, and change needs two or more. Give a "
            "file for each, or a diameter for each in columns such as dbh_2008 and dbh_2013.",
            Cure("If a column tells censuses apart, name it", {"census": None}),
        )
    frame = builder.table.frame
    undated = [name for name in frame if not suggests(name, columns.TIMES) and name not in numbered]
    statuses = {*columns.candidates(undated, "status"), named.status}
    kept = np.flatnonzero(builder.sieve.kept)
    surveys: list[Survey] = []
    for label, own in by_census.items():
        is_last = len(surveys) == len(by_census) - 1  # to which a status with no number belongs
        shared = [n for n in undated if n not in own.values() and (is_last or n not in statuses)]
        view = _view(builder, {name: name for name in shared} | own)
        has_status = not named.status or columns.spelled_as(list(view.table.frame), named.status)
        survey = read_survey(view, named if has_status else replace(named, status=None))
        survey.stems = pd.Series(frame.index)
        survey.tags = survey.stems if survey.tags is None else survey.tags
        surveys.append(survey.only(kept, label))
        _note_columns(builder, view, own)
    _date_by_lengths(builder, surveys, kept)
    return surveys


def _view(builder: PatternBuilder, names: dict[str, str]) -> PatternBuilder:
    """Return the table with only these columns, under new names."""
    table = builder.table
    view = builder.part(np.arange(len(builder.xy)), table.name, idle=())
    days = frozenset(names[name] for name in table.day_counts if name in names)
    frame = table.frame[list(names)].rename(columns=names)
    view.table = replace(table, frame=frame, day_counts=days)
    view.used = {role: builder.used[role] for role in ("x", "y", "type")}
    view.chosen = [name for name in builder.chosen if name in frame]
    view.notes = builder.notes
    return view


def _note_columns(builder: PatternBuilder, view: PatternBuilder, own: dict[str, str]) -> None:
    full_names = {bare: name for name, bare in own.items()}
    for role, names in view.used.items():
        used = (*builder.used.get(role, ()), *(full_names.get(name, name) for name in names))
        builder.used[role] = tuple(dict.fromkeys(used))


def _date_by_lengths(builder: PatternBuilder, surveys: list[Survey], kept: np.ndarray) -> None:
    """A row may give its interval's length, in place of two dates."""
    found = [name for name in builder.table.frame if plain(name) in _LENGTHS]
    if not found or all(survey.dates for survey in surveys):
        return
    if len(surveys) > 2:
        raise InputError(
            f"Column {found[0]!r} gives one interval, and there are {len(surveys)} censuses "
            f"({some_of(survey.label for survey in surveys)}). Give each a column of dates."
        )
    (lengths,) = numbers(builder.table, found[:1], builder.decimal)
    surveys[0].dates = Dates(found[0], np.zeros(len(kept)), is_calendar=False)
    surveys[1].dates = Dates(found[0], lengths[kept], is_calendar=False)
    builder.used["date"] = (found[0],)
