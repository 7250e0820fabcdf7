"""Permutation tests of whether loadings go with a trait."""

import numpy as np
from scipy.stats import rankdata

_PERMUTATIONS, _AT_ONCE = 9999, 1000


def rank_association(
    loadings: np.ndarray, trait: np.ndarray, categorical: bool, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the association of a ``trait`` (n,) with ``loadings`` (n, R), and p-values, both (R,).

    For numbers it is Spearman's correlation. For categories, given as codes from 0, it is the root
    of the share of the ranks' variance that lies between them, which has no sign.
    """
    ranks = _centred_unit(rankdata(loadings, axis=0))
    if categorical:
        member = trait[:, None] == np.unique(trait)
        basis = member / np.sqrt(member.sum(axis=0))
    else:
        basis = _centred_unit(rankdata(trait)[:, None])
    projections = basis.T @ ranks
    explained, as_large = (projections**2).sum(axis=0), np.ones(ranks.shape[1])
    for first in range(0, _PERMUTATIONS, _AT_ONCE):
        orders = np.tile(np.arange(len(trait)), (min(_AT_ONCE, _PERMUTATIONS - first), 1))
        shuffled = ((basis.T @ ranks[rng.permuted(orders, axis=1)]) ** 2).sum(axis=1)
        as_large += (shuffled >= explained - 1e-12).sum(axis=0)
    association = np.sqrt(explained) if categorical else projections[0]
    return association, as_large / (_PERMUTATIONS + 1)


def _centred_unit(columns: np.ndarray) -> np.ndarray:
    centred = columns - columns.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
