"""The mean of an effect over many types, each of which has its own."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel, stdtr, stdtrit

from multigibbs.statistics.spatial import WINDOW_CELLS, window_variances

_MOST_CHANGE = 5.0  # in the logarithm of a type's information, between 0 and the mean


class Estimate(NamedTuple):
    """A type's likelihood for an effect, described from where the effect is 0."""

    step: float  # Newton's, from 0
    variance: float  # of that step, if the trees were independent
    dispersion: float  # its true variance, over that
    bend: float  # how fast the logarithm of the information grows with the effect


class Mean(NamedTuple):
    """A mean over types, with its 95% interval."""

    beta: float
    se: float
    low: float
    high: float
    p_value: float
    spread: float  # the standard deviation of the types' true effects
    types: float


def mean_over_types(estimates: np.ndarray, influence: np.ndarray, shape: tuple[int, int]) -> Mean:
    """Return a random-effects mean. Rows of ``estimates`` are `Estimate`s, or NaN for none.

    A row of ``influence`` divides that type's error among the cells of a lattice of this ``shape``.

    Each type's estimate is its Newton step from the mean. Its own maximum would not do: with few
    deaths that is biased, and its precision depends on it, which biases a weighted mean again.
    """
    known = ~np.isnan(estimates[:, 0])
    count = int(known.sum())
    if not count:
        return Mean(np.nan, np.nan, np.nan, np.nan, np.nan, np.nan, 0)
    mean = _balanced_mean(estimates[known])
    values, variances, shares, between = _seen_from(mean, estimates[known])
    own = shares**2 @ variances
    pulls = shares * (values - mean) / np.maximum(1 - shares, 1e-9)  # as each type is left out
    excess = max(pulls @ pulls * (count - 1) / count - own, 0)
    error = np.sqrt(own + excess + _covariance(shares[:, None] * influence[known], shape))
    # Satterthwaite's rule: only the excess rests on as few numbers as there are types.
    freedom = max(1 / (shares @ shares) - 1, 1) / max(excess / error**2, 1e-3) ** 2
    half = stdtrit(freedom, 0.975) * error
    p_value = 2 * stdtr(freedom, -abs(mean) / error)
    spread = np.sqrt(between) if count > 1 else np.nan
    return Mean(mean, error, mean - half, mean + half, p_value, spread, count)


def _seen_from(
    mean: float, estimates: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Return the types' steps from a mean, their variances and shares, and the variance between."""
    step, variance, dispersion, bend = estimates.T
    change = np.clip(bend * mean, -_MOST_CHANGE, _MOST_CHANGE)
    spent = mean * exprel(change)
    values = mean + (step - spent) / np.exp(change)
    variances = variance / np.exp(change)
    # A type's own dispersion moves with its estimate, so the weights take the usual one.
    usual = variances * np.median(dispersion)
    between = _variance_between(values, usual)
    weights = 1 / (usual + between)
    return values, variances * dispersion, weights / weights.sum(), between


def _balanced_mean(estimates: np.ndarray) -> float:
    """Find the mean from which the types' steps cancel. Far from 0 they all lead back."""
    from scipy.optimize import brentq

    def pull(mean: float) -> float:
        values, _, shares, _ = _seen_from(mean, estimates)
        return float(shares @ values - mean)

    beyond = first = pull(0.0)
    while first * pull(beyond) > 0:
        beyond *= 2
    return float(brentq(pull, 0.0, beyond))


def _variance_between(values: np.ndarray, variances: np.ndarray) -> float:
    """DerSimonian and Laird's estimate."""
    if len(values) < 2:
        return 0.0
    weights = 1 / variances
    total = weights.sum()
    excess = weights @ (values - weights @ values / total) ** 2 - (len(values) - 1)
    return max(float(excess / (total - weights @ weights / total)), 0.0)


def _covariance(parts: np.ndarray, shape: tuple[int, int]) -> float:
    """Return the variance that types add by suffering the same patches, if they add any."""
    sums = np.vstack([parts.sum(axis=0), parts])[:, None]
    variances = window_variances(sums, *shape, WINDOW_CELLS)[:, 0, 0]
    return max(float(variances[0] - variances[1:].sum()), 0.0)
