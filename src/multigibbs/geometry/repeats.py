"""Patterns that hold the same points, as two censuses of one plot do."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy  # which loads its sparse arrays on first use, so reading one table does without them

from multigibbs.geometry.pattern import Pattern

_SAMPLED = 200  # points of a small pattern, at least. All patterns are sampled at the same places
_MUCH_SHARED = 0.25
_FEWEST_SHARED = 8
# Images on one lattice share every place, and so some types by chance. Agreement must pass that
# by this much of the way to complete agreement.
_BEYOND_CHANCE = 0.5


def shared_shares(patterns: Sequence[Pattern]) -> scipy.sparse.csr_array:
    """Return the share of each pattern's points that recur in each other, where it is large.

    The shape is (N, N), with 1 on the diagonal. A point recurs if its place and type do.
    """
    rate = min(1, _SAMPLED / np.quantile([len(each) for each in patterns], 0.1))
    places, types = zip(*(_sample(each, rate) for each in patterns), strict=True)
    at_places = _holding(places)
    points = _holding([place ^ kind for place, kind in zip(places, types, strict=True)])
    sizes = np.maximum(points.sum(axis=1), 1)
    same = (points @ points.T).tocoo()
    enough = np.maximum(_MUCH_SHARED * np.minimum(sizes[same.row], sizes[same.col]), _FEWEST_SHARED)
    doubtful = (same.data >= enough) & (same.row != same.col)
    one = same.row[doubtful]
    other = same.col[doubtful]
    count = same.data[doubtful]
    if len(count):
        mixture = _holding(types, counting=True)
        mixture = mixture.toarray() / np.maximum(mixture.sum(axis=1), 1)[:, None]
        chance = (mixture @ mixture.T)[one, other]
        agreement = count / (at_places @ at_places.T).toarray()[one, other]
        count = count * (agreement >= np.minimum(chance + _BEYOND_CHANCE * (1 - chance), 1 - 1e-9))
    shares = scipy.sparse.csr_array((np.minimum(count / sizes[one], 1), (one, other)), same.shape)
    return shares + scipy.sparse.eye_array(len(patterns), format="csr")


def _sample(pattern: Pattern, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Return digests of some points' places and types."""
    places = pd.util.hash_array(pd.util.hash_array(pattern.x) ^ pattern.y.view(np.uint64))
    kept = places <= rate * 2.0**64
    types = pd.util.hash_array(np.array(pattern.type_names, object), categorize=False)
    return places[kept], types[pattern.codes[kept]]


def _holding(digests: Sequence[np.ndarray], counting: bool = False) -> scipy.sparse.csr_array:
    """Return which of all the distinct digests each pattern holds, or how often."""
    columns, distinct = pd.factorize(np.concatenate(digests))
    rows = np.repeat(np.arange(len(digests)), [len(each) for each in digests])
    shape = (len(digests), max(len(distinct), 1))
    counts = scipy.sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)
    return counts if counting else counts.sign()
