"""A third coordinate: its column, and the sections that it stacks."""

import pandas as pd

from multigibbs.errors import announce, some_of
from multigibbs.readers.points.layout.rows import Rows
from multigibbs.readers.points.layout.sample_signs import names_samples
from multigibbs.readers.questions import Cure
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.geometries import GEOMETRY_Z
from multigibbs.readers.tables.name_words import plain
from multigibbs.readers.tables.table import Table

_THIRD_AXES = ("obsm z", GEOMETRY_Z)
_DEPTHS = ("z", "obsmz", "geometryz", "centroidz", "centerz", "globalz", "positionz")


def z_column(table: Table, given: str) -> str:
    """Return the column that the user named. A bare "z" also finds a format's own third axis."""
    names = list(table.frame)
    own = [name for name in names if name in _THIRD_AXES]
    if given == "z" and own and not columns.spelled_as(names, given):
        return own[0]
    return columns.named_column(table, given, "z= (--z)")


def depth_columns(table: Table) -> list[str]:
    """Return the columns that are named as a third coordinate."""
    return [name for name in table.frame if plain(name) in _DEPTHS]


def stacked_sections(rows: Rows, passed_over: set[str], notes: list[str]) -> set[str]:
    """Return the columns whose groups lie one above another, so that they are not overlaid."""
    stacked = []
    some = rows.glance
    for name in (name for name in some.few_valued if name not in passed_over):
        spans = pd.Series(some.z).groupby(some.coded(name).codes).agg(["min", "max"])
        low, high = spans.sort_values("min").to_numpy().T
        if len(spans) > 1 and (low[1:] > high[:-1]).all():
            stacked.append(name)
    for name in [name for name in stacked if names_samples(some, name)][:1]:
        present = rows.coded(name).present()
        announce(
            f"The {len(present)} values of {name!r} ({some_of(present, 3)}) lie at different z, "
            "so they are read as aligned sections of one volume.",
            notes,
        )
    return set(stacked)


def warn_of_unused_z(rows: Rows, notes: list[str]) -> None:
    """In a table of cells, a z that varies is no elevation, and flattening it makes neighbours."""
    for name in depth_columns(rows.table):
        if len(rows.glance.coded(name).present()) > 1:
            announce(
                f"The column {name!r} varies but is not used, so the cells are laid in one plane. "
                f"{Cure('If it is a depth in the unit of x and y, name it', {'z': name})}",
                notes,
            )
            return
