"""Standard errors of an unpenalised fit, from its information and its scores by cell."""

from collections.abc import Iterable

import numpy as np
import scipy.linalg

from multigibbs.statistics.spatial import WINDOW_CELLS, Lattice, window_variances

_FLOOR = 0.9  # times the ordinary variance, of which stratified dummies save up to a fifth
# A finite estimate of a count's effect is never this uncertain: the likelihood must be flat.
SEPARATED_ERROR = 8.0


def sandwich(
    information: np.ndarray, ridge: np.ndarray, plots: Iterable[tuple[np.ndarray, Lattice]]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the diagonals of H^-1 and of H^-1 V H^-1. The arrays given are overwritten.

    Each independent plot gives its scores, shape (coefficients, cells), and their lattice.
    """
    diagonal = np.diag_indices(len(ridge))
    spatial = np.zeros(len(ridge))
    information[diagonal] = information[diagonal] * (1 + 1e-12) + ridge + 1e-12
    factor = scipy.linalg.cholesky(information, lower=True, overwrite_a=True, check_finite=False)
    for cells, lattice in plots:
        pulls = scipy.linalg.cho_solve((factor, True), cells, overwrite_b=True, check_finite=False)
        # Windows give near cells less than full weight. Two widths together cancel that bias.
        pulls = np.ascontiguousarray(pulls)[:, None]
        wide, narrow = (window_variances(pulls, *lattice.shape, WINDOW_CELLS // n) for n in (1, 2))
        spatial += (2 * wide - narrow)[:, 0, 0]
    inverse = scipy.linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    return np.einsum("ab,ab->b", inverse, inverse), spatial


def standard_errors(plain: np.ndarray, spatial: np.ndarray) -> np.ndarray:
    """The windows' estimate rests on a handful of points for a rare type, so it has a floor."""
    return np.asarray(np.sqrt(np.maximum(_FLOOR * plain, spatial)))
