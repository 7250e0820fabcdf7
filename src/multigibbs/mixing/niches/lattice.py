"""The graph on which niches lie: each point is joined to its nearest few, both ways."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from multigibbs.runtime.seeds import stream

NEAREST = 6
_NUDGE = 1e-7  # of the pattern's extent


class Lattice(NamedTuple):
    """The links of n points. Those of the u-th are entries ``starts[u]:starts[u + 1]``."""

    starts: np.ndarray  # (n + 1,) int64
    neighbours: np.ndarray  # int64
    back: np.ndarray  # int64: the entry of the same link, seen from its other end


def join_nearest(points: np.ndarray) -> Lattice:
    """Link points of shape (n, 2) or (n, 3)."""
    from scipy.spatial import KDTree

    count = len(points)
    # Ties are broken at random, or a grid would lean one way and a pile would have hubs.
    nudges = stream(0, "ties").random(points.shape) * _NUDGE * (np.ptp(points, axis=0).max() or 1)
    points = points + nudges
    ranks = np.arange(2, min(NEAREST + 1, count) + 1)
    nearest = KDTree(points, balanced_tree=False, compact_nodes=False).query(points, ranks)[1]
    own = np.repeat(np.arange(count), len(ranks))
    other = nearest.ravel()
    links = np.sort(np.concatenate([own * count + other, other * count + own]))
    links = links[np.diff(links, prepend=-1) > 0]
    first, second = np.divmod(links, count)
    return Lattice(
        np.searchsorted(first, np.arange(count + 1)), second, np.argsort(second, kind="stable")
    )


def side_by_side(lattices: Sequence[Lattice]) -> Lattice:
    """Make one graph of several, with no link between them."""
    starts = [np.zeros(1, np.int64)]
    neighbours = []
    back = []
    points = 0
    links = 0
    for each in lattices:
        starts.append(each.starts[1:] + links)
        neighbours.append(each.neighbours + points)
        back.append(each.back + links)
        points += len(each.starts) - 1
        links += len(each.back)
    return Lattice(np.concatenate(starts), np.concatenate(neighbours), np.concatenate(back))


def by_place(points: np.ndarray) -> np.ndarray:
    """Return an order of the points that does not depend on that of the table's rows."""
    return np.lexsort(points.T[::-1])
