"""One fit in one store: the design, the rule's selection, the refit and the negative controls."""

import json

import xarray as xr

from multigibbs.gibbs.axes.finding import add_axes
from multigibbs.gibbs.controls import add_controls
from multigibbs.gibbs.design import budget
from multigibbs.gibbs.design.build import build_design
from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.labels import label
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.selection.refit import refit
from multigibbs.gibbs.selection.registry import rule_for
from multigibbs.gibbs.selection.rule import Rule
from multigibbs.gibbs.solver.groups import make_groups
from multigibbs.runtime.process import single_blas_thread
from multigibbs.runtime.store import DamagedRecordError, Location, Store
from multigibbs.statistics.spatial import Lattice


def run_fit(
    problem: Problem,
    controls: int,
    tile_size: float | None,
    location: Location | None,
    overwrite: bool,
    notes: list[str],
) -> tuple[xr.Dataset, Store]:
    """Start or resume a fit, and return its dataset and its store."""
    rule = rule_for(problem.settings.select, problem.settings.penalty_fraction)
    needs, rows = _size_up(problem, rule), problem.rows(notes)
    store = Store.create(location, "fit", problem.identity(), overwrite)
    budget.check_disk(needs, store)
    design = build_design(store, problem.pattern, rows, problem.interaction, tile_size)
    left_out = {
        "points in the border": rows.data_in_border,
        "points in gaps of the maps": rows.data_in_gaps,
        "dummies in gaps of the maps": rows.dummies_in_gaps,
    }
    del rows
    dataset = _select_and_refit(problem, rule, design, notes)
    if rule.leaves_scores:
        dataset = add_axes(dataset, design, notes)
    if controls:
        dataset = add_controls(dataset, problem, rule, store, controls, tile_size, notes)
    dataset.attrs |= {"not_fitted": json.dumps(left_out), "notes": json.dumps(notes)}
    if not store.temporary:
        store.write_dataset(dataset)
    return dataset, store


def _size_up(problem: Problem, rule: Rule) -> budget.Budget:
    settings, terms = problem.settings, 1 + len(problem.maps or ())
    share = 1.0 if settings.full_path or settings.penalty_fraction == 0 else rule.hessian_share
    needs = budget.estimate(problem.pattern, problem.interaction, settings.border, terms, share)
    if rule.check_size:
        rule.check_size(needs.rows, terms + problem.interaction.caps[0].size)
    budget.check_memory(needs, fits_in_tasks=rule.uses_folds)
    return needs


def _select_and_refit(problem: Problem, rule: Rule, design: Design, notes: list[str]) -> xr.Dataset:
    settings = problem.settings
    try:
        groups = make_groups(design.summary, settings.penalise_covariates)
        outcome, refitted = rule.choose(problem, design, groups), None
        if rule.caution:
            rule.caution(problem, design, groups, notes)
        if settings.refit:
            kept = groups.active(outcome.coefficients)
            kept[: groups.pairs] = outcome.selected
            lattice = Lattice.over(problem.pattern.window, problem.interaction.reach)
            refitted = refit(design, groups, kept, lattice, settings.tol)
    finally:
        design.blocks.forget()
    return label(problem, rule, design.summary, groups, outcome, refitted, notes)


def with_axes(dataset: xr.Dataset, store: Store) -> xr.Dataset:
    """Add axes to a fit that was stored without them, if its scores are whole. Save nothing."""
    if "q_value" not in dataset or "axis" in dataset.dims:
        return dataset
    notes = json.loads(dataset.attrs["notes"])
    try:
        with single_blas_thread():
            dataset = add_axes(dataset, Design.open(store), notes)
    except DamagedRecordError:
        return dataset
    return dataset.assign_attrs(notes=json.dumps(notes))
