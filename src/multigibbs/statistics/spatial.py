"""Sums of scores over cells and moving windows, from which spatial variances are estimated."""

from dataclasses import dataclass

import numpy as np

from multigibbs.geometry.window import Window
from multigibbs.runtime.jit import helper, kernel

WINDOW_CELLS = 4
_MOST_CELLS = 48
_CELLS_PER_HAT = 8


@dataclass(frozen=True)
class Lattice:
    """Square cells over the window's bounding box, numbered along y within each x."""

    side: float
    shape: tuple[int, int]

    @classmethod
    def over(cls, window: Window, reach: float) -> "Lattice":
        """Return cells as wide as the largest range, at most 48 along each axis."""
        return cls.of_side(window, max(reach, max(window.width, window.height) / _MOST_CELLS))

    @classmethod
    def of_side(cls, window: Window, side: float) -> "Lattice":
        """Return cells of exactly this side."""
        across, up = (
            int(np.ceil(extent / side - 1e-9)) for extent in (window.width, window.height)
        )
        return cls(side, (across, up))

    @property
    def size(self) -> int:
        """The number of cells."""
        return self.shape[0] * self.shape[1]

    def locate(self, xy: np.ndarray) -> np.ndarray:
        """Return each local point's cell."""
        index = np.minimum((xy / self.side).astype(np.int64), np.array(self.shape) - 1)
        return index[:, 0] * self.shape[1] + index[:, 1]

    def hats(self, xy: np.ndarray) -> np.ndarray:
        """Return a coarse bilinear basis at local points, shape (hats, n)."""
        along = [
            np.maximum(1 - np.abs(place - np.arange(-(-cells // _CELLS_PER_HAT) + 1)[:, None]), 0)
            for place, cells in zip(xy.T / (self.side * _CELLS_PER_HAT), self.shape, strict=True)
        ]
        return (along[0][:, None] * along[1]).reshape(-1, len(xy))


@kernel(allocates=False)
def add_cell_sums(panel: np.ndarray, factor: np.ndarray, cell: np.ndarray, out: np.ndarray) -> None:
    """Add columns (m, n) times ``factor`` to ``out`` (m, cells), by each row's cell."""
    for column in range(len(panel)):
        line = out[column]
        total = 0.0
        current = cell[0]
        for row in range(len(cell)):
            if cell[row] != current:
                line[current] += total
                total = 0.0
                current = cell[row]
            total += panel[column, row] * factor[row]
        line[current] += total


def window_variances(sums: np.ndarray, across: int, up: int, width: int) -> np.ndarray:
    """Return the variance, (G, K, K), of the totals of cell ``sums``, (G, K, cells).

    It sums outer products over every window ``width`` cells square, the edges padded with zeros.
    """
    groups, size, _ = sums.shape
    pad = width - 1
    variances = np.empty((groups, size, size))
    # Laid flat with zeros between its lines, the grid has windows that are two running sums.
    padded, strips = np.zeros((2, (across + 2 * pad) * (up + pad) + pad))
    windows = np.empty((size, (across + pad) * (up + pad)))
    _window_variances(sums, up, width, padded, strips, windows, variances)
    return variances


@kernel(reorder=True, allocates=False)
def _window_variances(
    sums: np.ndarray,
    up: int,
    width: int,
    padded: np.ndarray,
    strips: np.ndarray,
    windows: np.ndarray,
    variances: np.ndarray,
) -> None:
    pad = width - 1
    for g in range(len(sums)):
        for k in range(len(windows)):
            for a in range(sums.shape[2] // up):
                source = sums[g, k, a * up :]
                target = padded[(a + pad) * (up + pad) + pad :]
                for b in range(up):
                    target[b] = source[b]
            _running_sum(padded, 1, width, strips[: len(padded) - pad])
            _running_sum(strips, up + pad, width, windows[k])
            for other in range(k + 1):
                total = 0.0
                for n in range(windows.shape[1]):
                    total += windows[k, n] * windows[other, n]
                variances[g, k, other] = variances[g, other, k] = total / (width * width)


@helper
def _running_sum(values: np.ndarray, stride: int, width: int, out: np.ndarray) -> None:
    for n in range(len(out)):
        out[n] = values[n]
    for shift in range(1, width):
        later = values[shift * stride :]
        for n in range(len(out)):
            out[n] += later[n]
