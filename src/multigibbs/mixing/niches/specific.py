"""The specific pairs: the tests within niches, with a margin for the niches' being inexact."""

import numpy as np
from scipy.special import ndtr, ndtri

from multigibbs.runtime.store import Arrays
from multigibbs.schema.niches import NOT_AGAIN, SPECIFIC
from multigibbs.statistics.multiplicity import benjamini_hochberg

# The deviation of what inexact niches leave in a first ring's beta. More points do not lessen it,
# so without this a whole slide or a study would report it as links.
MISFIT = 0.03
_Z_OF_INTERVALS = ndtri(0.975)


def as_specific(tests: Arrays) -> Arrays:
    """Rename the tests that are to stand as those within niches."""
    return {name: tests[own] for own, name in SPECIFIC.items()}


def specific_tests(tests: Arrays, within: np.ndarray, scales: np.ndarray, fdr: float) -> Arrays:
    """Finish the ``tests`` of a fit with niches, given the rings' ``scales``, shape (K,).

    Pairs ``within`` a type are left out: a point's type shapes its neighbours' niches.
    """
    beta, error, low, high = (
        np.where(within[:, None], np.nan, tests[name])
        for name in ("beta", "beta_se", "beta_low", "beta_high")
    )
    size = np.nan_to_num(np.abs(beta) / scales).max(axis=1)
    p_value = _with_misfit(np.where(within, np.nan, tests["p_value"]), size)
    q_value = benjamini_hochberg(p_value)
    margin = _Z_OF_INTERVALS * MISFIT * scales
    return as_specific(
        {
            "status": np.where(within, NOT_AGAIN, tests["status"]),
            "p_value": p_value,
            "q_value": q_value,
            "selected": q_value <= fdr,
            "beta": beta,
            "beta_se": np.hypot(error, MISFIT * scales),
            "beta_low": beta - np.hypot(beta - low, margin),
            "beta_high": beta + np.hypot(high - beta, margin),
        }
    )


def _with_misfit(p_value: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Take a p-value as that of a normal estimate of this size, and add to its variance."""
    with np.errstate(divide="ignore"):
        z = (ndtri(p_value / 2) ** -2 + (MISFIT / size) ** 2) ** -0.5
    return np.asarray(2 * ndtr(-z))
