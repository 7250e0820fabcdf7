"""The quadrats of spatial cross-validation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from multigibbs.errors import InputError, announce, whole_number
from multigibbs.geometry.window import Window

_KEPT_SHARE = 0.4
_FEWEST = 4
_MOST_BY_DEFAULT = 25
_MOST = 400


@dataclass(frozen=True)
class Folds:
    """A grid of quadrats. A quadrat's *core* is its part of the window, eroded by the border."""

    window: Window
    shape: tuple[int, int]
    border: float

    @property
    def size(self) -> np.ndarray:
        """A quadrat's width and height."""
        return np.array([self.window.width, self.window.height]) / self.shape

    def cores(self) -> np.ndarray:
        """Return each quadrat's core as a local shapely geometry, in the order of `locate`."""
        corners = np.indices(self.shape).reshape(2, -1).T * self.size
        low, high = corners + self.border, corners + self.size - self.border
        if (high <= low).any():
            return np.full(len(corners), shapely.Polygon())
        inner = self.window.local.buffer(-self.border, quad_segs=64)
        return shapely.intersection(shapely.box(*low.T, *high.T), inner)

    def locate(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each local point's quadrat, and whether it is beyond that quadrat's border."""
        index = np.minimum((xy / self.size).astype(np.int64), np.array(self.shape) - 1)
        within = xy - index * self.size
        clear = np.minimum(within, self.size - within).min(axis=1) > self.border
        return index[:, 0] * self.shape[1] + index[:, 1], clear | (self.border == 0)


def make_folds(window: Window, shape: Any, border: float, notes: list[str]) -> Folds:
    """Check the user's grid, or choose the finest near-square one that keeps enough area."""
    if shape is None:
        grids = [Folds(window, each, border) for each in _near_square_grids(window)]
        kept = [shapely.area(grid.cores()).sum() / window.area for grid in grids]
        enough = [grid for grid, share in zip(grids, kept, strict=True) if share >= _KEPT_SHARE]
        folds = enough[-1] if enough else grids[0]
        if not enough and kept[0] > 0:
            announce(
                f"With a border of {border:g}, only {kept[0]:.0%} of the window is left to judge "
                "the folds by, so cross-validation is noisy. Shorter ranges would leave more.",
                notes,
            )
    else:
        if np.shape(shape) != (2,):
            raise InputError(f"folds is the quadrats along x and y, such as (6, 3), not {shape!r}.")
        across, up = (whole_number(count, "Each number in folds", 1) for count in shape)
        if not 2 <= across * up <= _MOST:
            raise InputError(f"folds must make 2 to {_MOST} quadrats, not {across * up}.")
        folds = Folds(window, (across, up), border)
    if (shapely.area(folds.cores()) > 0).sum() < 2:
        width, height = folds.size
        raise InputError(
            f"The {folds.shape[0]} x {folds.shape[1]} folds ({width:g} by {height:g} each) are too "
            f"small for a border of {border:g}: nothing is left inside it. Use fewer folds, "
            "shorter ranges or a smaller border, or select='fdr', which needs no folds."
        )
    return folds


def _near_square_grids(window: Window) -> list[tuple[int, int]]:
    aspect = window.width / window.height
    counts = range(1, _MOST_BY_DEFAULT + 1)
    if aspect >= 1:
        grids = [(count, max(1, round(count / aspect))) for count in counts]
    else:
        grids = [(max(1, round(count * aspect)), count) for count in counts]
    return [grid for grid in grids if _FEWEST <= grid[0] * grid[1] <= _MOST_BY_DEFAULT]
