"""Diameters, and their unit: as given, as named, or as the only one that makes a forest."""

from dataclasses import dataclass, replace

import numpy as np

from multigibbs.errors import InputError
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import words
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import numbers

MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
# In square metres a hectare. The wrong one of mm and cm changes a basal area a hundredfold.
_MOST_BASAL_AREA = 200.0
_LEAST_BASAL_AREA = 2.0
_THINNEST_MAPPED = 9.0  # mm; censuses begin at 10
_DECIMALS = 6  # so that mm and cm fall on the same side of every limit


@dataclass(frozen=True)
class Diameters:
    """A column of diameters."""

    column: str
    values: np.ndarray
    unit: str | None

    def in_millimetres(self, unit: str) -> "Diameters":
        """Convert the values from a unit."""
        return replace(self, values=to_millimetres(self.values, unit), unit="mm")


def to_millimetres(values: np.ndarray, unit: str) -> np.ndarray:
    """Convert diameters from a unit."""
    return np.round(values * MILLIMETRES[unit], _DECIMALS)


def check_unit(unit: str | None) -> None:
    """Refuse a unit that is not known."""
    if unit is not None and unit not in MILLIMETRES:
        raise InputError(f"dbh_unit must be one of {', '.join(MILLIMETRES)}, not {unit!r}.")


def read_diameters(table: Table, given: str | None, decimal: str | None) -> Diameters | None:
    """Read the diameters, or work them out from girths. One of 0 or less is no measurement."""
    column = columns.find_column(table, "dbh", given)
    girths = columns.candidates(list(table.frame), "girth")
    if column is None and given is None and girths:
        column = girths[0]
    if column is None:
        return None
    (values,) = numbers(table, [column], decimal)
    if column in girths:
        values = values / np.pi
    unit = words(column)[-1:]
    named = unit[0] if unit and unit[0] in MILLIMETRES else None
    return Diameters(column, np.where(values > 0, values, np.nan), named)


def evident_unit(values: np.ndarray, square_metres: float) -> str | None:
    """Return mm or cm, if the living stems on so much ground leave no doubt."""
    values = values[~np.isnan(values)]
    if not len(values) or not square_metres > 0:
        return None
    basal_area_if_cm = np.pi / 4 * (values**2).sum() / square_metres
    is_too_thin_for_mm = np.quantile(values, 0.05) < _THINNEST_MAPPED
    if basal_area_if_cm > _MOST_BASAL_AREA:
        return None if is_too_thin_for_mm else "mm"
    return "cm" if is_too_thin_for_mm and basal_area_if_cm > _LEAST_BASAL_AREA else None
