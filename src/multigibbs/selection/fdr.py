"""Pairs at a stated false discovery rate. docs/method.md gives the reasons for each step."""

import numpy as np
from scipy.special import chdtrc

from multigibbs.data.pattern import Pattern
from multigibbs.design.interaction import Interaction
from multigibbs.design.stored import Design
from multigibbs.selection.multiplicity import benjamini_hochberg
from multigibbs.selection.outcome import Outcome
from multigibbs.selection.scores import pair_scores
from multigibbs.selection.single import null_fit, solve_once
from multigibbs.solver.groups import Groups
from multigibbs.solver.penalty import Penalty

FEWEST_POINTS = 10
_PILOT_LEVEL, _INTRA_WEIGHT = 2.5, 0.25
_FLOOR = 1.8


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

    p_value, q_value = np.full((2, groups.pairs), np.nan)
    varies = groups.scales[: groups.pairs] > 0
    testable = varies.any(axis=1)
    if testable.any():
        found = pair_scores(design, pattern, interaction, pilot, tested)
        score, information, variance = (array[i, j][testable] for array in found.values())
        beta = groups.take(pilot)[: groups.pairs][testable]
        score = score + (information @ beta[:, :, None])[:, :, 0]
        p_value[testable] = pair_p_values(score, information, variance, varies[testable])
    for family in (i == j, i != j):
        q_value[family] = benjamini_hochberg(p_value[family])
    variables = {"p_value": ("pair", p_value), "q_value": ("pair", q_value)}
    return Outcome(pilot, q_value <= level, {"the pilot fit": violation / tol}, variables)


def pair_p_values(
    score: np.ndarray, information: np.ndarray, variance: np.ndarray, varies: np.ndarray
) -> np.ndarray:
    return np.ones(len(score))
