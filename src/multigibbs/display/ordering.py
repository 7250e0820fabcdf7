"""Orders in which to show the types."""

import numpy as np

from multigibbs.display.analysis import Analysis
from multigibbs.display.verdicts import MIXED, NEGATIVE, POSITIVE, Verdicts
from multigibbs.errors import InputError


def type_order(analysis: Analysis, found: Verdicts, order: str) -> np.ndarray:
    """Return the types that an order places, and then the rest from the most abundant down."""
    by_abundance = np.argsort(-analysis.data["count"].values, kind="stable")
    if order == "abundance":
        placed = by_abundance
    elif order == "name":
        placed = np.sort(by_abundance)
    elif order == "cluster":
        placed = alike_together(found.matrix)
    elif order == "guild":
        placed = np.concatenate([np.zeros(0, int), *analysis.guilds()])
    else:
        raise InputError(
            f"order={order!r} is unknown. Choose 'abundance', 'cluster', 'guild' or 'name'."
        )
    return np.concatenate([placed, by_abundance[~np.isin(by_abundance, placed)]])


def alike_together(matrix: np.ndarray) -> np.ndarray:
    """Return the types that have any partner, with those that have the same ones together."""
    from scipy.cluster import hierarchy

    signed = np.select([matrix == POSITIVE, matrix == MIXED, matrix == NEGATIVE], [1, 0.3, -1])
    signed = (signed + signed.T) / 2
    np.fill_diagonal(signed, 0)
    linked = np.flatnonzero(signed.any(axis=1))
    np.fill_diagonal(signed, 1)
    if len(linked) > 2:
        tree = hierarchy.linkage(signed[linked], "average", "cosine", optimal_ordering=True)
        linked = linked[hierarchy.leaves_list(tree)]
    return linked
