"""Fits with no selection: at a given penalty, or with none."""

import numpy as np

from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.selection.rule import NO_ERROR_CONTROL, Outcome, Rule
from multigibbs.gibbs.solver.fits import solve_once
from multigibbs.gibbs.solver.groups import Groups
from multigibbs.gibbs.solver.null import null_fit
from multigibbs.gibbs.solver.path import largest_level


def at_fraction(problem: Problem, design: Design, groups: Groups) -> Outcome:
    """Fit at a positive fraction of the smallest penalty that keeps every group at zero."""
    settings = problem.settings
    penalty = settings.make_penalty(design)
    assert settings.penalty_fraction is not None
    top = largest_level(null_fit(design, groups)["gradient"], groups, penalty)
    penalty = penalty._replace(level=settings.penalty_fraction * top)
    coefficients, violation = solve_once(design, groups, penalty, settings.tol, "fit")
    selected = groups.active(coefficients)[: groups.pairs]
    attrs = {"gamma_max": top / penalty.rows, "violation": violation}
    return Outcome(coefficients, selected, {"the fit": violation / settings.tol}, attrs=attrs)


def given_pairs(problem: Problem, design: Design, groups: Groups) -> Outcome:
    """Mark the user's pairs, or all, where they can be estimated. The refit does the rest."""
    wanted = True if problem.pairs is None else problem.pairs
    return Outcome(np.zeros(groups.shape), wanted & (groups.scales.max(axis=1) > 0), {})


AT_FRACTION = Rule(
    "penalty-fraction",
    at_fraction,
    method="Pairs were selected by a {penalty} penalty, at {penalty_fraction:g} of the strength "
    "that selects none. " + NO_ERROR_CONTROL,
    on_a_path=True,
)
UNPENALISED = Rule(
    "given-pairs",
    given_pairs,
    method="The pairs to fit were given, and were not chosen by a test or a penalty.",
    claim="Nothing was selected: these are all the pairs fitted. Judge them by their intervals.",
)
