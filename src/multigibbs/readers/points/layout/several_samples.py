"""Refusing a table of several samples or censuses, with the choice that leaves one."""

import shlex
from dataclasses import dataclass

from multigibbs.errors import announce, some_of
from multigibbs.readers.points.layout.rows import Rows
from multigibbs.readers.points.layout.sample_signs import Sign, names_samples, sign_of
from multigibbs.readers.points.layout.stacked_censuses import find_census
from multigibbs.readers.questions import Cure, Question, ask
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import suggests
from multigibbs.readers.tables.values import Coded, natural_order

KEEP_ALL = "If they are one pattern after all, give sample='' (--sample '')."
_OVERLAID = "whose points would be laid over each other"


@dataclass(frozen=True)
class Mixture:
    """A column that divides a table into samples or censuses."""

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
        return max(full, key=natural_order)


def find_mixtures(
    rows: Rows, sample: str | None, passed_over: set[str], notes: list[str]
) -> list[Mixture]:
    """Return the columns whose proposed values together leave a single pattern.

    If there are none, a column that is merely doubtful gets a warning.
    """
    found: list[Mixture] = []
    while not passed_over.issuperset(rows.table.frame):
        mixture = _first_mixture(rows, sample, passed_over, None if found else notes)
        if mixture is None:
            break
        found.append(mixture)
        passed_over = passed_over | {mixture.column}
        rows = rows.where(mixture.labels.rows_with([mixture.proposed()]))
    return found


def _first_mixture(
    rows: Rows, sample: str | None, passed_over: set[str], notes: list[str] | None
) -> Mixture | None:
    for name in [sample] if sample else columns.candidates(list(rows.table.frame), "sample"):
        if name not in passed_over and len(rows.coded(name).present()) > 1:
            return Mixture(name, rows.coded(name), _OVERLAID, suggests(name, columns.TIMES))
    if census := find_census(rows, passed_over):
        name, labels, what = census
        return Mixture(name, labels, f"like censuses: the same {what} recur under each", True)
    signs = {n: sign_of(rows, n) for n in rows.glance.few_valued if n not in passed_over}
    if overlaid := [name for name, sign in signs.items() if sign is Sign.OVERLAID]:
        name = _likeliest(rows, overlaid)
        return Mixture(name, rows.coded(name), _OVERLAID)
    doubtful = [name for name, sign in signs.items() if sign is Sign.DOUBTFUL]
    if doubtful and notes is not None:
        _warn_of_possible_samples(rows, doubtful[0], notes)
    return None


def _likeliest(rows: Rows, names: list[str]) -> str:
    """A patient's age or group divides the rows too, but it is the patient who should be named."""
    named = [n for n in names if names_samples(rows.glance, n) or columns.names_subjects(n)]
    return named[0] if named else max(names, key=lambda n: len(rows.glance.coded(n).present()))


def _warn_of_possible_samples(rows: Rows, name: str, notes: list[str]) -> None:
    present = rows.coded(name).present()
    cure = Cure("If they are separate samples, choose one", {"where": {name: present[0]}})
    announce(
        f"The {len(present)} groups of {name!r} ({some_of(present, 3)}) overlap or interlock. "
        f"They are read as one pattern. {cure}",
        notes,
    )


def question_about(rows: Rows, found: list[Mixture], whole: dict[str, str] | None) -> Question:
    """Ask for one sample and one census, unless other coordinates make the samples a ``whole``."""
    problems = []
    for each in found:
        present = each.labels.present()
        problems.append(
            f"{len(present)} values of {each.column!r} ({some_of(present)}), {each.problem}"
        )
    where = {each.column: each.proposed() for each in found}
    rows.table.check_guess([*where, *where.values()], [])
    further = KEEP_ALL
    if names := [each.column for each in found if not each.is_of_time]:
        flags = shlex.join(word for name in names for word in ("--sample", name))
        given = names[0] if len(names) == 1 else names
        further += (
            f" To analyse them all, use read_study(sample={given!r}) (multigibbs study {flags})."
        )
    for each in found:
        if each.is_of_time:
            flags = shlex.join(["--census", each.column])
            further += (
                " To see how neighbours affect death and growth between them, use "
                f"read_censuses(census={each.column!r}) (multigibbs change {flags})."
            )
    if whole:
        cure = Cure("Use the coordinates in which they lie side by side", whole, further=further)
    else:
        cure = Cure("Choose one, for instance", {"where": where}, further=further)
    return ask(f"{rows.table.name} mixes {'; and '.join(problems)}.", cure)
