"""Refusing a table of several samples or censuses, with the choice that leaves one."""

import shlex
from dataclasses import dataclass

import numpy as np

from multigibbs.errors import announce, some_of
from multigibbs.readers.points.layout.identifiers import recurring_identifiers
from multigibbs.readers.points.layout.overlap import comes_in_blocks, overlap_of
from multigibbs.readers.points.layout.rows import Rows, combined
from multigibbs.readers.points.layout.stacked_censuses import TIMES, find_census
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import suggests, vocabulary, words
from multigibbs.readers.tables.values import Coded, has_fractions, is_numeral

# Words for a point's own properties. They decide in "sample date", but not in "survey plot".
_PROPERTIES = TIMES | vocabulary(
    "size class crown canopy layer stratum storey dbh diam diameter circ girth height age stage",
    "sex status condition alive dead codes notes remarks comment crew observer surveyor recorder",
    "team method taken type species genus family guild cluster phenotype label positive intensity",
    "stem tag index x y",
)
# Words that may as well name classes within one sample, so that the rows' order must agree.
_PERHAPS_SAMPLES = vocabulary(
    "region batch block unit area zone group replicate rep experiment run treatment case tissue",
    "spot file filename source dataset ident compartment frame",
)
_SAMPLES = columns.SAMPLES | {"field"}
_NUMBERING = vocabulary("id no nr num number name label tag")
_YES_OR_NO = {"true", "false", "yes", "no", "y", "n"}
KEEP_ALL = "If they are one pattern after all, give sample='' (--sample '')."


@dataclass(frozen=True)
class _Mixture:
    column: str
    labels: Coded
    problem: str  # ends the sentence "The file mixes 3 values of 'plot' (1, 2, 3)"
    is_of_time: bool = False

    def proposed(self) -> str:
        """Return the latest census, or the first sample."""
        present = self.labels.present()
        if not self.is_of_time:
            return present[0]
        counts = dict(zip(self.labels.names, self.labels.counts(), strict=True))
        full = [label for label in present if 4 * counts[label] >= max(counts.values())]
        return max(full, key=lambda label: (len(label), label) if is_numeral(label) else (0, label))


def refuse_mixtures(
    rows: Rows, sample: str | None, passed_over: set[str], notes: list[str]
) -> None:
    """Ask for one sample and one census, proposing values that together leave a single pattern."""
    if passed_over.issuperset(rows.table.frame):
        return
    found: list[_Mixture] = []
    while mixture := _first_mixture(rows, sample, passed_over | {each.column for each in found}):
        found.append(mixture)
        rows = rows.where(mixture.labels.rows_with([mixture.proposed()]))
    if not found:
        _warn_of_possible_samples(rows, passed_over, notes)
        return
    problems = [
        f"{len(present)} values of {each.column!r} ({some_of(present)}), {each.problem}"
        for each in found
        for present in [each.labels.present()]
    ]
    where = {each.column: each.proposed() for each in found}
    rows.table.check_guess([*where, *where.values()], notes)
    names = [each.column for each in found if not each.is_of_time]
    further = KEEP_ALL
    if names:
        flags = shlex.join(word for name in names for word in ("--sample", name))
        given = names[0] if len(names) == 1 else names
        further += (
            f" To analyse them all, use read_study(sample={given!r}) (multigibbs study {flags})."
        )
    raise ask(
        f"{rows.table.name} mixes {'; and '.join(problems)}.",
        Cure("Choose one, for instance", {"where": where}, further=further),
    )


def _first_mixture(rows: Rows, sample: str | None, passed_over: set[str]) -> _Mixture | None:
    overlaid = "whose points would be laid over each other"
    for name in [sample] if sample else columns.candidates(list(rows.table.frame), "sample"):
        if name not in passed_over and len(rows.coded(name).present()) > 1:
            return _Mixture(name, rows.coded(name), overlaid, suggests(name, TIMES))
    if census := find_census(rows, passed_over):
        name, labels, what = census
        return _Mixture(name, labels, f"like censuses: the same {what} recur under each", True)
    for name in rows.glance.few_valued:
        if name not in passed_over and _lays_samples_over_each_other(rows, name):
            return _Mixture(name, rows.coded(name), overlaid)
    return None


def names_samples(rows: Rows, name: str) -> bool:
    """Tell whether a column's name, or else its values such as "core 3", are those of samples."""
    present = rows.coded(name).present()
    nouns = [word for word in words(name) if word not in _NUMBERING]
    if suggests(name, _PROPERTIES) and not (nouns and nouns[-1] in _SAMPLES):
        return False
    is_flag = {label.lower() for label in present} <= _YES_OR_NO
    if is_flag or suggests(name, columns.TILES) or has_fractions(present):
        return False
    return suggests(name, _SAMPLES) or all(map(_names_a_sample, present[:50]))


def _names_a_sample(label: str) -> bool:
    """A bare "forest" or "core" is a class. "Core 3", "plot B" and "s1.tif" are samples."""
    numbered = any(word.isdigit() or len(word) == 1 for word in words(label))
    return (numbered and suggests(label, _SAMPLES)) or label.lower().endswith((".tif", ".tiff"))


def _lays_samples_over_each_other(rows: Rows, name: str) -> bool:
    some = rows.glance
    if names_samples(some, name):
        overlap = overlap_of(some, name)
        in_blocks = comes_in_blocks(some, name)
        return overlap.is_clear or (overlap.is_likely and in_blocks and overlap.mixing > 0.05)
    if not _could_be_samples(some, name) or not (overlap := overlap_of(some, name)).is_likely:
        return False
    is_named = suggests(name, _PERHAPS_SAMPLES)
    return (is_named and overlap.is_clear) or _numbering_starts_again(rows, name)


def _could_be_samples(rows: Rows, name: str) -> bool:
    """Samples come in blocks of rows. So do sizes, dates or species in a sorted table."""
    values = rows.coded(name)
    if suggests(name, _PROPERTIES | columns.TILES) or not comes_in_blocks(rows, name):
        return False
    follows_the_type = combined(rows.types, values.codes).max() + 1 == len(np.unique(rows.types))
    return not (follows_the_type or rows.has_dates(name))


def _numbering_starts_again(rows: Rows, name: str) -> bool:
    group = rows.coded(name).codes
    positions = rows.spots.max() + 1
    return any(
        not same_tree and combined(codes, group).max() + 1 > 0.95 * positions
        for _, codes, same_tree in recurring_identifiers(rows)
    )


def _warn_of_possible_samples(rows: Rows, passed_over: set[str], notes: list[str]) -> None:
    some = rows.glance
    for name in (name for name in some.few_valued if name not in passed_over):
        if names_samples(some, name):
            doubtful = overlap_of(some, name).covered > 0.15
        else:
            doubtful = _could_be_samples(some, name) and overlap_of(some, name).is_likely
        if doubtful:
            present = rows.coded(name).present()
            cure = Cure("If they are separate samples, choose one", {"where": {name: present[0]}})
            announce(
                f"The {len(present)} groups of {name!r} ({some_of(present, 3)}) overlap or "
                f"interlock. They are read as one pattern. {cure}",
                notes,
            )
            return
