"""A study's patterns as the two models take them, and what they hand back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from multigibbs.geometry.pattern import Pattern
from multigibbs.geometry.study import types_of
from multigibbs.runtime.store import Arrays
from multigibbs.statistics.evidence import Evidence


@dataclass(frozen=True)
class Members:
    """The N patterns that are fitted, and the p types that they have among them."""

    patterns: Mapping[str, Pattern]

    @cached_property
    def type_names(self) -> tuple[str, ...]:
        """Sorted, as each pattern's own are."""
        return types_of(self.patterns)[0]

    @cached_property
    def codes(self) -> list[np.ndarray]:
        """For each pattern, its types' places among the study's."""
        place = {name: n for n, name in enumerate(self.type_names)}
        return [
            np.array([place[name] for name in each.type_names], np.intp)
            for each in self.patterns.values()
        ]

    @cached_property
    def counts(self) -> np.ndarray:
        """Each type's points in each pattern, shape (N, p)."""
        return self.by_type([each.counts for each in self.patterns.values()])

    @cached_property
    def ends(self) -> tuple[np.ndarray, ...]:
        """Each of the study's unordered pairs' two types."""
        return np.triu_indices(len(self.type_names))

    @cached_property
    def pair_of(self) -> np.ndarray:
        """The study's pair of two types, shape (p, p)."""
        i, j = self.ends
        pairs = np.empty((len(self.type_names),) * 2, np.int64)
        pairs[i, j] = pairs[j, i] = np.arange(len(i))
        return pairs

    @cached_property
    def pairs(self) -> list[np.ndarray]:
        """For each pattern, its unordered pairs' places among the study's."""
        return [self.pair_of[np.ix_(c, c)][np.triu_indices(len(c))] for c in self.codes]

    def by_type(self, counts: Sequence[np.ndarray]) -> np.ndarray:
        """Put each pattern's counts of its own types among the study's, shape (N, p)."""
        table = np.zeros((len(counts), len(self.type_names)), np.int64)
        for row, codes, own in zip(table, self.codes, counts, strict=True):
            row[codes] = own
        return table


class Fits(NamedTuple):
    """What a model found, as entries: one for each pair in each pattern that has it."""

    pattern: np.ndarray  # (entries,)
    pair: np.ndarray  # (entries,) among the study's
    evidence: Evidence
    directions: np.ndarray  # (2, K) the weightings of the rings that are tested, near and far
    own_kind_bias: float  # a type of n points loses this / n of its own close pairs
    shortfall: float
    variance: np.ndarray | None = None  # (entries, K, K), of the Gibbs model's scores

    @classmethod
    def of(
        cls,
        found: Sequence[Arrays],
        pairs: Sequence[np.ndarray],
        directions: np.ndarray,
        own_kind_bias: float,
    ) -> "Fits":
        """Join the patterns' records. Each has its own ``pairs``, among those given for it."""
        joined = {
            key: np.concatenate([each[key] for each in found])
            for key in (*Evidence._fields, "variance")
            if key in found[0]
        }
        own = [among[each["pairs"]] for each, among in zip(found, pairs, strict=True)]
        return cls(
            np.repeat(np.arange(len(own)), [len(each) for each in own]),
            np.concatenate(own),
            Evidence(*(joined[key] for key in Evidence._fields)),
            directions,
            own_kind_bias,
            float(np.max([each["shortfall"] for each in found])),
            joined.get("variance"),
        )


def first_ring_and_all(ring_scales: np.ndarray) -> np.ndarray:
    """Return the two weightings that suit rings which a user chose, shape (2, K)."""
    return np.array([np.eye(len(ring_scales))[0], ring_scales])
