"""The local null's comparison: a type is shifted against the others, and redrawn against itself."""

from collections.abc import Callable
from dataclasses import fields
from functools import cached_property

import numpy as np

from multigibbs.envelope.comparison import Comparison
from multigibbs.envelope.counting import add_pairs
from multigibbs.envelope.curves import as_targets
from multigibbs.envelope.nearby import SmallShifts, within_cells
from multigibbs.envelope.nulls import Null
from multigibbs.runtime.seeds import stream


class LocalComparison(Comparison):
    """The pairs in which type ``j`` makes small moves."""

    def observed(self) -> np.ndarray:
        """Return the data's curves, from the same region as the replicates'."""
        curves = np.empty((len(self.fixed), len(self.distances.r)), np.float32)
        own = self.fixed == self.j
        if own.any():
            curves[own] = self._alone().observed()
        if not own.all():
            curves[~own] = self._shifted_curves(None)
        return curves

    def simulated(self, null: Null, replicates: range) -> np.ndarray:
        """Return some replicates' curves, float32 of shape (replicates, fixed types, R)."""
        curves = np.empty((len(replicates), len(self.fixed), len(self.distances.r)), np.float32)
        own = self.fixed == self.j
        if own.any():
            grid = stream(self.seed, "local grid", self.j)
            draw = within_cells(self.own_points, self.pattern.window, self.bandwidth, grid)
            curves[:, own] = self._alone().redrawn(draw, replicates)
        if not own.all():
            for row, n in enumerate(replicates):
                shift = stream(self.seed, "local shift", self.j, n)
                curves[row, ~own] = self._shifted_curves(shift)
        return curves

    def _alone(self) -> Comparison:
        """Return the plain comparison of the type with itself."""
        kept = {field.name: getattr(self, field.name) for field in fields(self)}
        return Comparison(**{**kept, "fixed": np.array([self.j])})

    @cached_property
    def _shifted_curves(self) -> Callable[[np.random.Generator | None], np.ndarray]:
        """A function from a shift's generator to the curves with the other fixed types."""
        pattern = self.pattern
        window = pattern.window
        edges = self.distances.edges
        centre = stream(self.seed, "local centre", self.j)
        shifts = SmallShifts.of(self.own_points, window, self.bandwidth, centre)
        others = self.fixed[self.fixed != self.j]
        counted = np.isin(pattern.codes, others)
        rows = np.searchsorted(others, pattern.codes[counted])
        targets = as_targets(pattern.xy[counted], rows, self.ruler)[1]
        middles = edges - np.diff(edges, prepend=0) / 3  # most of a ring lies near its outside
        excess = shifts.excess_weight(window, middles)
        scale = window.area**2 / np.outer(pattern.counts[others], excess)

        def curves(rng: np.random.Generator | None) -> np.ndarray:
            xy = shifts.points(rng)
            sums = np.zeros((len(others), len(edges) + 1))
            add_pairs(xy, np.full(len(xy), -1), targets, self.ruler, sums.reshape(-1))
            k = np.cumsum(sums[:, :-1] * scale, axis=1) / max(len(xy), 1)
            return self.distances.curves(k)

        return curves
