"""The record of what was read from a table, and of what was passed over."""

from typing import Any

from multigibbs.readers.points.filters import Sieve
from multigibbs.readers.points.layout.status import STATUS_NAMES
from multigibbs.readers.points.layout.taxa import GENUS
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.coordinates import all_pairs
from multigibbs.readers.tables.name_words import suggests
from multigibbs.readers.tables.table import Table

UNUSED = "columns not used"
FIRST_LINES = "first lines dropped"


def describe_source(
    table: Table, used: dict[str, tuple[str, ...]], chosen: list[str], sieve: Sieve
) -> dict[str, Any]:
    """Return a pattern's ``source``."""
    source: dict[str, Any] = {
        "file": table.name,
        "format": table.format,
        "rows": len(table.frame),
        "empty rows": table.empty_rows,
        **{f"{role} column": ", ".join(names) for role, names in used.items()},
    }
    taken = {*chosen, *(name for names in used.values() for name in names)}
    if unused := _relevant(list(table.frame), taken):
        source[UNUSED] = unused
    if sieve.first_rows:
        lines = table.frame.index
        source[FIRST_LINES] = {reason: int(lines[row]) for reason, row in sieve.first_rows.items()}
    return source


def _relevant(names: list[str], taken: set[str]) -> dict[str, str]:
    """Return the other columns whose names suggest a role, each with that role."""
    paired = [name for pair in all_pairs(names) for name in pair.names]
    looks = {
        "coordinate": paired + columns.candidates(names, "x") + columns.candidates(names, "y"),
        "status": [name for name in names if suggests(name, STATUS_NAMES | {"alive", "dead"})],
        "census or date": [name for name in names if suggests(name, columns.TIMES)],
        "quadrat": [name for name in names if suggests(name, columns.TILES)],
        "plot or sample": [name for name in names if suggests(name, columns.SAMPLES)],
        "type": columns.alike_names(names, "type") + [n for n in names if suggests(n, GENUS)],
        "tree": [
            name for name in names if suggests(name, frozenset({"tree", "tag", "individual"}))
        ],
        "diameter": columns.alike_names(names, "dbh"),
    }
    roles = {name: role for role, found in reversed(looks.items()) for name in found}
    return {name: roles[name] for name in names if name in roles and name not in taken}
