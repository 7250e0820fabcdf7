"""The niches of one pattern, or those that a study's patterns share."""

from collections.abc import Sequence
from typing import Any

from multigibbs.errors import InputError, announce, whole_number
from multigibbs.mixing.niches.learning import Niches, learn
from multigibbs.mixing.niches.sample import Typed, sample_of
from multigibbs.runtime.progress import say
from multigibbs.runtime.store import Arrays, Store
from multigibbs.runtime.tasks import run, task
from multigibbs.schema.niches import MOST_NICHES


def checked_niches(given: Any) -> int | None:
    """Check the argument ``niches``. One niche is the same as none."""
    if given is None:
        return None
    if whole_number(given, "niches") > MOST_NICHES:
        raise InputError(
            f"niches (--niches) is a number from 2 to {MOST_NICHES}, or 0 for none, not {given!r}. "
            "Leave it out to have the number chosen."
        )
    return int(given) if given > 1 else 0


def part_for(store: Store, wanted: int | None) -> Store:
    """Return where this choice keeps its records. It is no part of a run's identity."""
    return store.part(f"niches-{wanted or 'chosen'}")


def find_niches(
    store: Store, patterns: Sequence[Typed], type_count: int, wanted: int | None, notes: list[str]
) -> Niches | None:
    """Learn the niches' mixtures, or load them. Return None if the points show no niche."""

    def work() -> Arrays:
        say("Looking for niches")
        found: Arrays = run([task(learn, sample_of(patterns), type_count, wanted)])[0]
        return found

    niches = Niches(**part_for(store, wanted).remembered("mixtures", work))
    if wanted and not niches.are_clear:
        announce(
            f"{wanted} niches were asked for, but the points show none: niches predict their "
            "types hardly better than chance. Distrust the map, or leave out niches= (--niches).",
            notes,
        )
    return niches if len(niches.counts) else None
