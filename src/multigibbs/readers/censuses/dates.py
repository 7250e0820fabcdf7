"""When each row was measured, in years."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from multigibbs.errors import InputError
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import suggests, vocabulary, words
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import DAYS_A_YEAR, coded

# So that "year planted" and "date entered" are not taken for the census's.
_IN_A_NAME = columns.TIMES | vocabulary(
    "exact exactdate obs obsdate observation meas measdate censusdate censusyear sampling of"
)
_OF_DAYS = vocabulary("date exactdate datum fecha")
_YEARS = (1800, 2200)
_DAY_COUNTS = (2200, 100_000)
_MOST_UNREAD = 0.05  # of the dates that are given
_FORMATS = ("ISO8601", "%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d", "%d/%m/%y", "%m/%d/%y", "%d/%b/%Y")


@dataclass(frozen=True)
class Dates:
    """A column of dates."""

    column: str
    years: np.ndarray  # NaN where there is none
    is_calendar: bool = True  # a count of days has an unknown start, so only differences tell


def read_dates(table: Table, given: str | None) -> Dates | None:
    """Read the named column, or else the one that dates the rows most finely."""
    if given:
        name = columns.named_column(table, given, "dates= (--dates)")
        if (dates := _dates_in(table, name, may_count_days=True)) is None:
            raise InputError(
                f"Column {name!r} of {table.name} does not hold dates. Write them as 2008-06-30 or "
                "as years, or give each census's year: dates=(2008, 2013) (--dates 2008 2013)."
            )
        return dates
    names = [name for name in table.frame if words(name) and _IN_A_NAME.issuperset(words(name))]
    found = [_dates_in(table, name, suggests(name, _OF_DAYS)) for name in names]
    return max(filter(None, found), key=_fineness, default=None)


def _fineness(dates: Dates) -> tuple[bool, int]:
    has_days = dates.is_calendar and bool((np.nan_to_num(dates.years) % 1).any())
    return has_days, len(pd.unique(dates.years))


def year_in(label: str) -> float | None:
    """Return the one year that a name such as ``census_2008`` holds."""
    found = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", label)
    return float(found[0]) if len(found) == 1 else None


def _dates_in(table: Table, name: str, may_count_days: bool) -> Dates | None:
    values = coded(table.frame[name])
    labels = pd.Series(values.names).mask(values.missing())
    counts = values.counts()
    given = counts[labels.notna()].sum()

    def reads(years: pd.Series) -> bool:
        return bool(given and counts[years.notna()].sum() >= (1 - _MOST_UNREAD) * given)

    numbers = pd.to_numeric(labels.str.replace(",", "."), errors="coerce")
    if name in table.day_counts:
        return Dates(name, (1970 + numbers / DAYS_A_YEAR).to_numpy(float)[values.codes])
    if reads(years := numbers.where(numbers.between(*_YEARS))):
        return Dates(name, years.to_numpy(float)[values.codes])
    if may_count_days and reads(days := numbers.where(numbers.between(*_DAY_COUNTS))):
        return Dates(name, (days / DAYS_A_YEAR).to_numpy(float)[values.codes], is_calendar=False)
    readings = [years for form in _FORMATS if reads(years := _parsed(labels, form))]
    if not readings:
        return None
    # Where both day and month could come first, a census is the reading that takes less time.
    best = min(readings, key=lambda years: (years.isna().sum(), years.std()))
    return Dates(name, best.to_numpy(float)[values.codes])


def _parsed(labels: pd.Series, form: str) -> pd.Series:
    days = labels.str.replace(r"[T ]\d\d?:.*", "", regex=True)
    if form != "ISO8601":
        days = days.str.replace(r"[-. ]+", "/", regex=True)
    dates = pd.to_datetime(days, format=form, errors="coerce")
    return 1970 + (dates - pd.Timestamp(0)).dt.days / DAYS_A_YEAR
