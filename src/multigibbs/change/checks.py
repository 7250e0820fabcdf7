"""From `fit_change`'s arguments to a problem that can be run."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from dask.utils import format_bytes

from multigibbs.change.crowding import REACH, UNIT_DBH, Neighbours
from multigibbs.change.focal import Focal, Model
from multigibbs.change.scores import Land
from multigibbs.errors import InputError, announce, number_between, whole_number
from multigibbs.geometry.censuses import ABSENT, DIED, UNKNOWN, Censuses, Histories, histories_of
from multigibbs.geometry.maps import sample_maps
from multigibbs.geometry.pattern import METRES, Pattern, pattern_identity
from multigibbs.readers.maps.covariates import prepare_maps
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.resources import has_room, resources
from multigibbs.schema.change import DEATH, FEWEST_OF_EACH_FATE, FEWEST_TREES, GROWTH
from multigibbs.statistics.spatial import Lattice

USUAL_SCALE = 3.0  # metres
_FEWEST_CELLS = 50  # that hold focal trees, below which patches cannot be told from neighbours
_MOST_CELLS = 100_000  # of that side, unless there are more trees
_COMMON = 1000  # trees, from which a type has full weight among the tests
_BYTES_PER_ROW = 4_000  # beside its crowding by each type


@dataclass(frozen=True)
class Problem:
    """Checked censuses and settings."""

    censuses: Censuses
    model: Model
    focals: list[Focal]  # one for each type
    not_fitted: dict[str, int]
    settings: dict[str, Any]

    @property
    def histories(self) -> Histories:
        """Each tree in each interval."""
        return histories_of(self.censuses)

    def identity(self) -> dict[str, Any]:
        """Describe what the stored effects depend on."""
        histories = self.histories
        return {
            **pattern_identity(self.censuses.pattern),
            "fates": fingerprint(histories.fate, histories.dbh, histories.years, histories.growth),
            "maps": fingerprint(*(focal.covariates for focal in self.focals)),
            **self.settings,
        }

    def neighbours(self, interval: int, xy: np.ndarray) -> Neighbours:
        """Return the trees that begin an interval, if all the trees stood at ``xy``."""
        trees = np.flatnonzero(self.histories.fate[interval] != ABSENT)
        types = self.censuses.pattern.codes[trees]
        size = _filled(self.histories.dbh[interval, trees], types) / UNIT_DBH
        return Neighbours.sorted(xy[trees], size, types, trees, self.model.scale)


def make_problem(
    censuses: Censuses,
    scale: float | None,
    covariates: Any,
    fdr: float,
    seed: int,
    notes: list[str],
) -> Problem:
    """Check the arguments, and choose the focal trees."""
    histories = histories_of(censuses)
    pattern = censuses.pattern
    if scale is None:
        scale = USUAL_SCALE / (pattern.source.get(METRES) or 1)
    scale = number_between(scale, "scale", 0, np.inf)
    settings: dict[str, Any] = {
        "scale": scale,
        "fdr": number_between(fdr, "fdr", 0, 1),
        "seed": whole_number(seed, "seed"),
    }
    maps = prepare_maps(covariates, pattern.window, notes)
    values = np.empty((len(pattern), 0))
    if maps is not None:
        values = sample_maps(maps, np.column_stack([pattern.x, pattern.y])).T
        settings["covariates"] = list(maps)
    is_focal, not_fitted = _focal_rows(pattern, histories, values, REACH * scale, notes)
    outcomes = (DEATH, GROWTH) if histories.has_diameters else (DEATH,)
    weights = np.minimum(pattern.counts / _COMMON, 1)
    model = Model(scale, _land(pattern, scale), weights, outcomes)
    focals = _focals(pattern, histories, values, is_focal, model.land.cells)
    problem = Problem(censuses, model, focals, not_fitted, settings)
    _check_enough(problem, is_focal, notes)
    _check_memory(problem)
    return problem


def _filled(dbh: np.ndarray, types: np.ndarray) -> np.ndarray:
    """A neighbour with no diameter gets its type's median. With none at all, each counts as one."""
    known = ~np.isnan(dbh)
    if not known.any():
        return np.full(len(dbh), UNIT_DBH)
    filled = dbh.copy()
    for kind in np.unique(types[~known]):
        own = types == kind
        filled[own & ~known] = np.median(dbh[own & known] if (own & known).any() else dbh[known])
    return filled


