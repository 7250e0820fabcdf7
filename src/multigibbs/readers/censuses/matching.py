"""Which rows, in all the censuses, are one tree."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from multigibbs.errors import InputError, announce
from multigibbs.geometry.pattern import spots_of
from multigibbs.readers.censuses.survey import Survey
from multigibbs.readers.points.layout.identifiers import identifier_codes
from multigibbs.readers.points.layout.rows import combined, first_of_each
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables.values import labels

NEAR = 1.0  # metres: a tree that is mapped again comes no further from its place
_FAR = 5.0  # metres: the stems of one tree are no further apart
_FEWEST_FOUND = 0.1  # of a census's living trees, in the next
_USUAL_SLIPS = 0.01  # of identifiers, with a stem that is misplaced
_MOST_STRANGERS = 0.2  # of the trees with one identifier, that are elsewhere
_MOST_DOUBLES = 0.3  # of the vanished trees, with a new one of their species beside them
_FEWEST_TO_JUDGE = 10
_BY_PLACE = Cure("Correct them, or match by place and species", {"tree": ""})


@dataclass(frozen=True)
class Linked:
    """A census whose rows have codes that mean the same in every census."""

    survey: Survey
    tree: np.ndarray
    stem: np.ndarray  # -1 where a stem has no identifier
    species: np.ndarray

    def living_rows(self) -> np.ndarray:
        """Return one living row of each tree that has a place."""
        rows = np.flatnonzero(self.survey.alive & ~np.isnan(self.survey.xy).any(axis=1))
        return np.asarray(rows[np.unique(self.tree[rows], return_index=True)[1]])


def link(surveys: list[Survey], metres: float, notes: list[str]) -> list[Linked]:
    """Give each row its tree, by identifier or else by place and species.

    A coordinate is ``metres`` long.
    """
    ends = np.cumsum([len(survey.xy) for survey in surveys])
    xy = np.concatenate([survey.xy for survey in surveys]) * metres
    names = pd.Index(np.concatenate([survey.types.names for survey in surveys])).unique()
    species = np.concatenate([names.get_indexer(s.types.names)[s.types.codes] for s in surveys])
    tags = _shared_codes([survey.tags for survey in surveys])
    if tags is None:
        announce(
            "Trees are matched by place and species, since not every census has a column of "
            "identifiers. If they do, name it with tree= (--tree).",
            notes,
        )
        tags = np.full(len(xy), -1)
    by_place = (tags < 0) | _is_reused(tags, xy, ends, notes)
    tree = tags + 1
    if by_place.any():
        spots = np.zeros(len(xy), np.int64)
        spots[by_place] = 1 + _spots(xy[by_place], species[by_place])
        tree = combined(tree, spots)
    stems = _shared_codes([survey.stems for survey in surveys])
    stems = np.full(len(xy), -1) if stems is None else stems
    parts = (np.split(codes, ends[:-1]) for codes in (tree, stems, species))
    linked = [Linked(*each) for each in zip(surveys, *parts, strict=True)]
    by_tags = bool((tags >= 0).any())
    for earlier, later in pairwise(linked):
        if not by_tags:
            _join_remapped(earlier, later, tree, metres, notes)
        _check_match(earlier, later, metres, by_tags)
    return linked


def _shared_codes(identifiers: list[pd.Series | None]) -> np.ndarray | None:
    """Code the identifiers of all censuses alike, with -1 for none."""
    columns = [cells for cells in identifiers if cells is not None]
    if len(columns) < len(identifiers):
        return None
    if len({str(cells.dtype) for cells in columns}) > 1:  # as 7562.0 from R and "7562" from text
        columns = [labels(cells) for cells in columns]
    return identifier_codes(pd.concat(columns, ignore_index=True), unnamed_apart=False)


def _spots(xy: np.ndarray, species: np.ndarray) -> np.ndarray:
    """Code each species and place, to the millimetre. A row with no place has a code of its own."""
    places = pd.factorize(spots_of(xy[:, 0].round(3), xy[:, 1].round(3), None))[0]
    return combined(np.where(places < 0, len(xy) + np.arange(len(xy)), places), species)


def _is_reused(tags: np.ndarray, xy: np.ndarray, ends: np.ndarray, notes: list[str]) -> np.ndarray:
    """Mark the rows whose identifier names trees far apart in one census."""
    reused = np.zeros(tags.max() + 2, bool)
    for own_tags, own_xy in zip(np.split(tags, ends[:-1]), np.split(xy, ends[:-1]), strict=True):
        first = first_of_each(own_tags + 1)
        is_far = np.hypot(*(own_xy - own_xy[first]).T) > _FAR
        reused[own_tags[is_far & (own_tags >= 0)]] = True
    if reused.any() and reused.mean() < _USUAL_SLIPS:
        announce(
            f"{reused.sum():,} trees have stems over {_FAR:g} m apart. Each counts as one.", notes
        )
        return np.zeros(len(tags), bool)
    if reused.any():
        announce(
            f"{reused.sum():,} identifiers each name stems far apart. These count as different "
            "trees, and are matched by place and species too.",
            notes,
        )
    return np.asarray(reused[tags])


def _doubles(
    earlier: Linked, later: Linked, metres: float
) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """Count the trees that vanish, and pair them with new trees of their species close by.

    The pairs are rows of each census, and their distances in metres.
    """
    from scipy.spatial import KDTree

    gone = earlier.living_rows()
    gone = gone[~np.isin(earlier.tree[gone], later.tree)]
    placed = np.flatnonzero(~np.isnan(later.survey.xy).any(axis=1))
    new = placed[np.unique(later.tree[placed], return_index=True)[1]]
    new = new[~np.isin(later.tree[new], earlier.tree)]
    if not len(gone) or not len(new):
        return len(gone), gone[:0], new[:0], np.zeros(0)
    before, after = (
        np.column_stack([each.survey.xy[rows] * metres, 10 * NEAR * each.species[rows]])
        for each, rows in ((earlier, gone), (later, new))
    )
    distance, nearest = KDTree(after).query(before)
    is_mutual = KDTree(before).query(after)[1][nearest] == np.arange(len(gone))
    paired = is_mutual & (distance <= NEAR)
    return len(gone), gone[paired], new[nearest[paired]], distance[paired]


def _are_many(doubles: np.ndarray, vanished: int) -> bool:
    return len(doubles) >= max(_MOST_DOUBLES * vanished, _FEWEST_TO_JUDGE)


def _join_remapped(
    earlier: Linked, later: Linked, tree: np.ndarray, metres: float, notes: list[str]
) -> None:
    """Where places were measured anew, give each tree its old code. Every census views ``tree``."""
    vanished, old_rows, new_rows, distances = _doubles(earlier, later, metres)
    if not _are_many(old_rows, vanished):
        return
    both = f"{earlier.survey.label} and {later.survey.label}"
    if np.quantile(distances, 0.9) > NEAR / 2:
        raise InputError(
            f"The places in {both} differ too much for their trees to be matched by place. Give "
            "both a column of identifiers, and name it with tree= (--tree)."
        )
    recoded = np.arange(tree.max() + 1)
    recoded[later.tree[new_rows]] = earlier.tree[old_rows]
    tree[:] = recoded[tree]
    announce(
        f"The places of {len(old_rows):,} trees differ a little between {both}. Each is matched to "
        f"the nearest of its species, within {NEAR:g} m.",
        notes,
    )


def _check_match(earlier: Linked, later: Linked, metres: float, by_tags: bool) -> None:
    """Refuse censuses whose trees are not found again, since they would all seem to have died."""
    rows = earlier.living_rows()
    row_of_tree = np.full(max(earlier.tree.max(), later.tree.max()) + 1, -1)
    row_of_tree[later.tree] = np.arange(len(later.tree))
    again = row_of_tree[earlier.tree[rows]]
    found = again >= 0
    both = f"{earlier.survey.label} and {later.survey.label}"
    if found.sum() < _FEWEST_FOUND * len(rows):
        problem = f"Only {found.sum():,} of {len(rows):,} trees are found in both {both}."
        if by_tags:
            raise ask(f"{problem} Their identifiers do not match.", _BY_PLACE)
        raise InputError(
            f"{problem} Check that they are of one plot, with the same coordinates and names of "
            "species, or name a column of identifiers with tree= (--tree)."
        )
    if not by_tags:
        return
    moves = np.hypot(*(earlier.survey.xy[rows[found]] - later.survey.xy[again[found]]).T) * metres
    if (strangers := (moves > _FAR).sum()) > _MOST_STRANGERS * found.sum():
        raise ask(
            f"The identifiers in {both} do not match: {strangers:,} of {found.sum():,} name a tree "
            "in another place.",
            _BY_PLACE,
        )
    vanished, doubles, _, distances = _doubles(earlier, later, metres)
    if _are_many(doubles := doubles[distances <= NEAR / 4], vanished):
        raise ask(
            f"The identifiers in {both} do not match: {len(doubles):,} trees vanish, and appear in "
            "the same place under another.",
            _BY_PLACE,
        )
