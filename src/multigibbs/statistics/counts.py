"""Tests and intervals for a Poisson count against its expectation. Counts need not be whole."""

import numpy as np
from scipy.special import gammainc, gammaincc, gammaincinv, xlogy

_TAILS = (0.025, 0.975)
_NEXT_TO_NONE = 0.5


def deviance_root(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return the deviance's signed root, which is nearly standard normal; 0 if none is expected."""
    ratio = np.divide(observed, expected, np.ones(np.shape(observed)), where=expected > 0)
    deviance = 2 * expected * (xlogy(ratio, ratio) - ratio + 1)
    return np.asarray(np.sign(ratio - 1) * np.sqrt(np.maximum(deviance, 0)))


def mid_p(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return twice the smaller tail, each with half of the count itself; 1 if none is expected."""
    count = np.maximum(observed, 1e-300)
    mean = np.maximum(expected, 1e-300)
    above = gammainc(count, mean) + gammainc(count + 1, mean)
    below = gammaincc(count, mean) + gammaincc(count + 1, mean)
    return np.where(expected > 0, np.minimum(above, below), 1.0)


def log_ratio(observed: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return log(observed / expected), its standard error, and Jeffreys's 95% interval.

    Where next to none is observed, the interval has no lower end, and the estimate is that for
    half a count (but at most 0). All are NaN where none is expected.
    """
    expected = np.where(expected > 0, expected, np.nan)
    some = observed >= _NEXT_TO_NONE
    low, high = (np.log(gammaincinv(observed + 0.5, tail) / expected) for tail in _TAILS)
    low = np.where(some | np.isnan(low), low, -np.inf)
    return *log_ratio_and_error(observed, expected), low, high


def log_ratio_and_error(observed: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the first two of `log_ratio`."""
    expected = np.where(expected > 0, expected, np.nan)
    count = np.where(observed >= _NEXT_TO_NONE, observed, np.minimum(expected, _NEXT_TO_NONE))
    return np.log(count / expected), np.where(np.isnan(expected), np.nan, count**-0.5)