def _focal_rows(
    pattern: Pattern, histories: Histories, values: np.ndarray, border: float, notes: list[str]
) -> tuple[np.ndarray, dict[str, int]]:
    """Mark the trees, by interval, that can be rows; and count the others by reason."""
    in_a_gap = "in a gap of a map"
    reasons = {
        f"within {border:g} of the edge": ~pattern.window.beyond_border(pattern.xy, border),
        "fate unknown": histories.fate == UNKNOWN,
        "no diameter at the start": np.isnan(histories.dbh) & histories.has_diameters,
        in_a_gap: np.isnan(values).any(axis=1),
    }
    is_focal = histories.fate != ABSENT
    not_fitted = {}
    for reason, trees in reasons.items():
        not_fitted[reason] = int((is_focal & trees).sum())
        is_focal = is_focal & ~trees
    if not_fitted[in_a_gap]:
        announce(
            f"{not_fitted[in_a_gap]:,} trees lie where a map has no value, and are only "
            "neighbours. To fit them too, use read_maps(fill_gaps=True) (--fill-gaps).",
            notes,
        )
    return is_focal, not_fitted


def _land(pattern: Pattern, scale: float) -> Land:
    side = REACH * scale
    if pattern.window.width * pattern.window.height / side**2 > max(len(pattern), _MOST_CELLS):
        raise InputError(
            f"At a scale of {scale:g}, hardly a tree has a neighbour in this window "
            f"({pattern.window}). Give scale (--scale) in the coordinates' unit: about 3 m."
        )
    return Land.over(pattern.window, side)


def _focals(
    pattern: Pattern, histories: Histories, values: np.ndarray, rows: np.ndarray, lattice: Lattice
) -> list[Focal]:
    """Divide the rows by type. Each type's are in order of interval and place."""
    interval, tree = np.nonzero(rows)
    xy = pattern.xy[tree]
    order = np.lexsort((xy[:, 0], lattice.locate(xy), interval, pattern.codes[tree]))
    counts = np.bincount(pattern.codes[tree], minlength=len(pattern.type_names))
    focals = []
    for kind, own in enumerate(np.split(order, np.cumsum(counts)[:-1])):
        at = (interval[own], tree[own])
        dbh = np.nan_to_num(histories.dbh[at], nan=UNIT_DBH)
        outcomes = (histories.years[at], histories.fate[at] == DIED, histories.growth[at])
        focals.append(
            Focal(kind, tree[own], interval[own], xy[own], dbh, *outcomes, values[tree[own]])
        )
    return focals


def _check_enough(problem: Problem, is_focal: np.ndarray, notes: list[str]) -> None:
    pattern = problem.censuses.pattern
    if not any(map(problem.model.can_fit, problem.focals)):
        others = ", ".join(f"{n:,} {reason}" for reason, n in problem.not_fitted.items() if n)
        deaths = sum(focal.died.sum() for focal in problem.focals)
        raise InputError(
            f"No type can be fitted: that takes {FEWEST_TREES} trees, of which "
            f"{FEWEST_OF_EACH_FATE} died and as many lived, or else their growth. In all there are "
            f"{is_focal.sum():,} trees and {deaths:,} deaths, leaving out {others or 'none'}. "
            "Check the window, the status and the scale (--scale), or pool the types (--min-count "
            "and --pool-rare)."
        )
    lattice = problem.model.land.cells
    cells = len(np.unique(lattice.locate(pattern.xy[is_focal.any(axis=0)])))
    if cells < _FEWEST_CELLS:
        announce(
            f"The focal trees cover only {cells} neighbourhoods of side {lattice.side:g}, too few "
            "to tell well how patchy deaths and growth are. The errors may be too small.",
            notes,
        )


def _check_memory(problem: Problem) -> None:
    pool = resources()
    rows = sorted(len(focal.tree) for focal in problem.focals)[-pool.threads_per_process :]
    needed = sum(rows) * (4 * problem.model.type_count + _BYTES_PER_ROW)
    if not has_room(needed, pool.memory):
        raise InputError(
            f"A worker needs about {format_bytes(needed)} for the commonest types and can use "
            f"{format_bytes(pool.memory)}. Use fewer threads, pool the rare types (--min-count and "
            "--pool-rare), or leave out the thinnest trees (--min-dbh)."
        )
