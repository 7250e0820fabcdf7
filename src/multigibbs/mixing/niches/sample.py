"""The points from which niches are learnt: all of them, or patches from all over."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from multigibbs.mixing.niches.lattice import by_place
from multigibbs.runtime.seeds import stream

SAMPLE_POINTS = 65_536
_PATCH_POINTS = 768  # at most, and at least half: some 25 cells across, so most hold a border


class Typed(NamedTuple):
    """Some points of one pattern. In a study, the codes are among the types of all patterns."""

    points: np.ndarray  # (n, 2 or 3)
    types: np.ndarray  # (n,)

    def take(self, which: np.ndarray) -> "Typed":
        """Return some of them."""
        return Typed(self.points[which], self.types[which])


def sample_of(patterns: Sequence[Typed]) -> list[Typed]:
    """Return about `SAMPLE_POINTS` points at most, pattern by pattern, in order of place."""
    sample = []
    for number, patches in _chosen_patches([len(each.types) for each in patterns]):
        whole = patterns[number].take(by_place(patterns[number].points))
        sample.append(whole.take(_points_in(patches, whole.points)))
    return sample


def _patch_count(points: int) -> int:
    count = 1
    while points > count * _PATCH_POINTS:
        count *= 2
    return count


def _chosen_patches(sizes: list[int]) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each pattern that has a chosen patch, with a mask of its patches."""
    counts = [_patch_count(size) for size in sizes]
    patch_sizes = np.repeat(np.divide(sizes, counts), counts)
    order = stream(0, "patches").permutation(len(patch_sizes))
    chosen = np.empty(len(order), bool)
    chosen[order] = patch_sizes[order].cumsum() <= SAMPLE_POINTS
    for number, own in enumerate(np.split(chosen, np.cumsum(counts)[:-1])):
        if own.any():
            yield number, own


def _points_in(chosen: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A k-d tree halves the points again and again, so runs of its order are compact patches."""
    from scipy.spatial import KDTree

    if chosen.all():
        return np.arange(len(points))
    order = KDTree(points, leafsize=_PATCH_POINTS // 2).indices
    patch = np.arange(len(points)) * len(chosen) // len(points)
    return np.sort(order[chosen[patch]])
