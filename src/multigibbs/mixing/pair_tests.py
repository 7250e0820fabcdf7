"""Each pair's test and estimate, from a fit."""

import numpy as np

from multigibbs.mixing.freeing import Fit
from multigibbs.mixing.model import Model
from multigibbs.schema.common import OK
from multigibbs.schema.mixing import (
    NEVER_CLOSE,
    NO_OTHER_TYPE,
    RARE_TYPE,
    TOO_FEW_TYPES,
    TYPES_FOR_PAIRS,
)
from multigibbs.statistics.combination import cauchy_combination
from multigibbs.statistics.counts import log_ratio, mid_p
from multigibbs.statistics.multiplicity import adjust_within_and_between

# Of the first ring alone, where contact shows, and of all rings together.
DIRECTION_WEIGHTS = np.array([0.75, 0.25])


def pair_tests(model: Model, fit: Fit, fdr: float) -> dict[str, np.ndarray]:
    """Return ``status``, ``p_value``, ``q_value`` and ``selected``."""
    observed, expected = fit.evidence.along(model.directions)
    status = statuses(model.common)
    status[(status == OK) & ~expected.any(axis=1)] = NEVER_CLOSE
    p_value = np.where(status == OK, p_values_of(observed, expected), np.nan)
    q_value = adjust_within_and_between(p_value, model.within)
    return {"status": status, "p_value": p_value, "q_value": q_value, "selected": q_value <= fdr}


def statuses(common: np.ndarray) -> np.ndarray:
    """Return `ok` for each pair, or why it cannot be tested if only these types are common."""
    i, j = np.triu_indices(len(common))
    status = np.full(len(i), OK if common.sum() > 1 else NO_OTHER_TYPE, object)
    status[(i != j) & (1 < common.sum() < TYPES_FOR_PAIRS)] = TOO_FEW_TYPES
    status[~(common[i] & common[j])] = RARE_TYPE
    return status


def p_values_of(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Join the tests of counts along the two directions, shape (pairs, 2)."""
    return cauchy_combination(mid_p(observed, expected).T, DIRECTION_WEIGHTS)


def estimates(fit: Fit, tested: np.ndarray) -> dict[str, np.ndarray]:
    """Return ``beta`` and its uncertainty. A neighbour multiplies the odds by exp(2 beta)."""
    observed, expected = fit.evidence.by_ring()
    return estimates_of(observed, expected * tested[:, None])


def estimates_of(observed: np.ndarray, expected: np.ndarray) -> dict[str, np.ndarray]:
    """Return `estimates` from counts by ring, shape (pairs, K)."""
    names = ("beta", "beta_se", "beta_low", "beta_high")
    return {
        name: values / 2 for name, values in zip(names, log_ratio(observed, expected), strict=True)
    }
