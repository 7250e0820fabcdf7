"""The inverse of a refit's information, which is never formed whole.

Most coefficients belong to one type, and meet those of no other type. They are eliminated type by
type, so only the pairs of different types are left in a dense matrix.
"""

from typing import Any

import numpy as np
import scipy.linalg
from scipy import sparse

SHARED = -1
_AT_ONCE = 512  # columns


class Inverse:
    """H^-1 = A'A + (L M)'(L M), with A and M sparse, and L a dense triangle for shared places."""

    def __init__(self, information: Any, owners: np.ndarray) -> None:
        """``information`` is sparse. ``owners`` gives each coefficient's type, or `SHARED`."""
        shared = np.flatnonzero(owners == SHARED)
        picked = sparse.eye_array(len(owners), format="csr")
        roots = [picked[:0]]
        for owner in np.setdiff1d(owners, SHARED):
            own = np.flatnonzero(owners == owner)
            root = _inverse_root(information[own][:, own].toarray())
            roots.append(sparse.csr_array(root) @ picked[own])
        own_part = sparse.vstack(roots, format="csr")
        coupling = own_part @ information[:, shared]
        left = information[shared][:, shared] - coupling.T @ coupling
        self._own = own_part.T.tocsr()
        self._mixing = (picked[shared] - coupling.T @ own_part).T.tocsr()
        self._triangle = _inverse_root(left.toarray(order="F"))

    def times(self, columns: np.ndarray) -> np.ndarray:
        """Apply the inverse to columns, shape (coefficients, m)."""
        of_shared = self._triangle.T @ (self._triangle @ (self._mixing.T @ columns))
        return np.asarray(self._own @ (self._own.T @ columns) + self._mixing @ of_shared)

    def blocks(self, sets: np.ndarray) -> np.ndarray:
        """Return the inverse's blocks, shape (G, K, K), at G ``sets`` of places, (G, K)."""
        size = sets.shape[1]
        blocks = np.empty((len(sets), size, size))
        for first in range(0, len(sets), _AT_ONCE):
            some = sets[first : first + _AT_ONCE]
            lines = (self._mixing[some.ravel()] @ self._triangle.T).reshape(*some.shape, -1)
            found = lines @ lines.mT
            own = [self._own[places] for places in some.T]
            for a, b in np.ndindex(size, size):
                found[:, a, b] += own[a].multiply(own[b]).sum(axis=1)
            blocks[first : first + _AT_ONCE] = found
        return blocks


def _inverse_root(matrix: np.ndarray) -> np.ndarray:
    """Return the inverse of a matrix's lower Cholesky factor. The matrix may be overwritten."""
    if not matrix.size:
        return matrix
    factor = scipy.linalg.cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)
    return np.asarray(scipy.linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0])
