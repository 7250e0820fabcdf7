"""Cholesky's factor of a large matrix, worked out in tiles on several threads.

LAPACK's own threads would round differently on different machines, and SciPy's calls block other
threads. Here the tiles are fixed, and nearly all the work is in matrix products, which do not.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import blas, lapack

from multigibbs.runtime.tasks import side_by_side

_SIDE = 192  # of a tile


@dataclass(frozen=True)
class Factor:
    """L, such that L L' is the matrix, and the inverses of the tiles on its diagonal."""

    lower: np.ndarray  # (n, n); what lies above the diagonal is never read
    inverses: list[np.ndarray]

    def solve(self, vector: np.ndarray) -> np.ndarray:
        """Apply the matrix's inverse."""
        upper = self.lower.T
        return np.asarray(blas.dtrsv(upper, blas.dtrsv(upper, vector, trans=True)))

    def inverse_blocks(self, places: np.ndarray) -> np.ndarray:
        """Return blocks (G, K, K) of the matrix's inverse, at G sets of ``places``, (G, K)."""
        step = max(1, _SIDE // places.shape[1])
        parts = [places[first : first + step] for first in range(0, len(places), step)]
        return np.concatenate(side_by_side(self._inverse_blocks, parts))

    def _inverse_blocks(self, places: np.ndarray) -> np.ndarray:
        top = places.min() // _SIDE * _SIDE  # above it, these columns of L's inverse are zero
        lower = self.lower[top:, top:]
        lines = np.zeros((places.size, len(lower)))
        lines[np.arange(places.size), places.ravel() - top] = 1
        for first in range(0, len(lower), _SIDE):
            tile = slice(first, first + _SIDE)
            left = lines[:, tile] - lines[:, :first] @ lower[tile, :first].T
            lines[:, tile] = left @ self.inverses[(top + first) // _SIDE].T
        by_set = lines.reshape(*places.shape, -1)
        return np.asarray(by_set @ by_set.mT)


def factorise(matrix: np.ndarray, ridge: np.ndarray) -> Factor:
    """Factorise a symmetric matrix plus a diagonal. Only its lower triangle is read.

    Raises `numpy.linalg.LinAlgError` if the sum is not positive definite.
    """
    factor = Factor(np.empty(matrix.shape), [])
    lower = factor.lower
    for first in range(0, len(matrix), _SIDE):
        tile = slice(first, first + _SIDE)
        done = lower[tile, :first]
        corner = np.linalg.cholesky(matrix[tile, tile] + np.diag(ridge[tile]) - done @ done.T)
        lower[tile, tile] = corner
        factor.inverses.append(lapack.dtrtri(corner, lower=True)[0])
        below = range(first + _SIDE, len(matrix), _SIDE)
        side_by_side(partial(_fill_below, matrix, factor, tile), below)
    return factor


def _fill_below(matrix: np.ndarray, factor: Factor, tile: slice, top: int) -> None:
    rows = slice(top, top + _SIDE)
    lower = factor.lower
    left = matrix[rows, tile] - lower[rows, : tile.start] @ lower[tile, : tile.start].T
    lower[rows, tile] = left @ factor.inverses[-1].T
