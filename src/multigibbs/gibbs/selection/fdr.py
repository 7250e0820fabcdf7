"""Pairs at a stated false discovery rate. docs/method.md gives the reasons for each step."""

import numpy as np
from scipy.special import chdtrc

from multigibbs.geometry.interaction import Interaction
from multigibbs.geometry.pattern import Pattern
from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.selection.rule import Outcome
from multigibbs.gibbs.selection.scores import pair_scores
from multigibbs.gibbs.selection.single import null_fit, solve_once
from multigibbs.gibbs.solver.groups import Groups
from multigibbs.gibbs.solver.penalty import Penalty
from multigibbs.statistics.combination import cauchy_combination
from multigibbs.statistics.multiplicity import adjust_within_and_between

FEWEST_POINTS = 10
_PILOT_LEVEL, _INTRA_WEIGHT = 2.5, 0.25
_FLOOR = 1.8  # a close pair of points is counted in the rows of both
# A real attraction inflates the spatial variance. A third of the excess is the share that a
# likelihood ratio keeps, which corrects a rare pair's skewness without spending its power.
_EXCESS_SHARE = 1 / 3
_TEST_WEIGHTS = np.array([0.45, 0.35, 0.20])
_LEAST_INFORMATION = 1e-6


def control_false_discoveries(
    design: Design,
    groups: Groups,
    pattern: Pattern,
    interaction: Interaction,
    level: float,
    tol: float,
) -> Outcome:
    """Test every pair of types that have enough points, at a lightly penalised pilot fit."""
    tested = design.summary.training_rows()[:, 1] >= FEWEST_POINTS
    i, j = np.triu_indices(len(tested))
    scales = np.sqrt(groups.total(null_fit(design, groups)["curvature"]))
    scales[: groups.pairs][i == j] *= _INTRA_WEIGHT
    kept = np.ones(len(scales), bool)
    kept[: groups.pairs] = tested[i] & tested[j]
    groups = groups.rescaled(scales, kept)
    pilot, violation = solve_once(design, groups, Penalty(_PILOT_LEVEL), tol, "pilot")

    p_value = np.full(groups.pairs, np.nan)
    varies = groups.scales[: groups.pairs] > 0
    testable = varies.any(axis=1)
    if testable.any():
        found = pair_scores(design, pattern, interaction, pilot, tested)
        score, information, variance = (array[i, j][testable] for array in found.values())
        beta = groups.take(pilot)[: groups.pairs][testable]
        score = score + (information @ beta[:, :, None])[:, :, 0]
        p_value[testable] = pair_p_values(score, information, variance, varies[testable])
    q_value = adjust_within_and_between(p_value, i == j)
    variables = {"p_value": ("pair", p_value), "q_value": ("pair", q_value)}
    return Outcome(pilot, q_value <= level, {"the pilot fit": violation / tol}, variables)


def pair_p_values(
    score: np.ndarray, information: np.ndarray, variance: np.ndarray, varies: np.ndarray
) -> np.ndarray:
    """Test scores (G, K), given their information and spatial variance (G, K, K).

    ``varies`` marks the steps that a pair has. Three tests are combined: of the first annulus,
    of all annuli pulling the same way, and of any departure at all.
    """
    both, identity = varies[:, :, None] & varies[:, None, :], np.eye(score.shape[1])
    spread = np.sqrt(np.maximum(np.einsum("gkk->gk", information), _LEAST_INFORMATION))
    scale = spread[:, :, None] * spread[:, None, :]
    score = score * varies / spread
    values, vectors = np.linalg.eigh(np.where(both, information / scale, identity))
    roots = np.sqrt(np.maximum(values, 1e-8))[:, None, :]
    whiten = vectors / roots
    excess, axes = np.linalg.eigh(whiten.mT @ (variance * both / scale) @ whiten)
    half = (vectors * roots) @ axes
    dispersion = _FLOOR + _EXCESS_SHARE * np.maximum(excess - _FLOOR, 0)
    covariance = (half * dispersion[:, None, :]) @ half.mT

    def along(direction: np.ndarray) -> np.ndarray:
        noise = np.einsum("gk,gkl,gl->g", direction, covariance, direction)
        return chdtrc(1, (direction * score).sum(axis=1) ** 2 / noise)

    distance = (np.einsum("gk,gkl->gl", score, whiten @ axes) ** 2 / dispersion).sum(axis=1)
    first = identity[varies.argmax(axis=1)]
    tests = np.array([along(first), along(1.0 * varies), chdtrc(varies.sum(axis=1), distance)])
    return cauchy_combination(tests, _TEST_WEIGHTS)
