"""The mixing model over a study: every pattern is fitted twice.

The first pass holds all pairs between types near 0. The second sets free those that the study as a
whole shows, or that vary among its patterns. Where there are niches, both passes are made again
within them. Units and groups play no part in any.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from multigibbs.errors import InputError, announce, some_of
from multigibbs.geometry.interaction import increasing_ranges
from multigibbs.geometry.pattern import Pattern, pattern_identity, points_of
from multigibbs.geometry.spacing import Spacing, check_reach
from multigibbs.geometry.study import Study
from multigibbs.mixing.checks import (
    MAX_TYPES,
    advice_to_pool,
    check_ranges,
    checked_covariates,
    chosen_ranges,
)
from multigibbs.mixing.freeing import SHOWS_ITSELF, Fitter, Memory
from multigibbs.mixing.graph import Job
from multigibbs.mixing.labels import announce_few_types
from multigibbs.mixing.model import OWN_KIND, Common, Model, ring_scales
from multigibbs.mixing.newton import Loss
from multigibbs.mixing.niches.finding import find_niches, part_for
from multigibbs.mixing.niches.labels import niche_arrays
from multigibbs.mixing.niches.placing import Places, place
from multigibbs.mixing.niches.sample import Typed
from multigibbs.mixing.pair_tests import estimates_of, statuses
from multigibbs.mixing.room import check_room_of_each
from multigibbs.mixing.tiles import Cells, Tally
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.store import Arrays, Store
from multigibbs.schema.common import OK
from multigibbs.schema.mixing import FEWEST_POINTS
from multigibbs.statistics.dispersion import by_moments
from multigibbs.studies.counts import Counts
from multigibbs.studies.members import Fits, Members, first_ring_and_all
from multigibbs.studies.model import TooSmallError, prepare_each
from multigibbs.studies.running import run_each

_LOOKED_AT = 6  # patterns of each kind whose spacing is checked: evenly spread, and the densest
# A freed pair's prior deviation, in units of its size. What a narrower prior leaks into the other
# pairs is the same in every pattern, so that it adds up over a study.
_FREED = 8.0
_WIDE_RINGS = 0.15  # of a pattern's points
_OWN_KIND_BIAS = 2.0  # see `Fits`; from a 2 x 2 table, and seen under random labels


class MixingStudy:
    """The mixing model as a `studies.model.Model`."""

    def __init__(
        self, study: Study, ranges: Any, covariates: Any, niches: int | None, notes: list[str]
    ) -> None:
        self._niches = niches
        _check_type_counts(study)
        self.ranges = _checked_ranges(list(study.patterns.values()), ranges, notes)
        self._covariates, self.left_out = prepare_each(
            study.patterns, covariates, self._prepare, notes
        )
        self.members = Members({name: study.patterns[name] for name in self._covariates})
        check_room_of_each(self.members.patterns, self.ranges[-1])
        self._common = self.members.counts.sum(axis=0) >= FEWEST_POINTS
        self.status = statuses(self._common)
        announce_few_types(int(self._common.sum()), notes)
        terms = {
            term.partition("=")[0]: 0 for own, _ in self._covariates.values() for term in own[1:]
        }
        self.settings: dict[str, Any] = {"covariates": list(terms), "niches": niches}
        digests = [pattern_identity(each)["points"] for each in self.members.patterns.values()]
        self.identity = {
            "patterns": f"{len(digests)} with digest {fingerprint(digests)}",
            "covariates": fingerprint([fingerprint(*each) for each in self._covariates.values()]),
        }

    def fit(self, store: Store, notes: list[str]) -> Fits:
        """Make both passes."""
        stores = [store.of_pattern(number) for number in range(len(self._cells))]
        fits, first = self._both_passes(stores, self._cells, None)
        _warn_of_lonely_points(self.members, [int(each["alone"]) for each in first], notes)
        _warn_of_wide_rings(self.members, [each["neighbours"].sum() for each in first], notes)
        return fits

    def fit_within_niches(self, store: Store, notes: list[str]) -> tuple[Arrays, Fits] | None:
        """Find the niches that the patterns share, and make both passes with them as covariates."""
        if self._niches == 0:
            return None
        members = self.members
        patterns = [
            Typed(cells.points, codes[cells.types])
            for cells, codes in zip(self._cells, members.codes, strict=True)
        ]
        niches = find_niches(store, patterns, len(members.type_names), self._niches, notes)
        if niches is None:
            return None
        stores = [part_for(store.of_pattern(n), self._niches) for n in range(len(patterns))]
        placing = [
            partial(place, *each, niches.mixtures) for each in zip(stores, patterns, strict=True)
        ]
        placed = run_each(placing, self._sizes, "Niches", compiled=True)
        places = [Places(**each) for each in placed]
        cells = [
            each._replace(covariates=own.beside(each.covariates))
            for each, own in zip(self._cells, places, strict=True)
        ]
        types = np.concatenate([each.types for each in patterns])
        arrays = niche_arrays(members.type_names, types, places, self._niches, notes)
        return arrays, self._both_passes(stores, cells, niches.sharing())[0]

    def pooled_p_values(self, fits: Fits, counts: Counts, weights: np.ndarray) -> np.ndarray:
        """Test the summed counts as one pattern's."""
        return counts.pooled_p_values(weights)

    def pooled_estimates(
        self,
        store: Store,
        counts: Counts,
        weights: np.ndarray,
        selected: np.ndarray,
        notes: list[str],
    ) -> Arrays:
        """Estimate every pair from the summed counts."""
        observed, expected = counts.summed(np.zeros(len(weights), int), weights).by_ring
        return estimates_of(observed[:, :, 0].T, expected[:, :, 0].T)

    def _prepare(
        self, name: str, pattern: Pattern, covariates: Any, notes: list[str]
    ) -> tuple[tuple[str, ...], np.ndarray]:
        if len(pattern) < 2 * FEWEST_POINTS:
            raise TooSmallError(f"has only {len(pattern)} of the {2 * FEWEST_POINTS} points needed")
        if len(pattern.type_names) < 2:
            raise TooSmallError("has only one type")
        if _is_within_reach(pattern, self.ranges[-1]):
            raise TooSmallError(f"has most points within {self.ranges[-1]:g} of each other")
        return checked_covariates(pattern, self.ranges, covariates, notes)

    @cached_property
    def _cells(self) -> list[Cells]:
        return [
            Cells(points_of(pattern), pattern.codes, self._covariates[name][1], slice(None))
            for name, pattern in self.members.patterns.items()
        ]

    @property
    def _sizes(self) -> list[int]:
        return [len(each) for each in self.members.patterns.values()]

    def _both_passes(
        self, stores: list[Store], cells: list[Cells], sharing: np.ndarray | None
    ) -> tuple[Fits, list[Arrays]]:
        """Return the second pass's fits, and the first's records."""
        members = self.members
        held = [
            _Once(
                Common(self._common[codes], int(self._common.sum())),
                None if sharing is None else sharing[np.ix_(codes, codes)],
            )
            for codes in members.codes
        ]
        first = self._pass("first", stores, cells, held)
        scales = ring_scales(np.sum([each["neighbours"] for each in first], axis=0))
        directions = first_ring_and_all(scales)
        fits = Fits.of(first, members.pairs, directions, _OWN_KIND_BIAS)
        added = _added_variance(Counts.of(members, fits, self.status == OK))
        freed = [
            replace(each, added_variance=added[pairs], start=found["coefficients"])
            for each, pairs, found in zip(held, members.pairs, first, strict=True)
        ]
        second = self._pass("second", stores, cells, freed)
        last = Fits.of(second, members.pairs, directions, _OWN_KIND_BIAS)
        return last._replace(shortfall=max(fits.shortfall, last.shortfall)), first

    def _pass(
        self, record: str, stores: list[Store], cells: list[Cells], fittings: list["_Once"]
    ) -> list[Arrays]:
        work = [
            partial(Job(store, record, own, len(fitting.common.here), fitting).fit, self.ranges)
            for store, own, fitting in zip(stores, cells, fittings, strict=True)
        ]
        return run_each(work, self._sizes, f"{record.title()} pass")


