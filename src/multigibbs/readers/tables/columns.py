"""Which column holds what, by the names that censuses and cell tables use."""

from collections.abc import Collection

import pandas as pd

from multigibbs.errors import InputError, some_of
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables.name_words import plain, suggests, unnumbered, vocabulary
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import labels

_AXIS = (
    "{0} g{0} p{0} plot{0} {0}coord {0}coordinate coord{0} utm{0} {0}utm {0}pos {0}position "
    "position{0} centroid{0} {0}centroid cell{0} cell{0}position locationcenter{0} center{0} "
    "{0}global global{0} "
)
DEGREES = vocabulary("lon long longitude decimallongitude lat latitude decimallatitude")
# Words in the names of columns that divide a table: into samples, and into parts of one window.
SAMPLES = vocabulary(
    "plot site sample fov core roi slide section stand image img specimen patient transect scene",
    "well biopsy tma slice acquisition donor subject mouse animal library location locality forest",
    "parcelle placette parcela sitio muestra fläche flaeche bestand standort probe echantillon",
    "样地 調査区 プロット 조사구 площадь участок",
)
SUBJECTS = vocabulary("patient donor subject mouse animal person participant")
TILES = vocabulary(
    "quadrat quadrats quad quadrant subplot subsubplot subquadrat subquad sub tile grid carré "
    "cuadrante",
    "subparcela 样方",
)
TIMES = vocabulary(
    "census year yr date time visit survey inventory period campaign round occasion season cycle",
    "measurement remeasurement event timepoint année año anno jahr datum fecha censo inventaire",
    "aufnahme vuosi 年 年份 調査年 연도 год",
)
# Each role has tiers of names. A later tier counts only if no earlier one is present.
_NAMES = {
    "x": ["geometryx obsmx", _AXIS.format("x") + "easting", "lon long longitude decimallongitude"],
    "y": ["geometryy obsmy", _AXIS.format("y") + "northing", "lat latitude decimallatitude"],
    "type": [
        "sp spp species spcode speciescode mnemonic type celltype phenotype class classification "
        "marks",
        "latin taxon scientificname speciesname mark cluster label",
        "celltypes classifierlabel annotation cellclass binomial latinname taxonname treespecies "
        "espece essence especie specie art baumart 树种 樹種 種名 种名 物种 수종 вид порода",
        "epithet specificepithet speciesepithet",
        "taxonid speciesid commonname",
    ],
    "status": ["status", "dfstatus alive"],
    "tree": ["treeid", "treetag"],
    "tag": ["idtree tree treeno treenr treenum treenumber individual", "tag", "id"],
    "stem": ["stemid", "stemtag", "stem stemno stemnr stemnumber"],
    "dbh": ["dbh", "diameter diam"],
    "girth": ["gbh girth circ circumference"],
    "hom": ["hom pom"],
    "codes": ["codes listoftsm"],
    "sample": ["image imagename imageid imagenumber samplename slideid census censusid"],
}


def candidates(names: list[str], role: str) -> list[str]:
    """Return the columns whose names suggest a role."""
    for tier in _NAMES[role]:
        if found := [name for name in names if plain(name) in tier.split()]:
            return found
    return []


def names_subjects(name: str) -> bool:
    """Tell ``patient`` and ``Donor ID`` from ``patient_age``."""
    return unnumbered(plain(name)) in SUBJECTS


def spelled_as(names: list[str], given: str) -> list[str]:
    """Return the columns of a given name, in any case if none has it exactly."""
    if given in names:
        return [given]
    return [name for name in names if name.strip().casefold() == given.strip().casefold()]


def named_column(table: Table, given: str, flag: str) -> str:
    """Return the column that the user named, whatever its case."""
    found = spelled_as(list(table.frame), given)
    if len(found) != 1:
        raise InputError(
            f"{table.name} has no single column {given!r} for {flag}. Its columns are: "
            f"{some_of(table.frame, 30)}."
        )
    return found[0]


def alike_names(names: list[str], role: str) -> list[str]:
    """Return the columns that have one of a role's usual names, of any tier, in their own."""
    usual = vocabulary(*_NAMES[role])
    return [name for name in names if suggests(name, usual)]


def shortened_names(names: list[str], role: str) -> list[str]:
    """Return the columns whose names are the start of a role's commonest ones, as ``spe`` is."""
    usual = _NAMES[role][0].split()
    return [n for n in names if len(plain(n)) > 2 and any(u.startswith(plain(n)) for u in usual)]


def find_column(
    table: Table, role: str, given: str | None, besides: Collection[str] = ()
) -> str | None:
    """Return the column for a role, or None if there is none or ``given`` is "".

    One that has been given another role is never guessed, nor is any of ``besides``.
    """
    if given is not None:
        return named_column(table, given, f"{role}= (--{role})") if given else None
    free = [name for name in table.frame if name not in table.spoken_for and name not in besides]
    found = candidates(free, role)
    if any(not same_values(table.frame[found[0]], table.frame[other]) for other in found[1:]):
        raise ask(
            f"In {table.name}, {' and '.join(map(repr, found))} could each be the {role} column.",
            Cure(
                "Choose, for instance", {role: max(found, key=lambda n: table.frame[n].nunique())}
            ),
        )
    return found[0] if found else None


def none_recognised(table: Table, role: str) -> str:
    """Say that a table lacks a column."""
    listed = some_of(table.frame, 30)
    return f"No {role} column was recognised in {table.name}, whose columns are: {listed}."


def same_values(one: pd.Series, other: pd.Series) -> bool:
    """Tell whether two columns say the same."""
    return labels(one).equals(labels(other))
