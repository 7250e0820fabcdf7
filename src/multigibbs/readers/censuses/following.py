"""What became of each tree between one census and the next."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce
from multigibbs.geometry.censuses import ABSENT, DIED, LIVED, UNKNOWN
from multigibbs.readers.censuses.aligning import usual_date
from multigibbs.readers.censuses.matching import NEAR, Linked

# Beyond these, a slip of the pen or of the tape is likelier than the growth.
_MOST_SHRINKAGE = 0.25
_FASTEST_GROWTH = 75.0  # mm a year
_SAME_HEIGHT = 0.05  # as a share
_FEWEST_TO_JUDGE = 20
_TREES_PER_SQUARE = 100  # in the search for ground that was not visited again


@dataclass(frozen=True)
class Stand:
    """A census, with an entry per tree of all the censuses in each array."""

    census: Linked
    row: np.ndarray  # its thickest living stem, or else any of its rows; -1 if it has none
    alive: np.ndarray
    dead: np.ndarray
    counted: np.ndarray  # alive, in the window and large enough

    @classmethod
    def of(cls, census: Linked, usable: np.ndarray, trees: int) -> "Stand":
        """Gather a census's rows into trees. Only ``usable`` rows can stand for a counted one."""
        survey = census.survey
        order = np.lexsort((np.nan_to_num(survey.dbh), survey.dead, survey.alive, usable))
        row = np.full(trees, -1)
        row[census.tree[order]] = order
        alive, dead, counted = (
            np.bincount(census.tree[rows], minlength=trees) > 0
            for rows in (survey.alive, survey.dead, usable)
        )
        return cls(census, row, alive, dead & ~alive, counted)

    def values(self, by_row: np.ndarray) -> np.ndarray:
        """Return each tree's entry of an array of floats, or NaN if it has no row."""
        return np.concatenate([by_row, np.full_like(by_row[:1], np.nan)])[self.row]

    @property
    def label(self) -> str:
        """The census's name."""
        return self.census.survey.label


@dataclass(frozen=True)
class Interval:
    """Each tree between two censuses, and the counts of what happened."""

    fate: np.ndarray
    dbh: np.ndarray
    years: np.ndarray
    growth: np.ndarray
    tally: dict[str, int]


def follow(stands: list[Stand], first: int, metres: float, notes: list[str]) -> Interval:
    """Follow the trees from the ``first`` of the censuses to the next."""
    start, end = stands[first : first + 2]
    lived_before = np.any([stand.alive | stand.dead for stand in stands[: first + 1]], axis=0)
    lives_on = np.any([stand.alive for stand in stands[first + 1 :]], axis=0)
    died = end.dead if end.dead.any() else _vanished(start, end, lives_on, notes)
    fate = np.select([~start.counted, lives_on, died], [ABSENT, LIVED, DIED], UNKNOWN)
    years, undated = _years(start, end)
    dbh = np.where(start.counted, start.values(start.census.survey.dbh), np.nan)
    growth, unmeasured = _growth(start, end, dbh, years, fate == LIVED)
    is_back = end.counted & ~start.alive & lived_before
    is_seen_again = start.counted & (end.alive | end.dead)
    moves = start.values(start.census.survey.xy) - end.values(end.census.survey.xy)
    marked = {
        "alive at the start": start.counted,
        "lived": fate == LIVED,
        "died": fate == DIED,
        "new": end.counted & ~start.counted & ~is_back,
        "fate unknown": fate == UNKNOWN,
        "back from the dead": is_back,
        "changed species": is_seen_again & _is_renamed(start, end),
        "changed place": is_seen_again & (np.hypot(*moves.T) * metres > NEAR),
        "no usable date": is_seen_again & undated,
        **unmeasured,
    }
    tally = {name: int(trees.sum()) for name, trees in marked.items()}
    _check_direction(start, end, tally, growth)
    return Interval(fate.astype(np.int8), dbh, years, growth, tally)


def _vanished(start: Stand, end: Stand, lives_on: np.ndarray, notes: list[str]) -> np.ndarray:
    """Mark the trees whose absence, from a census that lists no dead, means that they died."""
    missing = start.counted & (end.row < 0) & ~lives_on
    if not missing.any():
        return missing
    before, after = start.census.survey, end.census.survey
    xy = start.values(before.xy)
    _check_coverage(xy[start.counted], missing[start.counted], after.xy, end.label)
    # One that is too thin for the later census would be missing from it even if it lived.
    is_too_thin = start.values(before.dbh) < np.fmin.reduce(after.dbh)
    newcomers = after.xy[start.row[end.census.tree] < 0]
    is_replaced = np.isin(xy @ [1, 1j], newcomers @ [1, 1j])  # perhaps the same, renamed
    died = missing & ~is_too_thin & ~is_replaced
    announce(
        f"{end.label} lists no dead trees, so {died.sum():,} trees that are missing from it are "
        "taken as dead.",
        notes,
    )
    return np.asarray(died)