@dataclass(frozen=True)
class _Once:
    """One fit of one pattern, under priors that the study has settled."""

    common: Common
    sharing: np.ndarray | None
    added_variance: np.ndarray | float = 0.0
    start: np.ndarray | None = None

    def __call__(self, loss: Loss, tally: Tally, remembered: Memory) -> Arrays:
        model = Model(tally, self.common, self.sharing)
        start = model.start() if self.start is None else self.start
        fit = Fitter(loss, model).fit(start, model.spreads(self.added_variance))
        return fit.arrays() | {
            "pairs": np.arange(len(model.within)),
            "neighbours": tally.neighbours.sum(axis=(0, 1)),
            "alone": tally.alone,
        }


def _added_variance(counts: Counts) -> np.ndarray:
    """Widen each pair's prior by its size, beyond chance, and by its spread among the patterns."""
    patterns = np.arange(len(counts.members.patterns))
    observed, expected = counts.summed(patterns, np.ones(len(patterns))).tested
    log_rate, z_squared, tau = np.array(list(map(by_moments, observed, expected))).swapaxes(0, 1)
    beyond_chance = 1 - SHOWS_ITSELF / np.maximum(z_squared.max(axis=0), SHOWS_ITSELF)
    size = np.abs(log_rate).max(axis=0) / 2
    added = np.zeros(len(counts.members.ends[0]))
    added[counts.measured] = np.minimum((_FREED * size) ** 2 * beyond_chance, OWN_KIND**2)
    added[counts.measured] += np.minimum(tau.min(axis=0), 1) / 4
    return added


