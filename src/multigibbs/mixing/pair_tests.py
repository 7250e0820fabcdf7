"""Each pair's test and estimate, from a fit."""

import numpy as np

from multigibbs.mixing.freeing import Fit
from multigibbs.mixing.model import Model
from multigibbs.schema.common import OK
from multigibbs.schema.mixing import NEVER_CLOSE, NO_OTHER_TYPE, RARE_TYPE, TOO_FEW_TYPES
from multigibbs.statistics.combination import cauchy_combination
from multigibbs.statistics.counts import log_ratio, mid_p
from multigibbs.statistics.multiplicity import adjust_within_and_between

# Of the first ring alone, where contact shows, and of all rings together.
DIRECTION_WEIGHTS = np.array([0.75, 0.25])


def pair_tests(model: Model, fit: Fit, fdr: float) -> dict[str, np.ndarray]:
    """Return ``status``, ``p_value``, ``q_value`` and ``selected``."""
    observed, expected = fit.evidence.along(model.directions)
    (i, j), status = model.layout.ends, np.full(len(observed), OK, object)
    status[~expected.any(axis=1)] = NEVER_CLOSE
    status[model.held] = TOO_FEW_TYPES
    if model.common.sum() < 2:
        status[:] = NO_OTHER_TYPE
    status[~(model.common[i] & model.common[j])] = RARE_TYPE
    joined = cauchy_combination(mid_p(observed, expected).T, DIRECTION_WEIGHTS)
    p_value = np.where(status == OK, joined, np.nan)
    q_value = adjust_within_and_between(p_value, model.within)
    return {"status": status, "p_value": p_value, "q_value": q_value, "selected": q_value <= fdr}


def estimates(fit: Fit, tested: np.ndarray) -> dict[str, np.ndarray]:
    """Return ``beta`` and its uncertainty. A neighbour multiplies the odds by exp(2 beta)."""
    observed, expected = fit.evidence.by_ring()
    logs = log_ratio(observed, expected * tested[:, None])
    names = ("beta", "beta_se", "beta_low", "beta_high")
    return {name: values / 2 for name, values in zip(names, logs, strict=True)}
