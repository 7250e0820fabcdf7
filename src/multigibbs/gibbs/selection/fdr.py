"""Pairs at a stated false discovery rate. docs/method.md gives the reasons for each step."""

from functools import partial

import numpy as np

from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.selection.clustering import warn_of_wide_clusters
from multigibbs.gibbs.selection.pair_tests import pair_p_values
from multigibbs.gibbs.selection.rule import Outcome, Rule
from multigibbs.gibbs.selection.scores import score_pairs, unshrunk_scores
from multigibbs.gibbs.solver.fits import solve_once
from multigibbs.gibbs.solver.groups import Groups
from multigibbs.gibbs.solver.null import null_fit
from multigibbs.gibbs.solver.penalty import Penalty
from multigibbs.runtime.resources import resources
from multigibbs.runtime.store import Store
from multigibbs.runtime.tasks import run, task
from multigibbs.statistics.multiplicity import adjust_within_and_between

FEWEST_POINTS = 10
_PILOT_LEVEL, _INTRA_WEIGHT = 2.5, 0.25
_PAIRS_PER_TASK = 10_000


def control_false_discoveries(problem: Problem, design: Design, groups: Groups) -> Outcome:
    """Test every pair of types that have enough points, at a lightly penalised pilot fit."""
    tested, tol = design.summary.training_rows()[:, 1] >= FEWEST_POINTS, problem.settings.tol
    groups = _pilot_groups(design, groups, tested)
    pilot, violation = solve_once(design, groups, Penalty(_PILOT_LEVEL), tol, "pilot")
    p_value = _test_pairs(problem, design, groups, pilot, tested)
    q_value = adjust_within_and_between(p_value, np.equal(*np.triu_indices(len(tested))))
    variables = {"p_value": p_value, "q_value": q_value}
    selected = q_value <= problem.settings.fdr
    return Outcome(pilot, selected, {"the pilot fit": violation / tol}, variables)


RULE = Rule(
    "fdr",
    control_false_discoveries,
    claim="Pairs were chosen at a false discovery rate of {fdr:g}: on average, at most about "
    "{fdr:.0%} of the chosen pairs are there by chance.",
    refits_by_default=True,
    fewest_points=FEWEST_POINTS,
    leaves_scores=True,
    caution=partial(warn_of_wide_clusters, fewest_points=FEWEST_POINTS),
)


def _pilot_groups(design: Design, groups: Groups, tested: np.ndarray) -> Groups:
    """Measure each group in standard errors, and hold the pairs of untested types at zero."""
    i, j = np.triu_indices(len(tested))
    scales = np.sqrt(groups.total(null_fit(design, groups)["curvature"]))
    scales[: groups.pairs][i == j] *= _INTRA_WEIGHT
    kept = np.ones(len(scales), bool)
    kept[: groups.pairs] = tested[i] & tested[j]
    return groups.rescaled(scales, kept)


def _test_pairs(
    problem: Problem, design: Design, groups: Groups, pilot: np.ndarray, tested: np.ndarray
) -> np.ndarray:
    """Return each pair's p-value, or NaN if none of its columns varies."""
    p_value = np.full(groups.pairs, np.nan)
    testable = np.flatnonzero(groups.scales[: groups.pairs].any(axis=1))
    if len(testable):
        score_pairs(design, problem.pattern, problem.interaction, pilot, tested)
        parts = np.array_split(
            testable, min(resources().threads, len(testable) // _PAIRS_PER_TASK + 1)
        )
        tasks = [task(_p_values, design.blocks.store, part) for part in parts]
        p_value[testable] = np.concatenate(run(tasks, "Testing pairs"))
    return p_value


def _p_values(store: Store, pairs: np.ndarray) -> np.ndarray:
    return pair_p_values(*unshrunk_scores(Design.open(store), pairs))