def _check_type_counts(study: Study) -> None:
    """Refuse too many types in one pattern. The cure counts points as `read_study` does."""
    totals = dict(zip(study.type_names, study.counts.tolist(), strict=True))
    too_many = {
        name: [totals[each] for each in pattern.type_names]
        for name, pattern in study.patterns.items()
        if len(pattern.type_names) > MAX_TYPES
    }
    if too_many:
        raise InputError(
            f"The mixing model's limit is {MAX_TYPES} types in a pattern, and there are more in "
            f"{some_of(too_many, 3)}. {advice_to_pool(too_many.values())} For forest plots, use "
            "model='gibbs' (--model gibbs)."
        )


def _is_within_reach(pattern: Pattern, reach: float) -> bool:
    is_narrow = 5 * reach > min(pattern.window.width, pattern.window.height)  # which spares a tree
    return is_narrow and Spacing(points_of(pattern)).share_within(reach) > 0.5


def _checked_ranges(patterns: list[Pattern], ranges: Any, notes: list[str]) -> np.ndarray:
    patterns = [each for each in patterns if len(each) >= 2 * FEWEST_POINTS] or patterns
    spread = patterns[:: -(-len(patterns) // _LOOKED_AT)]
    densest = sorted(patterns, key=lambda each: each.window.area / len(each))[:_LOOKED_AT]
    spacings = [Spacing(points_of(each)) for each in spread]
    typical = sorted(spacings, key=lambda each: each.to_neighbour(4))[len(spacings) // 2]
    edges = (
        chosen_ranges(typical, notes, _WIDE_RINGS) if ranges is None else increasing_ranges(ranges)
    )
    check_ranges(typical, edges)
    for each in densest:
        check_reach(Spacing(points_of(each)), edges)
    return edges


def _warn_of_lonely_points(members: Members, alone: list[int], notes: list[str]) -> None:
    names = np.array(list(members.patterns))[2 * np.array(alone) > members.counts.sum(axis=1)]
    if len(names):
        announce(
            f"In {some_of(names)}, most points have no neighbour within the ranges. Check that all "
            "patterns have one unit of length.",
            notes,
        )


def _warn_of_wide_rings(members: Members, neighbours: list[float], notes: list[str]) -> None:
    share = np.median(neighbours / members.counts.sum(axis=1) ** 2)
    if share > _WIDE_RINGS and len(neighbours) > 1:
        announce(
            f"A point has {share:.0%} of a typical pattern within the ranges. Each fit then has a "
            "slight bias, and over many patterns types may seem to repel their own kind. Use "
            "shorter ranges.",
            notes,
        )
