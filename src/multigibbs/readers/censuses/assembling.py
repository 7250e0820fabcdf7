"""From censuses whose trees are matched to `Censuses`, with an account of all that was odd."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce
from multigibbs.geometry.censuses import MAIN_COUNTS, Censuses, Histories
from multigibbs.geometry.pattern import Pattern
from multigibbs.geometry.window import Window
from multigibbs.readers.censuses.following import Interval, Stand, follow
from multigibbs.readers.censuses.matching import Linked
from multigibbs.readers.censuses.survey import Survey
from multigibbs.readers.points.filters import Sieve, handle_rare, keep_large, keep_placed
from multigibbs.readers.tables.values import Coded

_MOST_TWINS = 0.05  # of the trees, in the very place of another of their type
_MOST_CHANGE_OF_LIMIT = 1.5  # between the thinnest stems of two censuses


@dataclass(frozen=True)
class Limits:
    """Which trees count."""

    window: Window | None
    min_dbh: float | Mapping[str, float] | None  # in mm
    min_count: int
    pool_rare: str | None


def assemble(linked: list[Linked], limits: Limits, metres: float, notes: list[str]) -> Censuses:
    """Follow the trees through every interval. A coordinate is ``metres`` long."""
    trees = max(census.tree.max() for census in linked) + 1
    sieves = [_usable_rows(census.survey, limits) for census in linked]
    stands = [Stand.of(c, sieve.kept, trees) for c, sieve in zip(linked, sieves, strict=True)]
    xy, types, counted = _first_records(stands[:-1])
    rare = Sieve(counted)
    names = handle_rare(types, limits.min_count, limits.pool_rare, rare, notes)
    if not len(names):
        raise InputError(f"No type has {limits.min_count:,} trees. Lower min_count (--min-count).")
    for stand in stands:
        stand.counted[counted & ~rare.kept] = False
    intervals = [follow(stands, first, metres, notes) for first in range(len(stands) - 1)]
    labels = [f"{start.label} to {end.label}" for start, end in pairwise(stands)]
    tally = pd.DataFrame([each.tally for each in intervals], labels).T

    dropped = sum((Counter(sieve.dropped) for sieve in (*sieves[:-1], rare)), Counter[str]())
    _announce_oddities(tally, dropped, notes)
    _warn_of_other_limits(intervals, labels, notes)
    pattern = Pattern(xy[rare.kept, 0], xy[rare.kept, 1], names, window=limits.window)
    pattern.dropped = dict(dropped)
    _warn_of_stems(pattern, notes)
    arrays = {
        name: np.array([getattr(each, name)[rare.kept] for each in intervals])
        for name in ("fate", "dbh", "years", "growth")
    }
    return Censuses(pattern, tally, Histories(**arrays))


def _usable_rows(survey: Survey, limits: Limits) -> Sieve:
    """Keep the living rows that can begin an interval. The others may still end one."""
    if not survey.alive.any():
        raise InputError(f"No row of {survey.label} is alive. Check its status (--status).")
    sieve = Sieve(survey.alive)
    keep_placed(survey.xy, survey.types, limits.window, sieve)
    if limits.min_dbh is not None:
        keep_large(survey.types, survey.dbh, limits.min_dbh, sieve)
    if not sieve.kept.any():
        sieve.account(survey.label, [])
    return sieve


def _first_records(stands: list[Stand]) -> tuple[np.ndarray, Coded, np.ndarray]:
    """Return each tree's first place and type, and which trees have any.

    Later corrections would reach only the survivors, and so tie a tree's facts to its fate.
    """
    trees = len(stands[0].row)
    xy = np.zeros((trees, 2))
    names = np.full(trees, "", object)
    for stand in reversed(stands):
        survey = stand.census.survey
        rows = stand.row[stand.counted]
        xy[stand.counted] = survey.xy[rows]
        names[stand.counted] = survey.types.names[survey.types.codes[rows]]
    return xy, Coded(*pd.factorize(names)), np.any([stand.counted for stand in stands], axis=0)


def _announce_oddities(tally: pd.DataFrame, dropped: Mapping[str, int], notes: list[str]) -> None:
    if dropped:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items())
        announce(f"Living rows that were dropped at the start of an interval: {reasons}.", notes)
    oddities = tally.drop(index=list(MAIN_COUNTS)).sum(axis=1)
    if oddities.any():
        listed = "; ".join(f"{name}, {count:,}" for name, count in oddities.items() if count)
        announce(f"Trees with an oddity: {listed}.", notes)
    for label, counts in tally.items():
        if counts["fate unknown"] > counts["died"]:
            announce(
                f"From {label}, {counts['fate unknown']:,} trees have an unknown fate and only "
                f"{counts['died']:,} died. A missing diameter is no death, nor is a missing tree "
                "where others are listed as dead. If they died, say so in a column of status.",
                notes,
            )


def _warn_of_stems(pattern: Pattern, notes: list[str]) -> None:
    """Stems that are taken for trees die together, and so seem to kill their own kind."""
    twins = pd.DataFrame({"x": pattern.x, "y": pattern.y, "type": pattern.codes}).duplicated().sum()
    if twins > _MOST_TWINS * len(pattern):
        announce(
            f"{twins:,} trees stand in the very place of another of their type. If they are stems "
            "of one tree, the effect of a tree's own kind will be wrong: name the column that "
            "identifies whole trees with tree= (--tree), or match by place with tree=''.",
            notes,
        )


def _warn_of_other_limits(intervals: list[Interval], labels: list[str], notes: list[str]) -> None:
    """A census that maps thinner trees finds more neighbours."""
    if np.isnan(intervals[0].dbh).all():
        return
    thinnest = np.array([np.nanquantile(each.dbh, 0.01) for each in intervals])
    if thinnest.max() > _MOST_CHANGE_OF_LIMIT * thinnest.min():
        announce(
            f"The thinnest trees are about {thinnest.min():.3g} mm in {labels[thinnest.argmin()]} "
            f"and {thinnest.max():.3g} mm in {labels[thinnest.argmax()]}, so crowding does not "
            "mean quite the same in both. Give them one limit with min_dbh= (--min-dbh).",
            notes,
        )
