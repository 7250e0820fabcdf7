"""Plots. Each returns its Matplotlib figure, to adjust or save."""

from multigibbs.display.curve_plots import envelope, pair, path
from multigibbs.display.map_plots import intensity, pattern
from multigibbs.display.matrix_plots import compare, effects, matrix

__all__ = ["compare", "effects", "envelope", "intensity", "matrix", "pair", "path", "pattern"]
