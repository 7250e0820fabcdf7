"""The mixing model's choices, checked in one place before any work starts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from multigibbs.errors import InputError, announce, number_between, some_of, whole_number
from multigibbs.geometry.interaction import increasing_ranges
from multigibbs.geometry.pattern import Pattern, pattern_identity, points_of, require_pattern
from multigibbs.geometry.spacing import Spacing, check_reach
from multigibbs.mixing.coefficients import Layout
from multigibbs.mixing.niches.finding import checked_niches
from multigibbs.mixing.room import check_room
from multigibbs.mixing.tiles import Cells
from multigibbs.readers.maps.point_covariates import covariates_at_points
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.resources import PROCESS_BYTES, has_room, resources
from multigibbs.schema.mixing import FEWEST_POINTS

MAX_TYPES = 64
MAX_WEIGHTS = 13_000  # columns times types. A tile's curvature takes twice its square in bytes
_COPIES = 6  # of that, in a process that adds tiles up or solves
_NEARLY_ALL = 0.9  # past it, the types' fixed counts look like repulsion


@dataclass(frozen=True)
class Problem:
    """Everything that decides the answer."""

    pattern: Pattern
    ranges: np.ndarray  # (K,)
    terms: tuple[str, ...]
    covariates: np.ndarray  # (n, q) float32, NaN where unknown
    fdr: float
    seed: int
    niches: int | None

    def identity(self) -> dict[str, Any]:
        """Describe the problem, for `Store.create`. One store serves any number of niches."""
        return {
            "points": pattern_identity(self.pattern)["points"],
            "covariates": fingerprint(self.terms, self.covariates),
            **self.settings(),
        }

    def settings(self) -> dict[str, Any]:
        """Return the scalar choices and the ranges."""
        return {"ranges": self.ranges.tolist(), "fdr": self.fdr, "seed": self.seed}

    def cells(self, types: np.ndarray) -> Cells:
        """Return the pattern under some codes of its types."""
        return Cells(points_of(self.pattern), types, self.covariates, slice(None))


def make_problem(
    pattern: Pattern,
    ranges: Any,
    covariates: Any,
    niches: Any,
    fdr: float,
    seed: int,
    notes: list[str],
) -> Problem:
    """Check the arguments of `multigibbs.fit_mixing`."""
    check_types(require_pattern(pattern))
    fdr = number_between(fdr, "fdr", 0, 1)
    seed = whole_number(seed, "seed")
    niches = checked_niches(niches)
    spacing = Spacing(points_of(pattern))
    edges = chosen_ranges(spacing, notes) if ranges is None else increasing_ranges(ranges)
    check_ranges(spacing, edges)
    check_room(pattern, edges[-1], spacing)
    is_tested = (pattern.counts >= FEWEST_POINTS).sum() > 1
    if is_tested and spacing.share_within(edges[-1]) > _NEARLY_ALL:
        raise InputError(
            f"Nearly every point is within {edges[-1]:g} of every other, so all have the same "
            "neighbours. Check the ranges' unit, or give shorter ones with ranges= (--ranges)."
        )
    terms, values = checked_covariates(pattern, edges, covariates, notes)
    return Problem(pattern, edges, terms, values, fdr, seed, niches)


def checked_covariates(
    pattern: Pattern, edges: np.ndarray, covariates: Any, notes: list[str]
) -> tuple[tuple[str, ...], np.ndarray]:
    """Return the terms and their values, once the model that they make is seen to be feasible."""
    if pattern.z is not None:
        _warn_of_far_sections(pattern.z, edges, notes)
    terms, values = covariates_at_points(pattern, covariates, notes)
    _account_for_unknowns(terms, values, notes)
    _check_size(Layout(len(pattern.type_names), len(edges), len(terms)))
    return terms, values


def check_types(pattern: Pattern) -> None:
    """Refuse one type, or too many."""
    counts = pattern.counts
    if len(counts) < 2:
        raise InputError(
            f"Every point is of the type {pattern.type_names[0]!r}, and mixing needs at least two. "
            "Check the type column (type=, --type). For one type's clustering, use envelope_test."
        )
    if len(counts) > MAX_TYPES:
        raise InputError(
            f"There are {len(counts):,} types, and the mixing model's limit is {MAX_TYPES}. "
            f"{advice_to_pool([counts])} Or merge types that are alike."
        )


def advice_to_pool(counts: Iterable[Sequence[int] | np.ndarray]) -> str:
    """Say how to bring several lists of over `MAX_TYPES` types' counts within that limit."""
    least = max(int(np.sort(each)[-MAX_TYPES]) for each in counts) + 1
    return (
        f"Pool the rarest as you read them: min_count={least}, pool_rare='other' (--min-count "
        f"{least} --pool-rare other)."
    )


