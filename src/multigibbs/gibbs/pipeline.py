"""One fit in one store: the design, the rule's selection, the refit and the negative controls."""

import json
from functools import partial

import xarray as xr

from multigibbs.gibbs.axes.finding import Tests, axes_of_result, axes_task
from multigibbs.gibbs.controls import add_controls
from multigibbs.gibbs.design import budget
from multigibbs.gibbs.design.build import build_design
from multigibbs.gibbs.design.coverage import check_coverage
from multigibbs.gibbs.design.stored import Design, forget
from multigibbs.gibbs.labels import label
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.selection.refit import refit
from multigibbs.gibbs.selection.registry import rule_for
from multigibbs.gibbs.selection.rule import Rule
from multigibbs.gibbs.solver.groups import make_groups
from multigibbs.gibbs.solver.null import null_shortfall
from multigibbs.runtime.process import single_blas_thread
from multigibbs.runtime.resuming import run_to_the_end
from multigibbs.runtime.store import DamagedRecordError, Location, Store
from multigibbs.runtime.tasks import run


def run_fit(
    problem: Problem,
    controls: int,
    location: Location | None,
    overwrite: bool,
    notes: list[str],
) -> tuple[xr.Dataset, Store]:
    """Start or resume a fit, and return its dataset and its store."""
    rule = rule_for(problem.settings.select, problem.settings.penalty_fraction)
    needs = size_up(problem, rule)
    check_coverage(problem.plan())
    store = Store.create(location, "fit", problem.identity(), overwrite)
    budget.check_disk(needs, store)
    return run_to_the_end(store, partial(_analyse, problem, rule, controls, store), notes), store


def _analyse(
    problem: Problem, rule: Rule, controls: int, store: Store, notes: list[str]
) -> xr.Dataset:
    try:
        design, left_out = build_design(store, problem.plan(), notes)
        dataset = _select_and_refit(problem, rule, design, notes)
    finally:
        forget(store)
    if controls:
        dataset = add_controls(dataset, problem, rule, store, controls, notes)
    return dataset.assign_attrs(not_fitted=json.dumps(left_out), notes=json.dumps(notes))


def size_up(problem: Problem, rule: Rule) -> budget.Budget:
    """Estimate what a fit needs, and refuse one that the memory cannot hold."""
    settings = problem.settings
    terms = 1 + len(problem.maps or ())
    share = 1.0 if settings.full_path or settings.penalty_fraction == 0 else rule.hessian_share
    needs = budget.estimate(problem.pattern, problem.interaction, settings.border, terms, share)
    if rule.check_size:
        rule.check_size(needs.rows, terms + problem.interaction.caps[0].size)
    budget.check_memory(needs, fits_in_tasks=rule.uses_folds)
    return needs


def _select_and_refit(problem: Problem, rule: Rule, design: Design, notes: list[str]) -> xr.Dataset:
    settings = problem.settings
    groups = make_groups(design.summary, settings.penalise_covariates)
    outcome = rule.choose(problem, design, groups)
    last = {}
    if rule.caution:
        rule.caution(problem, design, groups, notes)
    if settings.refit:
        kept = groups.active(outcome.coefficients)
        kept[: groups.pairs] = outcome.selected
        last["refit"] = refit(problem, design, groups, kept)
    if rule.leaves_scores:
        p_value, q_value = outcome.variables["p_value"], outcome.variables["q_value"]
        tests = Tests(p_value, q_value, outcome.selected, settings.fdr, problem.ladder)
        last["axes"] = axes_task(design.blocks.store, tests)
    found = dict(zip(last, run(list(last.values()), "Intervals, axes"), strict=True))
    fits = (outcome, found.get("refit"), null_shortfall(design, groups))
    dataset = label(problem, rule, design.summary, groups, *fits, notes)
    return found["axes"].added_to(dataset, notes) if "axes" in found else dataset


def with_axes(dataset: xr.Dataset, store: Store) -> xr.Dataset:
    """Add axes to a fit that was stored without them, if its scores are whole. Save nothing."""
    if "q_value" not in dataset or "axis" in dataset.dims:
        return dataset
    notes = json.loads(dataset.attrs["notes"])
    try:
        with single_blas_thread():
            dataset = axes_of_result(dataset, Design.open(store)).added_to(dataset, notes)
    except DamagedRecordError:
        return dataset
    return dataset.assign_attrs(notes=json.dumps(notes))
