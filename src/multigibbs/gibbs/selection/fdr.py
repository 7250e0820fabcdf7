"""Pairs at a stated false discovery rate. docs/method.md gives the reasons for each step."""

from functools import partial

import numpy as np

from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.selection.clustering import warn_of_wide_clusters
from multigibbs.gibbs.selection.rule import Outcome, Rule
from multigibbs.gibbs.selection.scale_tests import p_values_of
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
_PILOT_LEVEL = 2.5
_INTRA_WEIGHT = 0.25
_STRONG = 7.0  # standard errors, beyond the pilot's shrinkage
# Only the two widest rings can then cross the edge, and a small plot keeps a fifth more rows.
_BORDER_SAVING = 0.75
_PAIRS_PER_TASK = 10_000


def control_false_discoveries(problem: Problem, design: Design, groups: Groups) -> Outcome:
    """Test every pair of types that have enough points, at a lightly penalised pilot fit."""
    tested = design.summary.training_rows()[:, 1] >= FEWEST_POINTS
    pilot, testable, shortfall = score_at_pilot(problem, design, groups, tested)
    p_value = np.full(groups.pairs, np.nan)
    within = np.equal(*np.triu_indices(len(tested)))
    if len(testable):
        p_value[testable] = _test_pairs(design, testable, problem.ladder, ~within)
    q_value = adjust_within_and_between(p_value, within)
    variables = {"p_value": p_value, "q_value": q_value}
    selected = q_value <= problem.settings.fdr
    return Outcome(pilot, selected, {"the pilot fit": shortfall}, variables)


RULE = Rule(
    "fdr",
    control_false_discoveries,
    method="Pairs were tested by a score test with a spatial variance, with the other pairs "
    "allowed for by a group lasso.",
    claim="Pairs were chosen at a false discovery rate of {fdr:g}: on average, at most about "
    "{fdr:.0%} of the chosen pairs are there by chance.",
    refits_by_default=True,
    fewest_points=FEWEST_POINTS,
    leaves_scores=True,
    border_saving=_BORDER_SAVING,
    caution=partial(warn_of_wide_clusters, fewest_points=FEWEST_POINTS),
)


def score_at_pilot(
    problem: Problem, design: Design, groups: Groups, tested: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Store the scores among the ``tested`` types, a mask.

    Return the pilot fit, the pairs of which some column varies, and the fit's shortfall.
    """
    groups = _pilot_groups(design, groups, tested)
    tol = problem.settings.tol
    testable = np.flatnonzero(groups.scales[: groups.pairs].any(axis=1))
    reweigh = None
    if problem.ladder is not None:
        # A study also scores a plot's rarest types. In a thin ring, one close pair of theirs would
        # enter the pilot, and so hide its own variance.
        groups = _among(groups, design.summary.training_rows()[:, 1] >= FEWEST_POINTS)
        reweigh = partial(_eased, groups)
    pilot, violation = solve_once(design, groups, Penalty(_PILOT_LEVEL), tol, "pilot", reweigh)
    if len(testable):
        score_pairs(design, problem, pilot, tested)
    return pilot, testable, violation / tol


def _pilot_groups(design: Design, groups: Groups, tested: np.ndarray) -> Groups:
    """Measure each group in standard errors, and hold the pairs of untested types at zero."""
    i, j = np.triu_indices(len(tested))
    scales = np.sqrt(groups.total(null_fit(design, groups)["curvature"]))
    scales[: groups.pairs][i == j] *= _INTRA_WEIGHT
    return _among(groups.rescaled(scales), tested)


def _among(groups: Groups, types: np.ndarray) -> Groups:
    """Hold at zero every pair that has a type outside a mask."""
    i, j = np.triu_indices(len(types))
    kept = np.ones(len(groups.scales), bool)
    kept[: groups.pairs] = types[i] & types[j]
    return groups.rescaled(groups.scales, kept)


def _eased(groups: Groups, rough: np.ndarray) -> Groups:
    """Shrink the strongest links less. What five rings lose would seem to link their partners."""
    strength = np.linalg.norm(groups.take(rough) * groups.scales, axis=1)
    between = groups.types[:, 1] >= 0
    weight = np.where(between, _STRONG / np.maximum(strength, _STRONG), 1) ** 2
    return groups.rescaled(groups.scales * weight[:, None])


def _test_pairs(
    design: Design, pairs: np.ndarray, ladder: np.ndarray | None, between: np.ndarray
) -> np.ndarray:
    parts = [pairs]  # on a ladder, the pairs calibrate each other
    if ladder is None:
        parts = np.array_split(pairs, min(resources().threads, len(pairs) // _PAIRS_PER_TASK + 1))
    tasks = [task(_p_values, design.blocks.store, part, ladder, between[part]) for part in parts]
    return np.concatenate(run(tasks, "Testing pairs"))


def _p_values(
    store: Store, pairs: np.ndarray, ladder: np.ndarray | None, between: np.ndarray
) -> np.ndarray:
    return p_values_of(unshrunk_scores(Design.open(store), pairs), ladder, between)