def chosen_ranges(spacing: Spacing, notes: list[str], most_share: float = 1.0) -> np.ndarray:
    """Choose two ranges from the spacing, and say which."""
    ranges = spacing.two_ranges(most_share)
    if not ranges[0] > 0:
        raise InputError(
            "The points lie on top of each other, so their spacing gives no ranges. Check the "
            "coordinates' columns, or give ranges= (--ranges)."
        )
    first, second = (spacing.neighbours_within(each) for each in ranges)
    announce(
        f"No ranges were given, so {ranges[0]:g} and {ranges[1]:g} were chosen from the spacing: "
        f"a point has about {first:.0f} and {second:.0f} neighbours within them. To compare "
        "this run with another, give both the same with ranges= (--ranges).",
        notes,
    )
    return ranges


def check_ranges(spacing: Spacing, ranges: np.ndarray) -> None:
    """Refuse rings that hold too many points, or none."""
    check_reach(spacing, ranges)
    if spacing.neighbours_within(ranges[0]) == 0:
        raise InputError(
            f"Next to no point has a neighbour within the first range, {ranges[0]:g}: the nearest "
            f"is about {spacing.to_neighbour(1):.2g} away. Check the ranges' unit, or leave them "
            "out to have them chosen."
        )


def _warn_of_far_sections(z: np.ndarray, ranges: np.ndarray, notes: list[str]) -> None:
    gaps = np.diff(np.unique(z))
    if len(gaps) and gaps.min() >= ranges[0]:
        announce(
            f"The {len(gaps) + 1:,} levels of z are at least {gaps.min():g} apart, so the first "
            f"ring ({ranges[0]:g}) holds only neighbours in the same section.",
            notes,
        )


def _account_for_unknowns(terms: tuple[str, ...], values: np.ndarray, notes: list[str]) -> None:
    unknown = np.isnan(values)
    names = some_of(
        dict.fromkeys(terms[n].partition("=")[0] for n in unknown.any(axis=0).nonzero()[0])
    )
    count = int(unknown.any(axis=1).sum())
    if count == len(values):
        raise InputError(f"No point has a value for all of {names}. Fill them, or leave some out.")
    if count:
        announce(
            f"{count:,} points have no value for {names}. Their own types are not modelled, but "
            "they still count as neighbours.",
            notes,
        )


def _check_size(layout: Layout) -> None:
    weights = (layout.terms + layout.types * layout.steps) * layout.types
    model = f"{layout.types} types, {layout.steps} ranges and {layout.terms - 1} covariates"
    cure = "Use fewer, or pool rare types with min_count and pool_rare (--min-count, --pool-rare)."
    if weights > MAX_WEIGHTS:
        raise InputError(f"{model} make {weights:,} weights; the limit is {MAX_WEIGHTS:,}. {cure}")
    needed = _COPIES * max(2 * weights**2, 8 * layout.size**2)
    room = resources(reuse=True).memory
    if not has_room(needed, room):
        raise InputError(
            f"{model} need about {(PROCESS_BYTES + needed) / 1e9:.1f} GB of memory in a process, "
            f"and the smallest can use {room / 1e9:.1f} GB. {cure}"
        )
