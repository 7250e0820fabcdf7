"""The niches' mixtures of types, and how many niches there are.

The number is chosen by hiding some points' types and predicting them. A point's own type would
otherwise come back to it round the graph's loops, and even shuffled types would seem to gain.
"""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from multigibbs.mixing.niches.beliefs import Beliefs
from multigibbs.mixing.niches.lattice import Lattice, join_nearest, side_by_side
from multigibbs.mixing.niches.sample import Typed
from multigibbs.runtime.seeds import stream
from multigibbs.runtime.store import Arrays
from multigibbs.schema.mixing import FEWEST_POINTS
from multigibbs.schema.niches import MOST_CHOSEN

# Compartments show with two niches or three. The clumps of single types show only with many.
_FIRST_TRIED = (2, 3)
_THEN_TRIED = (4, 5, 6, MOST_CHOSEN)
_HIDDEN_ONE_IN = 5
_LEAST_GAIN = 0.02  # in the log probability of a hidden point's type
_LEAST_Z = 2.0
_GOOD_ENOUGH = 0.95  # of the best gain
_ROUNDS = 20
_IMAGINED_POINTS = 5  # of the overall mixture, in every niche's
_SMOOTHINGS = 2  # of the local shares from which k-means starts
_CLUSTERED_POINTS = 4_000
_NEVER_TOGETHER = 0.25  # added to a ratio of co-occurrence, so that 0 has a logarithm


class Niches(NamedTuple):
    """What was learnt of m niches, among p types. There may be none."""

    counts: np.ndarray  # (m, p): the sample's expected points
    are_clear: np.ndarray  # (): whether the points show any, however many were asked for

    @property
    def mixtures(self) -> np.ndarray:
        """Each niche's shares of the types, shape (m, p)."""
        return _mixtures_of(self.counts)

    def sharing(self) -> np.ndarray:
        """Return how much more than other pairs each two types share niches, shape (p, p)."""
        mixtures = self.mixtures
        sizes = self.counts.sum(axis=1) / self.counts.sum()
        overall = sizes @ mixtures
        ratio = (mixtures.T * sizes) @ mixtures / np.outer(overall, overall)
        logs = np.log(ratio + _NEVER_TOGETHER)
        by_type = logs.mean(axis=0)
        return np.asarray(logs - by_type - by_type[:, None] + logs.mean())


def learn(sample: Sequence[Typed], type_count: int, wanted: int | None) -> Arrays:
    """Return the fields of `Niches`: as many as are ``wanted``, or as the points show."""
    lattice = side_by_side([join_nearest(each.points) for each in sample])
    types = np.concatenate([each.types for each in sample])
    patterns = np.repeat(np.arange(len(sample)), [len(each.types) for each in sample])
    trial = _Trial(lattice, types, patterns, type_count)
    gains = {count: trial.gains(count) for count in _FIRST_TRIED}
    are_clear = any(map(_is_clear, gains.values()))
    counts = np.zeros((0, type_count))
    if wanted or are_clear:
        counts = _Learner(lattice, types, type_count).fit(wanted or _choose(trial, gains))[0]
    return Niches(counts, np.array(are_clear))._asdict()


def _is_clear(gains: np.ndarray) -> bool:
    is_sure = gains.mean() > _LEAST_Z * _error_of_mean(gains)
    return bool(is_sure and gains.mean() > _LEAST_GAIN and len(gains) >= FEWEST_POINTS)


def _choose(trial: "_Trial", gains: dict[int, np.ndarray]) -> int:
    """Try more niches until two in a row have not been worth it."""
    for count in _THEN_TRIED:
        gains[count] = trial.gains(count)
        if _fewest_that_do(gains) not in list(gains)[-2:]:
            break
    return _fewest_that_do(gains)


