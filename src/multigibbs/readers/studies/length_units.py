"""One unit of length for all of a study's tables, since one set of ranges serves them all."""

from collections.abc import Mapping

from multigibbs.errors import InputError, announce, some_of
from multigibbs.readers.points.builder import PatternBuilder
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables.lengths import DEGREES


def convert_to_one_unit(builders: Mapping[str, PatternBuilder], notes: list[str]) -> None:
    """Convert to metres if any table is in them, or else to the first one's unit.

    A table that names no unit is taken to agree.
    """
    units = {name: each.unit for name, each in builders.items() if each.unit is not None}
    if not units:
        return
    first = next((name for name, unit in units.items() if unit.metres == 1), next(iter(units)))
    common = units[first]
    others = {name: unit for name, unit in units.items() if not unit.is_same_as(common)}
    for name, unit in others.items():
        if unit.metres is None or common.metres is None:
            problem = f"{first} is in {common.name} and {name} in {unit.name}."
            if DEGREES in (unit, common):
                raise ask(problem, Cure("Put them all in metres", {"project": "utm"}))
            raise InputError(f"{problem} One set of ranges serves all, so export them in one unit.")
        builders[name].convert(common, unit.metres / common.metres)
    if others:
        listed = some_of((f"{name} from {unit.name}" for name, unit in others.items()), 4)
        announce(
            f"The tables' units of length differ, so all are put in {common.name}: {listed}. "
            f"Ranges and a window's bounds are in {common.name} too.",
            notes,
        )
