"""Each type's points by cell, beside the number that its covariates would lead one to expect."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from multigibbs.geometry.maps import sample_maps
from multigibbs.geometry.pattern import Pattern
from multigibbs.simulation.trend import Trend

Smoother = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class CellCounts:
    """A grid over the window's bounding box. Cells outside the window or the maps hold nothing."""

    step: np.ndarray  # (2,) a cell's width and height
    inside: np.ndarray  # (x, y)
    cells: list[np.ndarray]  # each type's points, as flat numbers of cells inside
    covariates: np.ndarray  # (maps, cells inside)
    slopes: np.ndarray  # (types, maps)

    @classmethod
    def of(cls, pattern: Pattern, trend: Trend, types: np.ndarray, side: float) -> "CellCounts":
        """Count some ``types`` in cells about ``side`` wide."""
        window = pattern.window
        size = np.array([window.width, window.height])
        shape = np.maximum(np.rint(size / side), 2).astype(int)
        step = size / shape
        index = np.minimum((pattern.xy / step).astype(int), shape - 1)
        cell = index[:, 0] * shape[1] + index[:, 1]
        centres = (np.indices(shape).reshape(2, -1).T + 0.5) * step
        covariates = np.zeros((0, len(centres)))
        if trend.maps is not None:
            covariates = sample_maps(trend.maps, centres + window.origin)
        inside = window.contains(centres) & ~np.isnan(covariates).any(axis=0)
        if inside[cell].mean() < 0.5:  # a window in parts that are narrower than the cells
            inside[cell] = True
            covariates = np.nan_to_num(covariates)
        counted = inside[cell]
        cells = [cell[counted & (pattern.codes == i)] for i in types]
        return cls(step, inside.reshape(shape), cells, covariates[:, inside], trend.slopes[types])

    def observed_and_expected(self, n: int) -> np.ndarray:
        """Return the n-th type's two layers, shape (2, x, y), which have the same total."""
        layers = np.zeros((2, self.inside.size))
        layers[0] = np.bincount(self.cells[n], minlength=self.inside.size)
        trend = self.slopes[n] @ self.covariates
        density = np.exp(trend - trend.max(initial=-np.inf))
        layers[1, self.inside.ravel()] = density / density.sum() * len(self.cells[n])
        return layers.reshape(2, *self.inside.shape)

    def smoother(self, width: float) -> Smoother:
        """Return a function for Gaussian means of layers (..., x, y) over the cells inside.

        It gives 0 elsewhere.
        """

        def blur(values: np.ndarray) -> np.ndarray:
            return gaussian_filter(values, width / self.step, mode="constant", axes=(-2, -1))

        def smooth(layers: np.ndarray) -> np.ndarray:
            return np.divide(blur(layers), mass, out=np.zeros(layers.shape), where=self.inside)

        mass = blur(self.inside.astype(float))
        return smooth
