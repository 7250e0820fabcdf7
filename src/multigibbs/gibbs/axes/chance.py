"""How strong an axis independent types give by chance, found without a refit.

Wide clusters leave few independent patches, and the scores of all pairs then rise and fall
together. Products of the types' smoothed counts do the same, and are cheap to shift.
"""

import numpy as np

from multigibbs.geometry.pattern import Pattern
from multigibbs.gibbs.axes.counts import CellCounts, Smoother
from multigibbs.runtime.seeds import stream
from multigibbs.simulation.trend import Trend
from multigibbs.statistics.axes import strength
from multigibbs.statistics.spatial import Lattice

_SHIFTS = 40
_MOST_CELLS = 8192
_LEAST_FILL = 0.1  # of the bounding box, which bounds the grid round parts that lie far apart
_CELL = 2 / 3  # of the range
_SMOOTHING = 0.35  # of the range; two such smoothings span it, as a score does
_TREND_CELLS = 3.2  # the smoothing that matches the coarse trend which scores are projected off


def chance_strengths(
    pattern: Pattern, trend: Trend, types: np.ndarray, reach: float, seed: int
) -> np.ndarray:
    """Return the strengths of matrices in which ``types`` are shifted against each other."""
    window = pattern.window
    area = max(window.area, _LEAST_FILL * window.width * window.height)
    side = max(_CELL * reach, np.sqrt(area / _MOST_CELLS))
    counts = CellCounts.of(pattern, trend, types, side)
    fine = counts.smoother(_SMOOTHING * reach)
    broad = counts.smoother(_TREND_CELLS * Lattice.over(window, reach).side)
    fields = np.array([_field(counts, n, fine, broad) for n in range(len(types))])
    # Cells as wide as a window's parts can leave no surplus, which would set no bar.
    flat = np.linalg.norm(fields, axis=1) < 0.5
    fields[flat] = stream(seed, "flat fields").normal(size=fields[flat].shape)
    return np.array([strength(_shifted_z(fields, stream(seed, "axes", n))) for n in range(_SHIFTS)])


def _field(counts: CellCounts, n: int, fine: Smoother, broad: Smoother) -> np.ndarray:
    """Return a type's surplus of points over the cells inside, in a row, with unit length."""
    layers = fine(counts.observed_and_expected(n))
    # The root tames clumps, as the caps do in a score.
    observed, expected = np.sqrt(layers + layers[1])
    surplus = observed - expected
    row = (surplus - broad(surplus))[counts.inside]
    return (row / max(float(np.linalg.norm(row)), 1e-9)).astype(np.float32)


def _shifted_z(fields: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Roll each row of cells, which suits a window of any shape, and standardise the products."""
    shifts = rng.integers(fields.shape[1], size=len(fields))
    shifted = np.array([np.roll(row, shift) for row, shift in zip(fields, shifts, strict=True)])
    products = (shifted @ shifted.T).astype(np.float64)
    np.fill_diagonal(products, 0)
    return products / max(float(products.std()), 1e-300)
