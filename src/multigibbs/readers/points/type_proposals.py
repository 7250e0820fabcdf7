"""The question for a table whose types were not recognised. A proposal needs evidence."""

import pandas as pd

from multigibbs.readers.points.layout.sample_signs import PROPERTIES
from multigibbs.readers.questions import Cure, Question, ask
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import suggests, vocabulary
from multigibbs.readers.tables.subjects import is_marker, read_as_types
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import coded, has_fractions, looks_numeric

_MOST_SAMPLED = 20_000
_CALLS = vocabulary("positive pos positivity")
_CLUSTERINGS = vocabulary("leiden louvain kmeans clusters lineage")
_JOIN = "If a second table has them, give it with join= (--join)."


def question_about_types(table: Table, places: list[str], joinable: list[str]) -> Question:
    """Propose the columns that look like types, or else a ``joinable`` table that has them."""
    table.check_guess(table.frame, [])
    problem = columns.none_recognised(table, "type")
    if joinable:
        problem += f" Beside it, {joinable[0]!r} has types, and the same identifiers."
        return ask(problem, Cure("Join it", {"join": joinable[0]}))
    others = table.frame.drop(columns=[*places, *table.spoken_for], errors="ignore")
    likely = _likely_columns(others.head(_MOST_SAMPLED))
    if len(likely) > 1:
        return ask(
            problem, Cure("Name one column, or join several, for instance", {"type": likely})
        )
    if likely:
        return ask(problem, Cure("Name it, for instance", {"type": likely[0]}))
    return ask(
        f"{problem} None looks like species or cell types, so its points seem to have no types.",
        Cure("If one is, name it", {"type": None}, further=_JOIN),
    )


def _likely_columns(frame: pd.DataFrame) -> list[str]:
    """Go by markers' yes or no, by the columns' names, by their values, or by having no choice."""
    present = {name: coded(frame[name]).present() for name in frame}
    most = max(0.6 * len(frame), 3)
    few = [n for n, some in present.items() if 1 < len(some) <= most and not has_fractions(some)]
    named = columns.alike_names(few, "type") + columns.shortened_names(few, "type")
    named += [name for name in few if suggests(name, _CLUSTERINGS)]
    calls = [name for name in few if name in named or is_marker(name) or suggests(name, _CALLS)]
    if len(flags := [name for name in calls if len(present[name]) == 2]) > 1:
        return flags
    telling = [name for name in few if read_as_types(present[name])]
    likely = [name for name in named if name in telling] or named or telling or flags
    if not likely and len(frame.columns) == 1:
        other_roles = PROPERTIES | columns.SAMPLES | columns.SUBJECTS | columns.TILES
        likely = [n for n in few if not suggests(n, other_roles) and not looks_numeric(frame[n])]
    return [max(likely, key=lambda name: len(present[name]))] if likely else []
