"""Whether shares of a whole differ among units: a linear model of their angles."""

import numpy as np
from scipy.special import fdtrc

_FEWEST_DEGREES = 1.0
_NO_RESIDUAL = 1e-9


def share_p_values(counts: np.ndarray, columns: np.ndarray, first: int) -> np.ndarray:
    """Test that the ``columns`` (n, c) after so many first ones move no share of ``counts`` (n, m).

    Units count alike. The variance is the largest of the residuals' mean, their mean where the
    test draws on them (HC2), and that of counting. Returns m p-values, NaN if no unit is spare.
    """
    totals = counts.sum(axis=1, keepdims=True)
    angles = _angles(counts)
    whole = _projection(columns)
    added = whole - _projection(columns[:, :first])
    rank = round(np.trace(added))
    left = np.eye(len(columns)) - whole
    spare = np.trace(left)
    if spare < _FEWEST_DEGREES / 2 or not rank:
        return np.full(counts.shape[1], np.nan)
    squares = (left @ angles) ** 2
    weights = np.diag(added) / rank
    raised = np.where(np.diag(left) > _NO_RESIDUAL, weights / np.diag(left).clip(_NO_RESIDUAL), 0)
    of_counting = weights @ (1 / (4 * totals))
    variance = np.maximum(squares.sum(axis=0) / spare, raised @ squares).clip(of_counting)
    # Bell and McCaffrey's: all the spare ones if groups are equal, and fewer if one is small.
    degrees = np.clip(1 / max(raised @ left**2 @ raised, _NO_RESIDUAL), _FEWEST_DEGREES, spare)
    return np.asarray(fdtrc(rank, degrees, ((added @ angles) ** 2).sum(axis=0) / rank / variance))


def share_effects(counts: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return each column's effect on each share's angle, shape (c, m)."""
    return np.asarray(np.linalg.pinv(columns) @ _angles(counts))


def _angles(counts: np.ndarray) -> np.ndarray:
    """On this scale, small shares vary about as much as large ones."""
    return np.asarray(np.arcsin(np.sqrt(counts / counts.sum(axis=1, keepdims=True))))


def _projection(columns: np.ndarray) -> np.ndarray:
    return np.asarray(columns @ np.linalg.pinv(columns))
