"""Standard errors of an unpenalised fit, from its information and its scores by cell."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy.linalg

from multigibbs.statistics.spatial import WINDOW_CELLS, Lattice, window_variances

_FLOOR = 0.9  # times the ordinary variance, of which stratified dummies save up to a fifth
# A finite estimate of a count's effect is never this uncertain: the likelihood must be flat.
SEPARATED_ERROR = 8.0
NO_SETS = np.zeros((0, 1), np.int64)


class Variances(NamedTuple):
    """Parts of H^-1 and of H^-1 V H^-1: their diagonals, or some square blocks."""

    plain: np.ndarray
    spatial: np.ndarray


def sandwich(
    information: np.ndarray,
    ridge: np.ndarray,
    plots: Iterable[tuple[np.ndarray, Lattice]],
    sets: np.ndarray = NO_SETS,
) -> tuple[Variances, Variances]:
    """Return the diagonals, and the blocks of some ``sets``. The arrays given are overwritten.

    Each independent plot gives its scores, shape (coefficients, cells), and their lattice. ``sets``
    holds coefficients' numbers, shape (G, K), where -1 leaves a row and a column of zeros.
    """
    diagonal = np.diag_indices(len(ridge))
    spatial = np.zeros(len(ridge))
    both = (sets[:, :, None] >= 0) & (sets[:, None, :] >= 0)
    blocks = Variances(np.zeros(both.shape), np.zeros(both.shape))
    information[diagonal] = information[diagonal] * (1 + 1e-12) + ridge + 1e-12
    factor = scipy.linalg.cholesky(information, lower=True, overwrite_a=True, check_finite=False)
    for cells, lattice in plots:
        pulls = scipy.linalg.cho_solve((factor, True), cells, overwrite_b=True, check_finite=False)
        pulls = np.ascontiguousarray(pulls)
        spatial += _spatial_variances(pulls[:, None], lattice)[:, 0, 0]
        blocks.spatial[:] += both * _spatial_variances(pulls[sets], lattice)
    inverse = scipy.linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    for n, members in enumerate(sets):
        blocks.plain[n] = both[n] * (inverse[:, members].T @ inverse[:, members])
    return Variances(np.einsum("ab,ab->b", inverse, inverse), spatial), blocks


def _spatial_variances(pulls: np.ndarray, lattice: Lattice) -> np.ndarray:
    """Windows give near cells less than full weight. Two widths together cancel that bias."""
    wide, narrow = (window_variances(pulls, *lattice.shape, WINDOW_CELLS // n) for n in (1, 2))
    return 2 * wide - narrow


def standard_errors(plain: np.ndarray, spatial: np.ndarray) -> np.ndarray:
    """The windows' estimate rests on a handful of points for a rare type, so it has a floor."""
    return np.asarray(np.sqrt(np.maximum(_FLOOR * plain, spatial)))
