"""Random shifts, which keep each type's own structure and break its ties to the others."""

import numpy as np

from multigibbs.geometry.pattern import Pattern, assemble
from multigibbs.geometry.window import Window, edges_of
from multigibbs.runtime.seeds import stream

_CROSSINGS_AT_ONCE = 1 << 22


def shift_types(pattern: Pattern, seed: int, repeat: int = 0) -> Pattern:
    """Shift every type by its own random vector, wrapping round the window."""
    shares = stream(seed, "shift", repeat).random((len(pattern.type_names), 2))
    xy = wrap(pattern.xy, shares[pattern.codes], pattern.window)
    return assemble(xy, pattern.codes, pattern.type_names, pattern.window)


def wrap(xy: np.ndarray, shares: np.ndarray, window: Window) -> np.ndarray:
    """Move local points by ``shares`` of the window's width and height, cyclically.

    On a rectangle this is a toroidal shift. In a polygon each point slides along the part of its
    horizontal line that is inside, then along its vertical one. That keeps areas and counts.
    """
    size = np.array([window.width, window.height])
    if window.is_rectangle:
        return (xy + shares * size) % size
    edges = edges_of(window.local)
    moved = xy.copy()
    shares = np.broadcast_to(shares, xy.shape)
    batch = max(1, _CROSSINGS_AT_ONCE // len(edges))
    for axis in (0, 1):
        for first in range(0, len(xy), batch):
            some = slice(first, first + batch)
            moved[some, axis] = _slide(moved[some], shares[some, axis], edges, axis)
    # Rounding can put a point a hair outside a slanted edge.
    return np.where(window.contains(moved)[:, None], moved, xy)


def _slide(xy: np.ndarray, shares: np.ndarray, edges: np.ndarray, axis: int) -> np.ndarray:
    edges = edges[edges[:, 0, 1 - axis] != edges[:, 1, 1 - axis]]
    along = edges[:, :, axis]
    across = edges[:, :, 1 - axis]
    level = xy[:, 1 - axis, None]
    crossed = (across[:, 0] <= level) != (across[:, 1] <= level)
    where = along[:, 0] + (level - across[:, 0]) * (np.diff(along) / np.diff(across))[:, 0]
    # Sorted crossings pair up into the stretches that are inside; the rest have no length.
    ends = np.sort(np.where(crossed, where, along.max()), axis=1)[:, : len(edges) // 2 * 2]
    starts = ends[:, 0::2]
    lengths = ends[:, 1::2] - ends[:, 0::2]
    total = lengths.sum(axis=1)
    reached = np.cumsum(lengths, axis=1)
    position = np.clip(xy[:, axis, None] - starts, 0, lengths).sum(axis=1)
    position = (position + shares * total) % np.where(total > 0, total, 1)
    stretch = np.arange(len(xy)), (position[:, None] < reached).argmax(axis=1)
    return np.where(total > 0, (starts + lengths - reached)[stretch] + position, xy[:, axis])
