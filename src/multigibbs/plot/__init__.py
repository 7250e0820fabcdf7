"""Plots. Each returns its Matplotlib figure, to adjust or save."""

from multigibbs.plot.change import deaths, neighbours, own_kind
from multigibbs.plot.forests import (
    axis_maps,
    compare,
    envelope,
    intensity,
    ordination,
    path,
    reaches,
)
from multigibbs.plot.general import effects, matrix, pair, pattern
from multigibbs.plot.tissue import differences, enrichment, mixtures, niches, units

__all__ = [
    "axis_maps",
    "compare",
    "deaths",
    "differences",
    "effects",
    "enrichment",
    "envelope",
    "intensity",
    "matrix",
    "mixtures",
    "neighbours",
    "niches",
    "ordination",
    "own_kind",
    "pair",
    "path",
    "pattern",
    "reaches",
    "units",
]
