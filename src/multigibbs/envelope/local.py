"""The local null's comparison: a type is shifted against the others, and redrawn against itself."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import islice

import numpy as np

from multigibbs.envelope.comparison import Comparison
from multigibbs.envelope.counting import Targets, count_subsets, running_totals
from multigibbs.envelope.curves import as_targets, of_one_type
from multigibbs.envelope.discs import disc_sums, table_axes, tally, weighted_discs
from multigibbs.envelope.intensity import Sampler
from multigibbs.envelope.lattice import NO_SHIFT, Lattice, Shifts
from multigibbs.envelope.nearby import SmallShifts, within_cells
from multigibbs.envelope.nulls import Null
from multigibbs.runtime.seeds import stream, streams

_MOST_IN_32_BITS = 2**31 - 1


class LocalComparison(Comparison):
    """The pairs in which type ``j`` makes small moves."""

    def observed(self) -> np.ndarray:
        """Return the data's curves, from the same region as the replicates'."""
        curves = np.empty((1, len(self.fixed), len(self.distances.r)), np.float32)
        own = self.fixed == self.j
        if not own.all():
            self._fill_between(curves, None)
        if own.any():
            curves[0, own] = self._alone().observed()
        return curves[0]

    def simulated(self, null: Null, replicates: range) -> np.ndarray:
        """Return some replicates' curves, float32 of shape (replicates, fixed types, R)."""
        curves = np.empty((len(replicates), len(self.fixed), len(self.distances.r)), np.float32)
        own = self.fixed == self.j
        if not own.all():
            self._fill_between(curves, replicates)
        if own.any():
            grid = stream(self.seed, "local grid", self.j)
            draw = within_cells(self.own_points, self.pattern.window, self.bandwidth, grid)
            curves[:, own] = self._redrawn_alone(draw, replicates)
        return curves

    def _redrawn_alone(self, draw: Sampler, replicates: range) -> np.ndarray:
        return self._alone().redrawn(draw, replicates)

    def _alone(self) -> Comparison:
        """Return the plain comparison of the type with itself."""
        kept = {each.name: getattr(self, each.name) for each in fields(Comparison)}
        return Comparison(**{**kept, "fixed": np.array([self.j])})

    @cached_property
    def _shifts(self) -> SmallShifts:
        centre = stream(self.seed, "local centre", self.j)
        return SmallShifts.of(self.own_points, self.pattern.window, self.bandwidth, centre)

    def _fill_between(self, curves: np.ndarray, replicates: range | None) -> None:
        """Fill in the curves with the other types: some replicates', or with None the data's."""
        pattern = self.pattern
        edges = self.distances.edges
        counted = np.isin(pattern.codes, self.fixed[self.fixed != self.j])
        rows = np.searchsorted(self.fixed, pattern.codes[counted])
        targets = as_targets(pattern.xy[counted], rows, self.ruler)[1]
        middles = edges - np.diff(edges, prepend=0) / 3  # most of a ring lies near its outside
        excess = self._shifts.excess_weight(pattern.window, middles)
        scale = pattern.window.area**2 / np.outer(pattern.counts[self.fixed], excess)
        rngs = None if replicates is None else streams(self.seed, "local shift", self.j, replicates)
        for some in self._batches(curves):
            xy, seen = self._shifts.points(None if rngs is None else islice(rngs, len(some)))
            sums = count_subsets(xy, seen, targets, len(self.fixed), self.ruler)
            k = running_totals(sums, scale, np.ones(len(scale)), np.maximum(seen.sum(axis=1), 1.0))
            some[:] = self.distances.to_compare(k)


@dataclass(frozen=True)
class LatticeComparison(LocalComparison):
    """The same, with all of a pair's shifts read from one table of rounded displacements.

    The points that count are the data's, and every shift moves those same points.
    """

    lattice: Lattice = field(kw_only=True)
    by_type: list[Targets] = field(kw_only=True)

    def _redrawn_alone(self, draw: Sampler, replicates: range) -> np.ndarray:
        halving = replace(self._alone(), ruler=self.ruler._replace(halves=True))
        return halving.redrawn(draw, replicates)

    def _fill_between(self, curves: np.ndarray, replicates: range | None) -> None:
        pattern = self.pattern
        step, discs = self.lattice.step, self.lattice.discs
        xy, seen = self._shifts.points(None)
        shifted = of_one_type(xy[seen], self.distances.edges[-1])
        count = max(int(seen.sum()), 1)
        shifts, chosen, weights = self._chosen_shifts(replicates)
        shape = [len(axis) for axis in table_axes(shifts, discs.reach)]
        for place in np.flatnonzero(self.fixed != self.j):
            i = self.fixed[place]
            pairs = int(pattern.counts[i]) * count
            table = np.zeros(shape, np.int32 if pairs <= _MOST_IN_32_BITS else np.float64)
            tally(self.by_type[i], shifted, step, shifts, discs.reach, table)
            sums = disc_sums(table, shifts, discs)
            k = weighted_discs(sums, weights, chosen, pattern.window.area / pairs)
            curves[:, place] = self.distances.to_compare(k)

    def _chosen_shifts(self, replicates: range | None) -> tuple[Shifts, np.ndarray, np.ndarray]:
        """Return a grid, the numbers of these replicates' shifts in it, and its edge weights."""
        grid = self.lattice.shifts(self.bandwidth)
        grid, data = grid.about(self._shifts.centre / self.bandwidth)
        weights = self._edge_weights(grid)
        if replicates is None:
            return NO_SHIFT, np.zeros(1, np.int64), weights[[data]]
        others = np.delete(np.arange(grid.size), data)
        order = stream(self.seed, "local lattice", self.j).permutation(others)
        return grid, order[replicates.start : replicates.stop], weights

    def _edge_weights(self, grid: Shifts) -> np.ndarray:
        """Return 1 over the share of each ring that lies in the window, shape (shifts, B)."""
        discs = self.lattice.discs
        y, x = (self.lattice.step * axis for axis in table_axes(grid, discs.reach))
        inside = self._shifts.share_inside(self.pattern.window, x, y, self.distances.edges[-1])
        whole, part = (
            np.diff(disc_sums(table, grid, discs), axis=0, prepend=0)
            for table in (np.ones(inside.shape), inside)
        )
        return np.divide(whole.T, part.T, out=np.ones(whole.T.shape), where=part.T > 0)