def _check_coverage(xy: np.ndarray, missing: np.ndarray, later_xy: np.ndarray, label: str) -> None:
    side = np.sqrt(np.ptp(xy, axis=0).prod() * _TREES_PER_SQUARE / len(xy)) or 1.0
    squares, later_squares = (np.floor(each / side) @ [1, 1j] for each in (xy, later_xy))
    lost = pd.Series(squares[missing & ~np.isin(squares, later_squares)]).value_counts()
    if len(lost) and lost.iloc[0] >= _FEWEST_TO_JUDGE:
        x, y = xy[squares == lost.index[0]].mean(axis=0)
        raise InputError(
            f"{label} has no row at all in parts of the plot, as near ({x:.0f}, {y:.0f}), whose "
            f"{lost.sum():,} trees would seem to have died. Give as the window (--window) only "
            "the ground that every census covered, or list those trees as dead."
        )


def _years(start: Stand, end: Stand) -> tuple[np.ndarray, np.ndarray]:
    """Return each tree's interval, and mark those that were given the usual one."""
    before, after = start.census.survey, end.census.survey
    assert before.dates is not None and after.dates is not None
    years = end.values(after.dates.years) - start.values(before.dates.years)
    usual = usual_date(after) - usual_date(before)
    is_usable = (years > usual / 4) & (years < usual * 4)
    return np.where(is_usable, years, usual), ~is_usable


def _is_renamed(start: Stand, end: Stand) -> np.ndarray:
    types = end.census.survey.types
    is_named = ~types.missing()[types.codes[end.row]]
    return np.asarray(is_named & (start.census.species[start.row] != end.census.species[end.row]))


def _growth(
    start: Stand, end: Stand, dbh: np.ndarray, years: np.ndarray, lived: np.ndarray
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return the growth of each tree's thickest stem, and the trees that have none, by reason."""
    before, after = start.census.survey, end.census.survey
    if np.isnan(dbh).all():
        return dbh, {}
    later = _same_stem(start, end)
    later_dbh = after.dbh[later]
    growth = (later_dbh - dbh) / years
    has_resprouted = after.resprout[later] & ~before.resprout[start.row]
    reasons = {
        "no diameter at the end": ~end.alive | np.isnan(end.values(after.dbh)),
        "another stem": (later < 0) | has_resprouted | np.isnan(later_dbh),
        "another height of measurement": (
            np.abs(after.height[later] / before.height[start.row] - 1) > _SAME_HEIGHT
        ),
        "impossible growth": (later_dbh < (1 - _MOST_SHRINKAGE) * dbh) | (growth > _FASTEST_GROWTH),
    }
    unmeasured = {"no diameter at the start": start.counted & np.isnan(dbh)}
    measured = lived & ~np.isnan(dbh)
    for reason, trees in reasons.items():
        unmeasured[reason] = measured & trees
        measured = measured & ~trees
    return np.where(measured, growth, np.nan), unmeasured


def _same_stem(start: Stand, end: Stand) -> np.ndarray:
    """Return the later row of each tree's stem, or -1. One with no identifier must be alone."""
    width = max(start.census.stem.max(), end.census.stem.max()) + 2
    rows_by_key = []
    is_alone = np.ones(len(start.row), bool)
    for stand in (start, end):
        census = stand.census
        living = np.flatnonzero(census.survey.alive)
        keys = pd.Index(census.tree[living] * width + census.stem[living] + 1)
        rows_by_key.append(pd.Series(living, keys)[~keys.duplicated(keep=False)])
        is_alone &= np.bincount(census.tree[living], minlength=len(is_alone)) == 1
    stem = start.census.stem[start.row]
    keys = np.arange(len(stem)) * width + stem + 1
    earlier, later = (rows.reindex(keys, fill_value=-1).to_numpy() for rows in rows_by_key)
    is_unnamed = (stem < 0) | (end.census.stem[end.row] < 0)
    return np.where(is_unnamed, np.where(is_alone, end.row, -1), np.where(earlier < 0, -1, later))


def _check_direction(start: Stand, end: Stand, tally: dict[str, int], growth: np.ndarray) -> None:
    """Refuse what no forest does: to shrink, to rise from the dead, or to stand quite still."""
    both = f"From {start.label} to {end.label}"
    grew, shrank = (growth > 0).sum(), (growth < 0).sum()
    impossible = tally.get("impossible growth", 0)
    if impossible > max((~np.isnan(growth)).sum(), _FEWEST_TO_JUDGE):
        raise InputError(
            f"{both}, {impossible:,} stems grow or shrink impossibly. Check that the censuses are "
            "in order, with the right dates, and that their diameters are in one unit."
        )
    if shrank > max(2 * grew, _FEWEST_TO_JUDGE):
        problem = f"{shrank:,} stems shrink and only {grew:,} grow"
    elif tally["back from the dead"] > max(tally["died"], tally["lived"] / 20, _FEWEST_TO_JUDGE):
        problem = f"{tally['back from the dead']:,} trees come back from the dead"
    elif not (grew or shrank or tally["died"] or tally["new"] or tally["fate unknown"]):
        raise InputError(
            f"{both} no tree dies, grows or is new, so they seem to be one census twice. Give "
            "different censuses."
        )
    else:
        return
    raise InputError(
        f"{both}, {problem}, so the censuses seem to be in the wrong order. Give the earliest "
        "first, or correct their dates (--dates)."
    )
