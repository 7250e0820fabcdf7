"""Small moves, which keep a habitat wider than their side and of which the data are just one."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from multigibbs.envelope.distances import shifted_overlaps
from multigibbs.envelope.intensity import Sampler
from multigibbs.geometry.window import Window, edges_of

_CORNERS = np.array([[-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5], [0.5, 0.5]])
_SLIVER = 1e-3  # of its bounding box; points in a thinner part of a cell stay where they are
_RADII = 5
_DIRECTIONS = 12
_MOVES = 8  # beyond the square of shifts, each way, between which shares are interpolated


@lru_cache(maxsize=4)
def window_core(window: Window, side: float) -> Any:
    """Return the local places round which a square of ``side`` lies wholly in the window."""
    edges = edges_of(window.local)
    swept = (edges[:, :, None] + side * _CORNERS).reshape(len(edges), -1, 2)
    near_an_edge = shapely.union_all(shapely.convex_hull(shapely.multipoints(swept)))
    return window.local.difference(near_an_edge)


@dataclass(frozen=True)
class SmallShifts:
    """Shifts of a whole type, uniform on a square that holds the data's place at a random spot.

    Only points that land in ``seen`` count. Every shift fills that region with observed ground,
    so nothing wraps round, and the data are treated like any replicate.
    """

    xy: np.ndarray  # (n, 2)
    side: float
    centre: np.ndarray  # (2,) of the square of shifts
    seen: Any  # a shapely geometry

    @classmethod
    def of(
        cls, xy: np.ndarray, window: Window, side: float, rng: np.random.Generator
    ) -> "SmallShifts":
        """Draw the square's centre."""
        centre = side * (rng.random(2) - 0.5)
        seen = shapely.transform(window_core(window, side), centre.__add__)
        shapely.prepare(seen)
        return cls(xy, side, centre, seen)

    def points(self, rngs: Iterable[np.random.Generator] | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the points after m random shifts, (m, n, 2), and which of them count, (m, n).

        With no generators, they are the data's.
        """
        xy = self.xy[None]
        if rngs is not None:
            uniforms = np.array([rng.random(2) for rng in rngs])
            xy = xy + self.centre + self.side * (uniforms[:, None] - 0.5)
        return xy, shapely.intersects_xy(self.seen, xy[..., 0], xy[..., 1])

    def share_inside(
        self, window: Window, x: np.ndarray, y: np.ndarray, reach: float
    ) -> np.ndarray:
        """Return the share of ``seen`` that each displacement keeps in the window, (y, x)."""
        axis, shares = _shares_of_core(window, self.side, reach)
        across, up = (
            np.array([np.interp(wanted + centre, axis, hat) for hat in np.eye(len(axis))])
            for wanted, centre in zip((x, y), self.centre, strict=True)
        )
        return np.asarray(up.T @ shares @ across)

    def excess_weight(self, window: Window, distances: np.ndarray) -> np.ndarray:
        """Return by how much the window's translation correction overstates pairs from ``seen``."""
        radii = np.linspace(0, distances[-1], _RADII)
        turns = np.exp(2j * np.pi * (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS)
        shifts = np.outer(radii, turns).reshape(-1, 1).view(np.float64)
        inner, whole = (
            shifted_overlaps(shape, window.local, shifts) / shape.area
            for shape in (self.seen, window.local)
        )
        return np.interp(distances, radii, (inner / whole).reshape(_RADII, -1).mean(axis=1))


@lru_cache(maxsize=4)
def _shares_of_core(window: Window, side: float, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Return some lengths, and the core's share in the window when moved by each two, (y, x)."""
    # The share is 1 out to half a side, and bends there.
    outer = side / 2 + np.linspace(0, reach, _MOVES)
    axis = np.concatenate([-outer[::-1], [-side / 6, side / 6], outer])
    core = window_core(window, side)
    moves = np.stack(np.meshgrid(axis, axis), axis=2)
    areas = shifted_overlaps(window.local, core, moves.reshape(-1, 2))
    return axis, areas.reshape(moves.shape[:2]) / core.area


def within_cells(xy: np.ndarray, window: Window, side: float, rng: np.random.Generator) -> Sampler:
    """Lay a grid at random, and return a function that redraws each point within its own cell."""
    offset = side * rng.random(2)
    cells, cell = np.unique(np.floor((xy + offset) / side), axis=0, return_inverse=True)
    corners = cells * side - offset
    parts = shapely.intersection(shapely.box(*corners.T, *(corners + side).T), window.local)
    low, high = np.hsplit(shapely.bounds(parts), 2)
    roomy = shapely.area(parts) > _SLIVER * (high - low).prod(axis=1)
    movable = np.flatnonzero(roomy[cell])
    low, size = low[cell], (high - low)[cell]
    if window.is_rectangle and len(movable) == len(xy):  # no draw can miss
        return lambda rng: low + size * rng.random(xy.shape)

    def draw(rng: np.random.Generator) -> np.ndarray:
        drawn = xy.copy()
        left = movable
        while len(left):
            drawn[left] = low[left] + size[left] * rng.random((len(left), 2))
            left = left[~window.contains(drawn[left])]
        return drawn

    return draw