def _fewest_that_do(gains: dict[int, np.ndarray]) -> int:
    """Return the fewest niches that gain nearly as much as any, or within chance of that."""
    best = max(gains.values(), key=np.mean)
    slack = (1 - _GOOD_ENOUGH) * best.mean()
    return next(
        count
        for count, own in gains.items()
        if best.mean() - own.mean() <= max(slack, _error_of_mean(best - own))
    )


def _error_of_mean(values: np.ndarray) -> float:
    return float(values.std() / np.sqrt(len(values)))


def _mixtures_of(counts: np.ndarray) -> np.ndarray:
    overall = counts.sum(axis=0) + 0.5
    padded = counts + _IMAGINED_POINTS * overall / overall.sum()
    return np.asarray(padded / padded.sum(axis=1, keepdims=True))


class _Learner:
    """Fits any number of niches to one graph. Points of the code ``type_count`` are hidden."""

    def __init__(self, lattice: Lattice, types: np.ndarray, type_count: int) -> None:
        self._lattice = lattice
        self._types = types
        self._type_count = type_count

    def fit(self, niches: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the niches' expected points, (m, p), and what each point hears of its, (n, m)."""
        beliefs = Beliefs(self._lattice, self._types, niches)
        counts = self._first_counts(niches)
        for _ in range(_ROUNDS):
            counts = beliefs.sweep(_mixtures_of(counts))
        return counts, beliefs.heard

    def _first_counts(self, niches: int) -> np.ndarray:
        from scipy.cluster.vq import kmeans2

        which, shares = self._local_shares
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of an empty cluster, which starts as the overall mix
            labels = kmeans2(shares, niches, minit="++", seed=stream(0, "niches", niches))[1]
        counts = np.zeros((niches, self._type_count + 1))
        np.add.at(counts, (labels, self._types[which]), 1)
        return counts[:, :-1]

    @cached_property
    def _local_shares(self) -> tuple[np.ndarray, np.ndarray]:
        """Some points, and the roots of the types' shares round them."""
        from scipy.sparse import csr_array, eye_array

        count = len(self._types)
        starts, neighbours, _ = self._lattice
        step = csr_array((np.ones(len(neighbours)), neighbours, starts), (count, count))
        step += eye_array(count)
        which = stream(0, "clustered").permutation(count)[:_CLUSTERED_POINTS]
        reached = step[which]
        for _ in range(_SMOOTHINGS - 1):
            reached = reached @ step
        of_type = eye_array(self._type_count + 1, self._type_count, format="csr")[self._types]
        around = (reached @ of_type).toarray()
        return which, np.sqrt(around / around.sum(axis=1, keepdims=True).clip(1))


class _Trial:
    """Hides some points' types, to see how well the niches of the rest predict them."""

    def __init__(
        self, lattice: Lattice, types: np.ndarray, patterns: np.ndarray, type_count: int
    ) -> None:
        hidden = stream(0, "hidden").permutation(len(types)) % _HIDDEN_ONE_IN == 0
        self._hidden = hidden
        self._types = types[hidden]
        self._patterns = patterns
        self._learner = _Learner(lattice, np.where(hidden, type_count, types), type_count)
        seen = np.zeros((patterns.max() + 1, type_count))
        np.add.at(seen, (patterns[~hidden], types[~hidden]), 1)
        self._shares = _mixtures_of(seen)

    def gains(self, niches: int) -> np.ndarray:
        """Return what each hidden point gains in log probability, over its pattern's own shares.

        Predictions are rescaled to those shares. So patterns that differ only in how much they
        hold of each type gain nothing.
        """
        counts, heard = self._learner.fit(niches)
        mixtures = _mixtures_of(counts)
        in_patterns = np.column_stack([np.bincount(self._patterns, each) for each in heard.T])
        patterns = self._patterns[self._hidden]
        ratios = (heard[self._hidden] @ mixtures) / (in_patterns @ mixtures)[patterns]
        totals = (ratios * self._shares[patterns]).sum(axis=1)
        return np.asarray(np.log(ratios[np.arange(len(ratios)), self._types] / totals))
