"""What cross-validation judges a fit by: held-out residuals, and degrees of freedom for the AIC."""

import numpy as np

from multigibbs.gibbs.solver import gradient as sums
from multigibbs.gibbs.solver.groups import Groups
from multigibbs.gibbs.solver.loss import Evaluation, Loss


def held_out_scores(totals: np.ndarray, area: float) -> np.ndarray:
    """Return a fold's raw, inverse and Pearson residuals and its deviance, from sums by type."""
    sampled = totals[totals[:, sums.SAMPLES] > 0].T
    share = area / sampled[sums.SAMPLES]
    raw = sampled[sums.POINTS] - share * sampled[sums.INTENSITY]
    inverse = sampled[sums.INVERSE] - area
    pearson = sampled[sums.INVERSE_ROOT] - share * sampled[sums.ROOT]
    return np.array([raw.sum(), inverse.sum(), pearson.sum(), totals[:, sums.DEVIANCE].sum()])


def degrees_of_freedom(loss: Loss, groups: Groups, at: Evaluation) -> float:
    """Sum each coefficient's ratio to its unpenalised update (Breheny and Huang 2009)."""
    beta = groups.take(at.coefficients)
    curvature = groups.total(loss.curvatures(at.coefficients, 1, at.coefficients != 0))
    active = (beta != 0) & (curvature > 0)
    unpenalised = beta[active] - groups.total(at.gradient)[active] / curvature[active]
    return float(np.clip(beta[active] / unpenalised, 0, 1).sum() + groups.free * loss.fitted.sum())
