"""Which column holds what, by the names that censuses and cell tables use."""

import re

import pandas as pd

from multigibbs.errors import InputError, some_of
from multigibbs.readers.table import IsHeader, Table
from multigibbs.readers.values import labels

_AXIS = (
    "{0} g{0} p{0} plot{0} {0}coord {0}coordinate coord{0} utm{0} {0}utm {0}pos {0}position "
    "position{0} centroid{0} {0}centroid cell{0} cell{0}position locationcenter{0} center{0} "
    "{0}global global{0} "
)
DEGREES = {"lon", "long", "longitude", "decimallongitude", "lat", "latitude", "decimallatitude"}
# Each role has tiers of names. A later tier counts only if no earlier one is present.
_NAMES = {
    "x": ["geometryx", _AXIS.format("x") + "easting", "lon long longitude decimallongitude"],
    "y": ["geometryy", _AXIS.format("y") + "northing", "lat latitude decimallatitude"],
    "type": [
        "sp spp species spcode speciescode mnemonic type celltype phenotype class classification "
        "marks",
        "latin taxon scientificname speciesname mark cluster label",
    ],
    "status": ["status", "dfstatus alive"],
    "tree": ["treeid", "treetag"],
    "dbh": ["dbh", "diameter diam"],
    "sample": ["image imagename imageid imagenumber samplename slideid census censusid"],
}
_UNIT = re.compile(r"[(\[].*?[)\]]|(?<=[\s_.])(?:[µμucm]?m|px|pixels|microns)$")


def plain(name: str) -> str:
    """Reduce a column name to lower-case letters and digits, without its unit."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", name.strip().lower()))


def candidates(names: list[str], role: str) -> list[str]:
    """Return the columns whose names suggest a role."""
    for tier in _NAMES[role]:
        if found := [name for name in names if plain(name) in tier.split()]:
            return found
    return []


def header_test(x: str | None, y: str | None) -> IsHeader:
    """Return a test for a row that names both coordinates."""

    def has(names: list[str], role: str, given: str | None) -> bool:
        return bool(_named(names, given) if given else candidates(names, role))

    return lambda names: has(names, "x", x) and has(names, "y", y)


def _named(names: list[str], given: str) -> list[str]:
    if given in names:
        return [given]
    return [name for name in names if name.strip().casefold() == given.strip().casefold()]


def named_column(table: Table, given: str, flag: str) -> str:
    """Return the column that the user named, whatever its case."""
    found = _named(list(table.frame), given)
    if len(found) != 1:
        raise InputError(
            f"{table.name} has no single column {given!r} for {flag}. Its columns are: "
            f"{some_of(table.frame, 30)}."
        )
    return found[0]


def find_column(table: Table, role: str, given: str | None) -> str | None:
    """Return the column for a role, or None if there is none or ``given`` is ""."""
    flag = f"{role}= (--{role})"
    if given is not None:
        return named_column(table, given, flag) if given else None
    found = candidates(list(table.frame), role)
    if any(not _same(table.frame[found[0]], table.frame[other]) for other in found[1:]):
        raise InputError(
            f"In {table.name}, {' and '.join(map(repr, found))} could each be the {role} column. "
            f"Choose with {flag}."
        )
    return found[0] if found else None


def require_column(table: Table, role: str, given: str | None) -> str:
    """Return the column for a role that must be there."""
    found = find_column(table, role, given)
    if found is None:
        raise InputError(
            f"No {role} column was recognised in {table.name}, whose columns are: "
            f"{some_of(table.frame, 30)}. Name it with {role}= (--{role})."
        )
    return found


def _same(one: pd.Series, other: pd.Series) -> bool:
    return labels(one).equals(labels(other))
