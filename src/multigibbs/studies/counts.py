"""Each pair's close pairs, seen and expected, added up over any sets of patterns."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from multigibbs.mixing.pair_tests import p_values_of
from multigibbs.schema.mixing import FEWEST_POINTS
from multigibbs.studies.members import Fits, Members

_DOUBT = 2.0
_SHRINKING = 3.0  # close pairs, so that a nearly empty pattern is not the extreme one


class ClosePairs(NamedTuple):
    """Counts of G pairs in n sets of patterns, along R weightings of the rings."""

    observed: np.ndarray  # (R, G, n)
    expected: np.ndarray

    def where(self, kept: np.ndarray) -> "ClosePairs":
        """Return the counts that a mask (G, n) marks, and zeros for the rest."""
        return ClosePairs(self.observed * kept, self.expected * kept)

    def take(
        self, pairs: np.ndarray | slice, sets: np.ndarray | slice = slice(None)
    ) -> "ClosePairs":
        """Return some of the pairs and sets."""
        return ClosePairs(self.observed[:, pairs][:, :, sets], self.expected[:, pairs][:, :, sets])

    @property
    def holding(self) -> np.ndarray:
        """Which sets say anything of each pair, shape (G, n)."""
        return np.asarray((self.expected > 0).any(axis=0))

    @property
    def size(self) -> np.ndarray:
        """Each pair's close pairs in all, seen or expected if that is more, shape (G,)."""
        return np.asarray(
            np.maximum(self.observed.sum(axis=2), self.expected.sum(axis=2)).max(axis=0)
        )


class Sums(NamedTuple):
    """The counts of the measured pairs in n sets of patterns."""

    tested: ClosePairs  # along the two directions
    by_ring: ClosePairs
    points: np.ndarray  # (n, p)
    enough: np.ndarray  # (G, n) where both types have enough points

    def for_regression(self) -> tuple[ClosePairs, ClosePairs]:
        """Return both tables without the sets that have few points of a type.

        A handful of cells that lie together has a huge ratio, for no reason but their rarity.
        """
        return self.tested.where(self.enough), self.by_ring.where(self.enough)


@dataclass(frozen=True)
class Counts:
    """The entries of the G pairs that can be tested and that some pattern has."""

    members: Members
    measured: np.ndarray  # (G,) their places among the study's pairs
    kept: np.ndarray  # (entries,) among those of the fits
    pattern: np.ndarray  # (entries,)
    place: np.ndarray  # (entries,) in `measured`
    observed: np.ndarray  # (entries, 2 + K): along the two directions, then by ring
    expected: np.ndarray

    @classmethod
    def of(cls, members: Members, fits: Fits, testable: np.ndarray) -> "Counts":
        """Count close pairs, for the study's pairs that a mask marks."""
        both = fits.evidence.along(fits.directions), fits.evidence.by_ring()
        observed, expected = map(np.hstack, zip(*both, strict=True))
        _allow_for_few_points(members, fits, observed, expected)
        kept = np.flatnonzero(testable[fits.pair] & expected[:, :2].any(axis=1))
        measured, place = np.unique(fits.pair[kept], return_inverse=True)
        return cls(
            members, measured, kept, fits.pattern[kept], place, observed[kept], expected[kept]
        )

    @property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The measured pairs' two types."""
        i, j = self.members.ends
        return i[self.measured], j[self.measured]

    def beyond_doubt(self) -> "Counts":
        """Move what a type's tests with itself expect towards what is seen, by up to 2 / n.

        So much of the bias that `_allow_for_few_points` removes may remain, either way.
        """
        i, j = (each[self.place] for each in self.ends)
        doubt = (i == j) * _DOUBT / (self.members.counts[self.pattern, i] + _DOUBT)
        expected = self.expected.copy()
        for seen, due in zip(self.observed.T[:2], expected.T, strict=False):
            excess, room = (np.bincount(self.place, each) for each in (seen - due, doubt * due))
            due *= 1 + doubt * (excess / np.maximum(room, 1e-12)).clip(-1, 1)[self.place]
        return replace(self, expected=expected)

    def summed(self, sets: np.ndarray, weights: np.ndarray) -> Sums:
        """Add up the patterns, each with its weight, in the set that it is given. Both are (N,)."""
        shape = (len(self.measured), sets.max() + 1)
        cells = self.place * shape[1] + sets[self.pattern]
        scale = weights[self.pattern]
        observed, expected = (
            np.array(
                [np.bincount(cells, scale * each, np.prod(shape)) for each in counts.T], float
            ).reshape(counts.shape[1], *shape)
            for counts in (self.observed, self.expected)
        )
        points = np.zeros((shape[1], len(self.members.type_names)))
        np.add.at(points, sets, weights[:, None] * self.members.counts)
        i, j = self.ends
        enough = np.minimum(points.T[i], points.T[j]).round() >= FEWEST_POINTS
        return Sums(
            ClosePairs(observed[:2], expected[:2]),
            ClosePairs(observed[2:], expected[2:]),
            points,
            enough,
        )

    def pooled_p_values(self, weights: np.ndarray) -> np.ndarray:
        """Add up all patterns under ``weights``, (N,), and test the counts as one pattern's."""
        observed, expected = self.summed(np.zeros(len(weights), int), weights).tested
        return p_values_of(observed[:, :, 0].T, expected[:, :, 0].T)

    def extremes(self) -> np.ndarray:
        """Return the patterns where each pair's first ring is lowest and highest, shape (G, 2)."""
        ratio = (self.observed[:, 0] + _SHRINKING) / (self.expected[:, 0] + _SHRINKING)
        order = np.lexsort((ratio, self.place))
        entries = np.bincount(self.place)
        ends = np.column_stack([entries.cumsum() - entries, entries.cumsum() - 1])
        return np.asarray(self.pattern[order[ends]])


def _allow_for_few_points(
    members: Members, fits: Fits, observed: np.ndarray, expected: np.ndarray
) -> None:
    """Lower what is expected of a type with itself, in place. A single point has no pair at all.

    Where some of its n points happen to lie together, the fit lowers the type's intercept, and the
    pattern counts for less. Over many patterns that looks like repulsion, in proportion to 1 / n.
    """
    i, j = (each[fits.pair] for each in members.ends)
    points = members.counts[fits.pattern, i][i == j, None]
    bias = np.full(expected.shape[1], fits.own_kind_bias / 2)
    bias[[0, 2]] = fits.own_kind_bias  # the columns of the first ring alone
    observed[i == j] *= points > 1
    expected[i == j] *= (points > 1) * points / (points + bias)
