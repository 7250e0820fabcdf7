"""Permutation tests of whether loadings go with a trait."""

import numpy as np

_PERMUTATIONS = 9999
_AT_ONCE = 1000
_FEWEST_IN_A_CLASS = 8


def abundance_classes(counts: np.ndarray) -> np.ndarray:
    """Number each type's class, the commonest first. Each spans at least twofold and 8 types."""
    classes = np.zeros(len(counts), int)
    order = np.argsort(-counts, kind="stable")
    first = 0
    for place in range(len(order) - _FEWEST_IN_A_CLASS + 1):
        if place - first >= _FEWEST_IN_A_CLASS and 2 * counts[order[place]] < counts[order[first]]:
            first = place
            classes[order[place:]] += 1
    return classes


def rank_association(
    loadings: np.ndarray,
    trait: np.ndarray,
    categorical: bool,
    classes: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the association of a ``trait`` (n,) with ``loadings`` (n, R), and p-values, both (R,).

    Types are compared only within their ``classes``, since an abundant type's loadings are nearer
    zero whatever its traits. For numbers the association is a partial Spearman's correlation. For
    categories, given as codes, it is the root of the share of the ranks' variance between them.
    """
    from scipy.stats import rankdata  # slow to import, and few runs test traits

    ranks = _within(classes, rankdata(loadings, axis=0))
    basis = _indicators(trait) if categorical else _within(classes, rankdata(trait)[:, None])
    projections = basis.T @ ranks
    association = np.linalg.norm(projections, axis=0) if categorical else projections[0]
    return association, _p_values(ranks, basis, classes, rng)


def _p_values(
    ranks: np.ndarray, basis: np.ndarray, classes: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    observed = ((basis.T @ ranks) ** 2).sum(axis=0)
    as_large = np.ones(ranks.shape[1])
    basis = basis[np.argsort(classes, kind="stable")]
    for first in range(0, _PERMUTATIONS, _AT_ONCE):
        keys = classes + rng.random((min(_AT_ONCE, _PERMUTATIONS - first), len(classes)))
        shuffled = ((basis.T @ ranks[np.argsort(keys, axis=1)]) ** 2).sum(axis=1)
        as_large += (shuffled >= observed - 1e-12).sum(axis=0)
    return as_large / (_PERMUTATIONS + 1)


def _indicators(codes: np.ndarray) -> np.ndarray:
    """Return a column of unit length for each distinct code."""
    member = codes[:, None] == np.unique(codes)
    return member / np.sqrt(member.sum(axis=0))


def _within(classes: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Take each class's mean off columns of ranks, and scale what is left to unit length."""
    indicators = _indicators(classes)
    centred = ranks - indicators @ (indicators.T @ ranks)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 0.1)
