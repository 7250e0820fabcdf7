"""How far apart a pattern's points are, whatever their types, judged from a sample of them."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from dask.utils import format_bytes

from multigibbs.errors import InputError
from multigibbs.geometry.window import Window
from multigibbs.runtime.resources import PROCESS_BYTES, has_room
from multigibbs.runtime.seeds import stream

MAX_NEIGHBOURS = 1_000
_SAMPLE = 2_000
_STRIDE = 256  # a clump whose pairs take gigabytes has dozens of times as many points
# Four neighbours are those in contact, and fourteen take in the next layer.
NEIGHBOURS_IN_RINGS = (4, 14)
_COMPARED = 6  # the neighbour that gives a point's local spacing
_CLOSE_BY_CHANCE = 0.25
_BEYOND_CHANCE = 8  # a disc that should hold so many points is empty once in 3,000 times


class Spacing:
    """Questions about points of shape (n, 2) or (n, 3)."""

    def __init__(self, points: np.ndarray) -> None:
        self._points = points
        chosen = stream(0, "spacing").choice(len(points), min(len(points), _SAMPLE), replace=False)
        self._sample = points[chosen]

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._points, balanced_tree=False, compact_nodes=False)

    def to_neighbour(self, rank: int) -> float:
        """Return the median distance to the rank-th neighbour, where that is not 0."""
        distances = self._tree.query(self._sample, [min(rank + 1, len(self._points))])[0]
        return float(np.median(distances[distances > 0])) if distances.any() else 0.0

    def neighbours_within(self, distance: float) -> float:
        """Return the mean number of other points within a distance."""
        counts = self._tree.query_ball_point(self._sample, distance, return_length=True)
        return float(counts.mean() - 1)

    def pairs_by_place(self, distance: float) -> tuple[np.ndarray, np.ndarray]:
        """Return some points, and the ordered pairs within a distance that each stands for.

        They are taken at even steps through the tree, so unlike a random sample they miss no clump.
        """
        count = len(self._points)
        taken = min(count, max(_STRIDE, count // _STRIDE))
        sample = self._points[self._tree.indices[(2 * np.arange(taken) + 1) * count // (2 * taken)]]
        neighbours = self._tree.query_ball_point(sample, distance, return_length=True) - 1
        return sample, neighbours * (count / taken)

    def share_within(self, distance: float) -> float:
        """Return the mean share of all other points that lie within a distance."""
        return self.neighbours_within(distance) / max(len(self._points) - 1, 1)

    def is_crowded(self, distance: float) -> bool:
        """Tell whether most points have over `MAX_NEIGHBOURS` within a distance."""
        found = self._tree.query(self._sample[:25], [MAX_NEIGHBOURS + 2])[0]
        return bool(np.median(found) <= distance)

    def two_ranges(self, most_share: float = 1.0) -> np.ndarray:
        """Return ranges that hold about `NEIGHBOURS_IN_RINGS`, or zeros if most points coincide.

        The second is shortened, if it can be, to hold at most ``most_share`` of all points.
        """
        inner, outer = NEIGHBOURS_IN_RINGS
        first = _rounded_up(self.to_neighbour(inner))
        for rank in range(outer, inner + 1, -1):
            second = _rounded_up(self.to_neighbour(rank))
            if most_share >= 1 or self.share_within(second) <= most_share:
                break
        return np.array([first, second if second > first else 2 * first])

    def closeness(self) -> float:
        """Return how common close neighbours are in a plane: 1 by chance, and near 0 if packed.

        Each point is judged by its own surroundings, so holes and uneven density hardly matter.
        """
        nearest, further = self._tree.query(self._sample, [2, _COMPARED + 1])[0].T
        # By chance, the ratio of the two discs' areas is the least of _COMPARED - 1 uniforms.
        limit = 1 - (1 - _CLOSE_BY_CHANCE) ** (1 / (_COMPARED - 1))
        return float((nearest**2 <= limit * further**2).mean() / _CLOSE_BY_CHANCE)

    def empty_share(self, window: Window) -> float:
        """Return the share of a window that is further from every point than chance explains."""
        probes = window.uniform(_SAMPLE, stream(0, "probes"))
        return float((self._tree.query(probes)[0] > self.to_neighbour(_BEYOND_CHANCE)).mean())


def check_reach(spacing: Spacing, ranges: np.ndarray) -> None:
    """Refuse rings that hold too many points to list, as when their unit is wrong."""
    if spacing.is_crowded(ranges[-1]):
        raise InputError(
            f"Most points have over {MAX_NEIGHBOURS:,} neighbours within {ranges[-1]:g}, which is "
            f"the limit. Their nearest is about {spacing.to_neighbour(1):.2g} away. Check the "
            "ranges' unit, or shorten them."
        )


def require_room(pairs: int, pair_bytes: int, memory: int, within: str) -> None:
    """Refuse to list more pairs of neighbours than a process has the memory for."""
    if not has_room(pairs * pair_bytes, memory):
        needed = PROCESS_BYTES + pairs * pair_bytes
        raise InputError(
            f"Listing about {pairs:,} neighbours within {within} passes the limit of memory: it "
            f"takes {format_bytes(needed)}, and a process can use {format_bytes(memory)}. Keep to "
            f"the limit of {MAX_NEIGHBOURS:,} neighbours a point: look for points that are piled "
            "up in one place, or shorten the ranges. Or use more memory or fewer threads."
        )


def _rounded_up(distance: float) -> float:
    """Give two figures. Rounding up keeps a lattice's nearest neighbours within the range."""
    if distance == 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(distance)) - 1)
    return float(f"{math.ceil(distance / unit + 1e-6) * unit:.2g}")
