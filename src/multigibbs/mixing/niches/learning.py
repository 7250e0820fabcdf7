"""Whether there are niches, and how many.

That is decided by hiding some points' types and predicting them. A point's own type would
otherwise come back to it round the graph's loops, and even shuffled types would seem to gain.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from multigibbs.mixing.niches.lattice import Lattice, join_nearest, side_by_side
from multigibbs.mixing.niches.mixtures import Fitted, LocalShares, fit_mixtures, mixtures_of
from multigibbs.mixing.niches.sample import Typed
from multigibbs.runtime.seeds import stream
from multigibbs.runtime.store import Arrays
from multigibbs.schema.mixing import FEWEST_POINTS
from multigibbs.schema.niches import MOST_CHOSEN

_TO_BE_CLEAR = (2, 3)  # compartments show with so few, and the clumps of single types do not
_ALWAYS_TRIED = (2, 3, 4, 5, 6, 8)
_TRIED_IF_NEEDED = (10, MOST_CHOSEN)
_HIDDEN_ONE_IN = 5
_LEAST_GAIN = 0.02  # in the log probability of a hidden point's type
_LEAST_Z = 2.0
_GOOD_ENOUGH = 0.95  # of the best gain
_NEVER_TOGETHER = 0.25  # added to a ratio of co-occurrence, so that 0 has a logarithm


class Niches(NamedTuple):
    """What was learnt of m niches, among p types. There may be none."""

    counts: np.ndarray  # (m, p): the sample's expected points
    are_clear: np.ndarray  # (): whether the points show any, however many were asked for

    @property
    def mixtures(self) -> np.ndarray:
        """Each niche's shares of the types, shape (m, p)."""
        return mixtures_of(self.counts)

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
    are_clear = any(_is_clear(trial.gains_within_patterns(count)) for count in _TO_BE_CLEAR)
    counts = np.zeros((0, type_count))
    if wanted or are_clear:
        start = trial.fitted(wanted or _chosen_number(trial)).counts
        counts = fit_mixtures(lattice, types, start).counts
    return Niches(counts, np.array(are_clear))._asdict()


def _is_clear(gains: np.ndarray) -> bool:
    is_sure = gains.mean() > _LEAST_Z * _error_of_mean(gains)
    return bool(is_sure and gains.mean() > _LEAST_GAIN and len(gains) >= FEWEST_POINTS)


def _chosen_number(trial: "_Trial") -> int:
    gains = {count: trial.gains(count) for count in _ALWAYS_TRIED}
    for count in _TRIED_IF_NEEDED:
        if _fewest_that_do(gains) == max(gains):
            gains[count] = trial.gains(count)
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


class _Trial:
    """Hides some points' types, to see how well the niches of the rest predict them."""

    def __init__(
        self, lattice: Lattice, types: np.ndarray, patterns: np.ndarray, type_count: int
    ) -> None:
        self._lattice = lattice
        self._patterns = patterns
        self._hidden = stream(0, "hidden").permutation(len(types)) % _HIDDEN_ONE_IN == 0
        self._truth = types[self._hidden]
        self._shown = np.where(self._hidden, type_count, types)
        self._local_shares = LocalShares(lattice, self._shown, type_count)
        self._counts = np.zeros((patterns.max() + 1, type_count))
        np.add.at(self._counts, (patterns[~self._hidden], types[~self._hidden]), 1)
        self._fits: dict[int, Fitted] = {}

    def fitted(self, niches: int) -> Fitted:
        """Fit so many niches to the types that are shown."""
        if niches not in self._fits:
            start = self._local_shares.clustered(niches)
            self._fits[niches] = fit_mixtures(self._lattice, self._shown, start)
        return self._fits[niches]

    def gains(self, niches: int) -> np.ndarray:
        """Return what each hidden point gains in log probability, over the overall shares."""
        as_one = np.zeros_like(self._patterns)
        return self._gains(niches, as_one, self._counts.sum(axis=0, keepdims=True))

    def gains_within_patterns(self, niches: int) -> np.ndarray:
        """Return what it gains over its own pattern's, so that unlike patterns are not enough."""
        return self._gains(niches, self._patterns, self._counts)

    def _gains(self, niches: int, sets: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Rescale the predictions to the ``counts`` by type of some ``sets`` of points."""
        fitted = self.fitted(niches)
        mixtures = mixtures_of(fitted.counts)
        in_sets = np.column_stack([np.bincount(sets, each) for each in fitted.heard.T])
        own_set = sets[self._hidden]
        ratios = fitted.heard[self._hidden] @ mixtures / (in_sets @ mixtures)[own_set]
        totals = (ratios * mixtures_of(counts)[own_set]).sum(axis=1)
        return np.asarray(np.log(ratios[np.arange(len(ratios)), self._truth] / totals))
