"""What censuses must share before their trees are compared: an order in time, and a unit."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from multigibbs.errors import InputError, announce, number_between, some_of
from multigibbs.readers.censuses.dates import Dates, year_in
from multigibbs.readers.censuses.diameters import evident_unit
from multigibbs.readers.censuses.survey import Survey
from multigibbs.readers.questions import Cure, ask

_SHORTEST_INTERVAL = 0.02  # years


def in_order(
    surveys: list[Survey], years: Sequence[float] | None, notes: list[str]
) -> list[Survey]:
    """Give every census dates, which may be these ``years``, and sort the censuses by them."""
    if len(surveys) < 2:
        raise InputError(f"There is only one census, {surveys[0].label}. Change needs two or more.")
    if years is None and not _are_dated_alike(surveys):
        years = _years_from_labels(surveys, notes)
    if years is not None:
        if len(years) != len(surveys):
            raise InputError(
                f"dates (--dates) gives {len(years)} year(s) for {len(surveys)} censuses "
                f"({some_of(each.label for each in surveys)}). Give one for each, in that order."
            )
        for survey, year in zip(surveys, years, strict=True):
            checked = number_between(year, "Each of dates", 0, np.inf, closed=True)
            survey.dates = Dates("", np.full(len(survey.xy), checked))
    ordered = sorted(surveys, key=usual_date)
    for earlier, later in pairwise(ordered):
        if usual_date(later) - usual_date(earlier) < _SHORTEST_INTERVAL:
            raise InputError(
                f"{earlier.label} and {later.label} have the same dates, so they seem to be one "
                "census twice. Give different censuses, or correct their dates (--dates)."
            )
    if [id(each) for each in ordered] != [id(each) for each in surveys]:
        listed = some_of(each.label for each in ordered)
        announce(f"The censuses were out of order, and are taken by their dates: {listed}.", notes)
    return ordered


def usual_date(survey: Survey) -> float:
    """Return the median date of a census's rows, or NaN if it has none."""
    if survey.dates is None:
        return np.nan
    known = survey.dates.years[(survey.alive | survey.dead) & ~np.isnan(survey.dates.years)]
    return float(np.median(known)) if len(known) else np.nan


def _are_dated_alike(surveys: list[Survey]) -> bool:
    kinds = {survey.dates.is_calendar for survey in surveys if survey.dates}
    return len(kinds) == 1 and not any(np.isnan(usual_date(survey)) for survey in surveys)


def _years_from_labels(surveys: list[Survey], notes: list[str]) -> list[float]:
    years = [year for survey in surveys if (year := year_in(survey.label)) is not None]
    if len(years) < len(surveys):
        raise ask(
            f"The censuses ({some_of(each.label for each in surveys)}) have no dates in common "
            "form, and yearly rates need them.",
            Cure("Give the year of each, or name a column of dates,", {"dates": None}),
        )
    listed = some_of(f"{year:g}" for year in years)
    announce(
        f"The rows have no dates, so the censuses' years are taken from names: {listed}.", notes
    )
    return years


def in_millimetres(
    surveys: list[Survey], given: str | None, metres: float, notes: list[str]
) -> str | None:
    """Convert the diameters, and return their first unit. A coordinate is ``metres`` long."""
    sized = [
        (each, each.diameters)
        for each in surveys
        if each.diameters and not np.isnan(each.dbh).all()
    ]
    if not sized:
        announce(
            "No diameters were found, so neighbours are counted and growth is not fitted. If there "
            "is a column of them, name it with dbh= (--dbh).",
            notes,
        )
        return None
    if unsized := [each.label for each in surveys[:-1] if np.isnan(each.dbh).all()]:
        raise ask(
            f"{some_of(unsized)} has no diameters, though other censuses do.",
            Cure("Give their columns one name, or only count neighbours", {"dbh": ""}),
        )
    named = [given or diameters.unit for _, diameters in sized]
    units = [unit or _evident(each, metres) for unit, (each, _) in zip(named, sized, strict=True)]
    known = [unit for unit in units if unit]
    if not known:
        low, high = np.nanquantile(sized[0][0].dbh, [0, 1])
        raise ask(
            f"The diameters run from {low:.4g} to {high:.4g}, and their unit is not clear.",
            Cure("Give it as mm, cm, m or in", {"dbh_unit": None}),
        )
    if not all(named):
        listed = " and ".join(dict.fromkeys(known))
        announce(
            f"By the basal area that they give, the diameters are in {listed}. If they are not, "
            "give dbh_unit= (--dbh-unit).",
            notes,
        )
    for unit, (survey, diameters) in zip(units, sized, strict=True):
        survey.diameters = diameters.in_millimetres(unit or known[0])
    return units[0] or known[0]


def _evident(survey: Survey, metres: float) -> str | None:
    placed = survey.alive & ~np.isnan(survey.xy).any(axis=1)
    if not placed.any():
        return None
    extent = np.ptp(np.quantile(survey.xy[placed], [0.001, 0.999], axis=0), axis=0)
    return evident_unit(survey.dbh[placed], extent.prod() * metres**2)
