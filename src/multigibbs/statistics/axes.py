"""The part of a symmetric matrix of z-scores that many types share, told from single entries.

A matrix has a zero on its diagonal and wherever a pair was not tested.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

FEWEST_TYPES = 5  # with fewer, one axis can fit almost any matrix
MOST_AXES = 12
_CLIP = 2.5  # so that a few strong pairs cannot bend an axis
_CHANCE_MARGIN = 3.0  # standard deviations
_MOST_LEVERAGE = 0.6
_SETTLED = 1e-4
_MOST_ROUNDS = 500


@dataclass(frozen=True)
class Axes:
    """R axes of p types, and what they leave of the matrix."""

    loadings: np.ndarray  # (p, R) orthogonal columns, the longest first
    remainder: np.ndarray  # (p, p) clipped
    settled: bool = True

    @property
    def errors(self) -> np.ndarray:
        """The loadings' standard errors, shape (p, R)."""
        squares = (self.remainder**2).mean(axis=1)
        noise = np.sqrt(np.maximum(squares, squares.mean()))
        return noise[:, None] / np.linalg.norm(self.loadings, axis=0)


def strength(z: np.ndarray) -> float:
    """Return the largest eigenvalue of the clipped matrix, over that of its noise.

    The type with most weight in it is left out, since one type's own links share nothing. Noise
    alone gives about 2.
    """
    z = np.clip(z, -_CLIP, _CLIP)
    others = np.arange(len(z)) != np.abs(_largest(z)[1]).argmax()
    z = z[np.ix_(others, others)]
    return _over_noise(_largest(z)[0], z)


def _over_noise(eigenvalue: float, z: np.ndarray) -> float:
    # A z-score's noise is at most 1, so any more spread is signal.
    noise = min(float(np.sqrt(np.mean(z**2))), 1.0)
    return eigenvalue / (noise * np.sqrt(len(z))) if noise else 0.0


def chance_bar(strengths: np.ndarray) -> float:
    """Return the strength that an axis must pass, given those of matrices with no axis."""
    return float(strengths.mean() + _CHANCE_MARGIN * strengths.std(ddof=1))


def find_axes(z: np.ndarray, known: np.ndarray, bar: float) -> tuple[Axes, np.ndarray]:
    """Add axes while what is left of ``z`` is stronger than ``bar``; return those strengths too.

    ``known`` marks the entries that are z-scores.
    """
    none = np.zeros((len(z), 0))
    axes = _with_remainder(none, z, known)
    known = known.copy()
    strengths: list[float] = []
    while len(strengths) < most_axes(len(z)) and (left := strength(axes.remainder)) > bar:
        value, vector = _largest(axes.remainder)
        more = _fit(z, known, np.column_stack([axes.loadings, vector * np.sqrt(value)]))
        if (hub := _hub(more.loadings, axes.remainder, bar)) is None:
            axes = more
            strengths.append(left)
            continue
        links = np.abs(axes.remainder[hub]) >= _CLIP
        if not links.any():
            break
        known[hub, links] = known[links, hub] = False
        axes = _with_remainder(axes.loadings, z, known, axes.settled)
    return axes, np.array(strengths)


def most_axes(types: int) -> int:
    """Return how many axes so many types can tell apart: each needs several."""
    return min(types // 3, MOST_AXES) if types >= FEWEST_TYPES else 0


def _with_remainder(
    loadings: np.ndarray, z: np.ndarray, known: np.ndarray, settled: bool = True
) -> Axes:
    return Axes(loadings, np.clip(z - loadings @ loadings.T, -_CLIP, _CLIP) * known, settled)


def _hub(loadings: np.ndarray, unexplained: np.ndarray, bar: float) -> int | None:
    """Return a type whose own links an axis only mimics: the others do not share it without it."""
    directions = loadings / np.linalg.norm(loadings, axis=0)
    leverage = (directions**2).sum(axis=1)
    if leverage.max() <= _MOST_LEVERAGE:
        return None
    hub = int(leverage.argmax())
    others = np.arange(len(loadings)) != hub
    along = directions[others] @ directions[hub]
    among = unexplained[np.ix_(others, others)]
    shared = along @ among @ along / max(along @ along, 1e-300)
    return None if _over_noise(shared, among) > bar else hub


def _largest(matrix: np.ndarray) -> tuple[float, np.ndarray]:
    values, vectors = scipy.linalg.eigh(matrix, subset_by_index=[len(matrix) - 1] * 2)
    return float(values[0]), vectors[:, 0]


def _fit(z: np.ndarray, known: np.ndarray, loadings: np.ndarray) -> Axes:
    """Minimise Huber's loss over the known entries, at the rank of the starting ``loadings``."""
    shared = loadings @ loadings.T
    settled = False
    for _ in range(_MOST_ROUNDS):
        loadings = _leading_part(shared + np.clip(z - shared, -_CLIP, _CLIP) * known, loadings)
        before, shared = shared, loadings @ loadings.T
        if settled := bool(np.abs(shared - before)[known].max() < _SETTLED):
            break
    # An axis's sign is arbitrary, so its more marked end is made the positive one.
    loadings = loadings * np.where((loadings**3).sum(axis=0) < 0, -1, 1)
    return _with_remainder(loadings, z, known, settled)


def _leading_part(matrix: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """Improve a guess at the leading eigenvectors times their values' roots, by one Ritz step."""
    basis = np.linalg.qr(np.hstack([guess, matrix @ guess]))[0]
    values, vectors = np.linalg.eigh(basis.T @ matrix @ basis)
    leading = np.argsort(-values)[: guess.shape[1]]
    return basis @ vectors[:, leading] * np.sqrt(np.maximum(values[leading], 1e-12))


def on_one_scale(axes: Axes, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return loadings in the unit of the estimates, and their errors, both (p, R).

    ``precision``, (p, p), is the z-score that an estimate of 1 would give, or 0 if unknown. It is
    near the product of a factor for each type. A poorly measured loading is drawn to the mean.
    """
    factors = _row_factors(precision)[:, None]
    return _shrink(axes.loadings / factors, (axes.errors / factors) ** 2)


def _row_factors(matrix: np.ndarray) -> np.ndarray:
    known = matrix > 0
    logs = np.log(matrix, out=np.zeros(matrix.shape), where=known)
    normal = np.diag(known.sum(axis=1)) + known
    return np.exp(np.linalg.lstsq(normal, logs.sum(axis=1))[0])


def _shrink(values: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return posterior means and deviations under a normal prior fitted to each column, by EM."""
    means = values
    doubts = variances
    for _ in range(_MOST_ROUNDS):
        centre = means.mean(axis=0)
        spread = ((means - centre) ** 2 + doubts).mean(axis=0)
        trust = spread / (spread + variances)
        means = centre + trust * (values - centre)
        doubts = trust * variances
    return means, np.sqrt(doubts)
