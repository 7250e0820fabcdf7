"""Standard errors of an unpenalised fit, from its information and its scores by cell."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from multigibbs.gibbs.selection.inverse import SHARED, Inverse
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
    information: Any,
    ridge: np.ndarray,
    plots: Iterable[tuple[np.ndarray, Lattice]],
    sets: np.ndarray = NO_SETS,
    owners: np.ndarray | None = None,
) -> tuple[Variances, Variances]:
    """Return the diagonals, and the blocks of some ``sets``. The information may be sparse.

    Each independent plot gives its scores, shape (coefficients, cells), and their lattice. ``sets``
    holds coefficients' numbers, shape (G, K), where -1 leaves a row and a column of zeros.
    ``owners``, as `Inverse` takes them, only save time.
    """
    information = sparse.csr_array(information)
    information += sparse.diags_array(1e-12 * information.diagonal() + ridge + 1e-12)
    inverse = Inverse(information, np.full(len(ridge), SHARED) if owners is None else owners)
    both = (sets[:, :, None] >= 0) & (sets[:, None, :] >= 0)
    spatial = np.zeros(len(ridge))
    blocks = Variances(both * inverse.blocks(sets), np.zeros(both.shape))
    for cells, lattice in plots:
        pulls = np.ascontiguousarray(inverse.times(cells))
        spatial += _spatial_variances(pulls[:, None], lattice)[:, 0, 0]
        blocks.spatial[:] += both * _spatial_variances(pulls[sets], lattice)
    plain = inverse.blocks(np.arange(len(ridge))[:, None])[:, 0, 0]
    return Variances(plain, spatial), blocks


def _spatial_variances(pulls: np.ndarray, lattice: Lattice) -> np.ndarray:
    """Windows give near cells less than full weight. Two widths together cancel that bias."""
    wide, narrow = (window_variances(pulls, *lattice.shape, WINDOW_CELLS // n) for n in (1, 2))
    return 2 * wide - narrow


def standard_errors(plain: np.ndarray, spatial: np.ndarray) -> np.ndarray:
    """The windows' estimate rests on a handful of points for a rare type, so it has a floor."""
    return np.asarray(np.sqrt(np.maximum(_FLOOR * plain, spatial)))
