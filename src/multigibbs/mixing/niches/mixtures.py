"""The mixtures of a given number of niches: a start by k-means, then rounds of belief."""

import warnings
from typing import NamedTuple

import numpy as np

from multigibbs.mixing.niches.beliefs import Beliefs
from multigibbs.mixing.niches.lattice import Lattice
from multigibbs.runtime.seeds import stream

_ROUNDS = 15
_IMAGINED_POINTS = 5  # of the overall mixture, in every niche's
_CLUSTERED_POINTS = 4_000
_STARTS = 4  # of k-means


class Fitted(NamedTuple):
    """m niches, among n points of p types."""

    counts: np.ndarray  # (m, p) each niche's expected points
    heard: np.ndarray  # (n, m) each point's niche, as its neighbours alone tell it


def mixtures_of(counts: np.ndarray) -> np.ndarray:
    """Turn rows of counts by type into shares, none of them 0."""
    overall = counts.sum(axis=0) + 0.5
    padded = counts + _IMAGINED_POINTS * overall / overall.sum()
    return np.asarray(padded / padded.sum(axis=1, keepdims=True))


def fit_mixtures(lattice: Lattice, types: np.ndarray, counts: np.ndarray) -> Fitted:
    """Improve on some first ``counts``, shape (m, p). Points of the type code p are hidden."""
    beliefs = Beliefs(lattice, types, len(counts))
    for _ in range(_ROUNDS):
        counts = beliefs.sweep(mixtures_of(counts))
    return Fitted(counts, beliefs.heard)


class LocalShares:
    """The types' shares within two links of some points."""

    def __init__(self, lattice: Lattice, types: np.ndarray, type_count: int) -> None:
        from scipy.sparse import csr_array, eye_array

        count = len(types)
        links = (np.ones(len(lattice.back)), lattice.neighbours, lattice.starts)
        step = csr_array(links, (count, count)) + eye_array(count)
        chosen = stream(0, "clustered").permutation(count)[:_CLUSTERED_POINTS]
        of_type = eye_array(type_count + 1, type_count, format="csr")[types]
        around = (step[chosen] @ step @ of_type).toarray()
        self._roots = np.sqrt(around / around.sum(axis=1, keepdims=True).clip(1))
        self._of_type = of_type[chosen]

    def clustered(self, niches: int) -> np.ndarray:
        """Return the points by type in so many clusters of those shares, shape (m, p)."""
        from scipy.cluster.vq import kmeans2

        rng = stream(0, "niches", niches)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of an empty cluster, which starts as the overall mix
            tries = [kmeans2(self._roots, niches, minit="++", seed=rng) for _ in range(_STARTS)]
        errors = [((self._roots - centres[labels]) ** 2).sum() for centres, labels in tries]
        labels = tries[np.argmin(errors)][1]
        return np.asarray(np.eye(niches)[labels].T @ self._of_type)
