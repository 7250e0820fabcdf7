"""One simulated type against the fixed ones: its observed and simulated curves."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from multigibbs.envelope.counting import Ruler, Targets, count_replicates
from multigibbs.envelope.curves import as_targets, count_members, k_from_sums, slots
from multigibbs.envelope.distances import Distances
from multigibbs.envelope.intensity import Sampler
from multigibbs.envelope.nulls import Null
from multigibbs.geometry.neighbours import NeighbourGrid, sort_into_grid
from multigibbs.geometry.pattern import Pattern
from multigibbs.geometry.window import Window
from multigibbs.runtime.seeds import streams

_BYTES_PER_CALL = 500_000

# From replicates' generators to their sums of pairs, shape (replicates, fixed types, B + 1).
_Counter = Callable[[Iterable[np.random.Generator]], np.ndarray]


@dataclass(frozen=True)
class Comparison:
    """The pairs in which type ``j`` is simulated."""

    pattern: Pattern
    distances: Distances
    ruler: Ruler
    j: int
    fixed: np.ndarray  # the types held fixed against it, in order
    bandwidth: float
    seed: int
    sampler: list[Sampler] = field(default_factory=list)  # made once, and shared by `against`

    @property
    def own_points(self) -> np.ndarray:
        """The simulated type's local points, shape (n, 2)."""
        return self.pattern.xy[self.pattern.codes == self.j]

    def observed(self) -> np.ndarray:
        """Return the data's curves, float32 of shape (fixed types, R)."""
        order, targets = as_targets(self.pattern.xy, self._rows(), self.ruler)
        members = np.flatnonzero(self.pattern.codes[order] == self.j)
        return self._curves(self._count_members(members, targets))

    def simulated(self, null: Null, replicates: range) -> np.ndarray:
        """Return some replicates' curves, float32 of shape (replicates, fixed types, R)."""
        if null.make_sampler is None:
            return self._replicated(self._relabelling(), replicates)
        if not self.sampler:
            self.sampler.append(
                null.make_sampler(self.own_points, self.pattern.window, self.bandwidth)
            )
        return self.redrawn(self.sampler[0], replicates)

    def against(self, places: np.ndarray) -> "Comparison":
        """Return the comparison with only some of the fixed types."""
        return replace(self, fixed=self.fixed[places])

    def redrawn(self, draw: Sampler, replicates: range) -> np.ndarray:
        """Return what `simulated` does, with the type's points from ``draw``."""
        return self._replicated(self._redrawing(draw), replicates)

    def _replicated(self, count: _Counter, replicates: range) -> np.ndarray:
        curves = np.empty((len(replicates), len(self.fixed), len(self.distances.r)), np.float32)
        rngs = streams(self.seed, "null", self.j, replicates)
        for some in self._batches(curves):
            some[:] = self._curves(count(islice(rngs, len(some))))
        return curves

    def _batches(self, curves: np.ndarray) -> list[np.ndarray]:
        """Cut replicates' curves into runs whose points and sums stay in the processor's cache."""
        each = 16 * self.pattern.counts[self.j] + 8 * len(self.fixed) * len(self.distances.edges)
        size = max(1, _BYTES_PER_CALL // each)
        return [curves[some.start : some.stop] for some in batches(len(curves), size)]

    def _relabelling(self) -> _Counter:
        rows = self._rows()
        order, targets = as_targets(self.pattern.xy, rows, self.ruler)
        rows = rows[order]
        own = self.pattern.codes[order] == self.j

        def count(rngs: Iterable[np.random.Generator]) -> np.ndarray:
            sums = []
            for rng in rngs:
                shuffle = rng.permutation(len(rows))
                relabelled = targets._replace(slot=slots(rows[shuffle], self.ruler))
                sums.append(self._count_members(np.flatnonzero(own[shuffle]), relabelled))
            return np.array(sums)

        return count

    def _redrawing(self, draw: Sampler) -> _Counter:
        pattern = self.pattern
        j = self.j
        fixed = self.fixed
        rows = self._rows()
        others = (rows < len(fixed)) & (pattern.codes != j)
        targets = as_targets(pattern.xy[others], rows[others], self.ruler)[1]
        own_row = int(np.searchsorted(fixed, j)) if j in fixed else -1
        grid = _grid_for(pattern.window, int(pattern.counts[j]), self.distances.edges[-1])

        def count(rngs: Iterable[np.random.Generator]) -> np.ndarray:
            drawn = np.array([draw(rng) for rng in rngs])
            return count_replicates(drawn, grid, targets, len(fixed), own_row, self.ruler)

        return count

    def _rows(self) -> np.ndarray:
        """Return each point's row in the sums: its type's place in ``fixed``, or one past them."""
        rows = np.full(len(self.pattern.counts), len(self.fixed))
        rows[self.fixed] = np.arange(len(self.fixed))
        return rows[self.pattern.codes]

    def _count_members(self, members: np.ndarray, targets: Targets) -> np.ndarray:
        return count_members(members, targets, len(self.fixed) + 1, self.ruler)[:-1]

    def _curves(self, sums: np.ndarray) -> np.ndarray:
        return self.distances.to_compare(k_from_sums(sums, self.pattern, self.fixed, self.j))


def batches(count: int, size: int) -> list[range]:
    """Cut ``range(count)`` into runs of at most ``size``."""
    return [range(first, min(first + size, count)) for first in range(0, count, size)]


def _grid_for(window: Window, count: int, reach: float) -> NeighbourGrid:
    """Return a grid that suits ``count`` points anywhere in the window."""
    corners = np.resize([[0.0, 0.0], [window.width, window.height]], (max(count, 2), 2))
    return sort_into_grid(corners, reach)[1]
