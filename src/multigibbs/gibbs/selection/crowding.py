"""The share of an annulus in which a type is unsaturated.

A design entry also counts the neighbours that still have room for the row's type. That measures
the row type's own crowding, which any abundant neighbour would stand in for unless it is removed.
"""

import math
from bisect import bisect

import numpy as np

from multigibbs.geometry.interaction import UNCAPPED
from multigibbs.runtime.jit import kernel

_PROBES = 96
_NODES_PER_WIDTH = 3
_MOST_NODES_PER_RANGE = 24
_MOST_NODES = 16_000_000


def points_near(points: np.ndarray, xy: np.ndarray, outer: float) -> np.ndarray:
    """Return those of ``points``, in order of x, that can bear on the shares of rows at ``xy``."""
    extent = np.ptp(xy, axis=0) + 2 * outer
    margin = 3 * outer + 4 * np.sqrt(extent.prod() / _MOST_NODES)  # a range, twice, and some nodes
    low, high = xy.min(axis=0) - margin, xy.max(axis=0) + margin
    band = points[bisect(points[:, 0], low[0]) : bisect(points[:, 0], high[0])]
    return band[(band[:, 1] >= low[1]) & (band[:, 1] <= high[1])]


def unsaturated_share(
    points: np.ndarray, xy: np.ndarray, is_data: np.ndarray, inner: float, outer: float, cap: int
) -> np.ndarray:
    """Return, for rows at ``xy``, the share of the annulus with fewer than ``cap`` points round it.

    Counts are taken on a lattice and read at probes spread evenly over each row's annulus.
    """
    if cap >= min(UNCAPPED, len(points) + 1):
        return np.ones(len(xy))
    low, high = xy.min(axis=0) - outer, xy.max(axis=0) + outer
    step = max((outer - inner) / _NODES_PER_WIDTH, outer / _MOST_NODES_PER_RANGE)
    step = max(step / (2 if inner == 0 else 1), np.sqrt(np.prod(high - low) / _MOST_NODES))
    low = (np.floor(low / step) - 1) * step
    counts = np.zeros(((high - low) / step).astype(int) + 3, np.int32)
    # A sunflower spiral gives every probe the same area.
    radius = np.sqrt(inner**2 + (outer**2 - inner**2) * (np.arange(_PROBES) + 0.5) / _PROBES)
    angle = np.arange(_PROBES) * np.pi * (3 - np.sqrt(5))
    probes = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]) / step
    bounds = ((inner / step) ** 2 if inner else -1.0, (outer / step) ** 2)
    _count_at_nodes((points - low) / step, *bounds, counts)
    shares = np.empty(len(xy))
    _read_probes((xy - low) / step, is_data, probes, *bounds, counts, cap, shares)
    return shares


@kernel(allocates=False)
def _count_at_nodes(points: np.ndarray, inner: float, outer: float, counts: np.ndarray) -> None:
    reach = math.sqrt(outer)
    for n in range(len(points)):
        x, y = points[n, 0], points[n, 1]
        for a in range(max(int(x - reach), 0), min(int(x + reach) + 1, counts.shape[0])):
            for b in range(max(int(y - reach), 0), min(int(y + reach) + 1, counts.shape[1])):
                squared = (a - x) * (a - x) + (b - y) * (b - y)
                counts[a, b] += (squared > inner) & (squared <= outer)


@kernel(allocates=False)
def _read_probes(
    xy: np.ndarray,
    is_data: np.ndarray,
    probes: np.ndarray,
    inner: float,
    outer: float,
    counts: np.ndarray,
    cap: int,
    shares: np.ndarray,
) -> None:
    for row in range(len(xy)):
        x = xy[row, 0]
        y = xy[row, 1]
        free = 0
        for n in range(len(probes)):
            a, b = int(x + probes[n, 0] + 0.5), int(y + probes[n, 1] + 0.5)
            count = counts[np.uint64(a), np.uint64(b)]
            if count == cap and is_data[row]:  # the row's own point may be what filled it
                squared = (a - x) * (a - x) + (b - y) * (b - y)
                count -= (squared > inner) & (squared <= outer)
            free += count < cap
        shares[row] = free / len(probes)
