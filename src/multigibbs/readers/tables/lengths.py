"""The unit of length that a table declares: by its system, its format or its columns' names."""

import math
import re
import unicodedata
from dataclasses import dataclass

from multigibbs.readers.projections import axis_unit
from multigibbs.readers.tables.coordinates import Axes
from multigibbs.readers.tables.table import Table

# Each unit's length in metres, and its other spellings.
_UNITS = {
    "metres": (1.0, "m metre meter meters"),
    "kilometres": (1e3, "km kilometre kilometer kilometers"),
    "centimetres": (1e-2, "cm centimetre centimeter centimeters"),
    "millimetres": (1e-3, "mm millimetre millimeter millimeters"),
    "micrometres": (1e-6, "um μm micron microns micrometre micrometer micrometers"),
    "nanometres": (1e-9, "nm nanometre nanometer nanometers"),
    "feet": (0.3048, "ft foot"),
    "yards": (0.9144, "yd yard"),
    "inches": (0.0254, "inch"),
    "pixels": (None, "px pix pixel"),
}
_SAME = 1e-4  # the foot and the US survey foot are one


@dataclass(frozen=True)
class LengthUnit:
    """A unit, and its length if it has a fixed one, as pixels and degrees do not."""

    name: str
    metres: float | None

    def is_same_as(self, other: "LengthUnit") -> bool:
        """Tell whether no conversion is needed."""
        if self.metres is None or other.metres is None:
            return self.name == other.name
        return math.isclose(self.metres, other.metres, rel_tol=_SAME)


DEGREES = LengthUnit("degrees", None)
_KNOWN = {
    spelling: LengthUnit(name, metres)
    for name, (metres, spellings) in _UNITS.items()
    for spelling in (name, *spellings.split())
}


def unit_of(table: Table, axes: Axes) -> LengthUnit | None:
    """Return the unit of a table's coordinates, or None if it does not say."""
    if crs := axes.crs(table):
        return unit_of_system(crs)
    if table.unit:
        return _spelled(table.unit)
    if axes.is_in_degrees():
        return DEGREES
    last_word = re.findall(r"[^\W\d_]+", _folded(axes.x[0]))[-1:]
    return _KNOWN.get(last_word[0]) if last_word else None


def unit_of_system(crs: str) -> LengthUnit:
    """Return the unit of a coordinate system."""
    if (found := axis_unit(crs)) is None:
        return DEGREES
    unit = LengthUnit(*found)
    return next((known for known in _KNOWN.values() if known.is_same_as(unit)), unit)


def _spelled(text: str) -> LengthUnit:
    """Read "metres", or a multiple such as "924 feet"."""
    multiple = re.fullmatch(r"(\d[\d.e+-]*) (.+)", text)
    known = _KNOWN.get(_folded(multiple[2] if multiple else text))
    if multiple and known and known.metres:
        return LengthUnit(f"units of {text}", float(multiple[1]) * known.metres)
    return known if known and not multiple else LengthUnit(text, None)


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower()
