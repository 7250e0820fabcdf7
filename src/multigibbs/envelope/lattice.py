"""A lattice of displacements, and the regular grid of shifts that lies on it.

A shifted type meets another at the same displacements every time, only about another centre. So
they are rounded to the lattice and tallied once, and each shift sums discs of that one table.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from multigibbs.errors import InputError

MOST_NODES = 2_000  # along a side of the table, which then takes up to 32 MB


class Discs(NamedTuple):
    """B discs of nodes, as lines across them. A line stands for its mirror image too."""

    starts: np.ndarray  # (reach + 2,) of the lines of each half-width
    disc: np.ndarray  # (lines,)
    height: np.ndarray  # (lines,) above the centre
    first_holding: np.ndarray  # by a node's squared distance; B if it is beyond all, as the last is
    size: int  # B

    @property
    def reach(self) -> int:
        """The largest radius, in steps of the lattice."""
        return len(self.starts) - 2


class Shifts(NamedTuple):
    """A grid of shifts, numbered along x within each y. Lengths are in steps of the lattice."""

    columns: int
    rows: int
    across: int  # between two columns
    up: int  # between two rows
    left: int = 0  # the first shift
    bottom: int = 0

    @property
    def size(self) -> int:
        """The number of shifts."""
        return self.columns * self.rows

    def about(self, centre: np.ndarray) -> tuple["Shifts", int]:
        """Centre the grid near a place in the unit square about 0. Also number the data's shift."""
        column = min(int((0.5 - centre[0]) * self.columns), self.columns - 1)
        row = min(int((0.5 - centre[1]) * self.rows), self.rows - 1)
        moved = self._replace(left=-column * self.across, bottom=-row * self.up)
        return moved, row * self.columns + column


NO_SHIFT = Shifts(1, 1, 1, 1)


@dataclass(frozen=True)
class Lattice:
    """The lattice of one run."""

    step: float
    discs: Discs
    n_sim: int

    @classmethod
    def checked(cls, step: float, edges: np.ndarray, sides: np.ndarray, n_sim: int) -> "Lattice":
        """Refuse a step that is too fine for the table, or too coarse to give enough shifts."""
        extent = 2 * edges[-1] + sides.max()
        if extent / step > MOST_NODES:
            raise InputError(
                f"resolution={step:g} is too fine for these distances and this bandwidth. Use "
                f"{_rounded(extent / MOST_NODES, math.ceil):g} or more, or leave it out."
            )
        if (places := _steps_in(sides.min(), step) ** 2) <= n_sim:
            coarsest = _rounded(sides.min() / (math.isqrt(n_sim) + 1), math.floor)
            raise InputError(
                f"With resolution={step:g}, a bandwidth of {sides.min():g} has room for {places:,} "
                f"shifts, and {n_sim:,} simulations need {n_sim + 1:,}. Use a resolution of "
                f"{coarsest:g} or less, or fewer simulations."
            )
        return cls(step, _discs(edges / step), n_sim)

    def shifts(self, side: float) -> Shifts:
        """Return a grid that fills a square of ``side``, with over n_sim shifts."""
        span = _steps_in(side, self.step)
        least = math.isqrt(self.n_sim) + 1
        # The widest even spacing for which the other axis can supply the rest.
        across = -(-span // least)
        while span // across * span <= self.n_sim:
            across -= 1
        columns = span // across
        up = span // -(-(self.n_sim + 1) // columns)
        return Shifts(columns, span // up, across, up)


def _steps_in(length: float, step: float) -> int:
    return int(length / step + 1e-9)


def _rounded(value: float, direction: Callable[[float], int]) -> float:
    """Round up or down to two figures."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return direction(value / unit) * unit


def _discs(radii: np.ndarray) -> Discs:
    """Give each disc the nearest nodes, as many as come closest to its area."""
    steps = np.arange(int(radii[-1]) + 3)
    both_ways = np.concatenate([-steps[:0:-1], steps]) ** 2
    squares, nodes = np.unique(np.add.outer(both_ways, both_ways), return_counts=True)
    within = np.append(0, np.cumsum(nodes))
    chosen = np.searchsorted((within[1:] + within[:-1]) / 2, np.pi * radii**2)
    limits = np.append(-1, squares)[chosen]
    left_over = limits[:, None] - steps**2
    disc, height = np.nonzero(left_over >= 0)
    half_width = np.sqrt(left_over[disc, height]).astype(np.int64)
    order = np.argsort(half_width, kind="stable")
    starts = np.append(0, np.cumsum(np.bincount(half_width, minlength=1)))
    first_holding = np.searchsorted(limits, np.arange(limits[-1] + 2)).astype(np.uint16)
    return Discs(starts, disc[order], height[order], first_holding, len(radii))
