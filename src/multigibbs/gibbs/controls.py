"""Negative controls: the same selection again, with every type shifted at random."""

from dataclasses import replace

import numpy as np
import xarray as xr

from multigibbs.errors import announce, announce_shortfalls, some_of
from multigibbs.gibbs.axes.finding import leading_strength
from multigibbs.gibbs.design.build import build_design
from multigibbs.gibbs.design.stored import forget
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.selection.rule import Rule
from multigibbs.gibbs.solver.groups import make_groups
from multigibbs.runtime.progress import say
from multigibbs.runtime.store import Store
from multigibbs.schema.fit import FIT
from multigibbs.simulation.shifts import shift_types


def add_controls(
    dataset: xr.Dataset,
    problem: Problem,
    rule: Rule,
    store: Store,
    count: int,
    notes: list[str],
) -> xr.Dataset:
    """Return the fit's dataset with the pairs chosen in ``count`` shifted copies."""
    found = []
    for repeat in range(count):
        say(f"Negative control {repeat + 1} of {count}")
        found.append(_control(problem, rule, store, repeat))
    selected = np.array([each["selected"] for each in found])
    by_rule = "rule" in dataset.dims
    dataset = FIT.add(dataset, {"control_selected": selected if by_rule else selected[:, 0]})
    if rule.leaves_scores:
        strengths = np.array([float(each.get("strength", np.nan)) for each in found])
        dataset = FIT.add(dataset, {"control_strength": strengths})
        _warn_of_weak_axes(dataset, notes)
    shortfall = max(float(each["shortfall"]) for each in found)
    if not announce_shortfalls({"a negative control": shortfall}, notes):
        dataset.attrs["converged"] = 0
    return dataset


def _warn_of_weak_axes(dataset: xr.Dataset, notes: list[str]) -> None:
    matched = (dataset["axis_strength"] <= dataset["control_strength"]).any("control")
    if matched.any():
        announce(
            f"{some_of(dataset['axis'].values[matched])}: a negative control, in which types share "
            "nothing, has an axis as strong. Distrust it, and guilds that differ only on it.",
            notes,
        )


def _control(problem: Problem, rule: Rule, store: Store, repeat: int) -> dict[str, np.ndarray]:
    """Return one control's ``selected`` pairs, (rules, pairs), ``shortfall`` and ``strength``."""
    name = f"control-{repeat}"
    found = store.read_if_whole(name)
    if found is None:
        pattern = shift_types(problem.pattern, problem.settings.seed, repeat)
        shifted = replace(problem, pattern=pattern)
        inner = store.part(name)
        try:
            design = build_design(inner, shifted.plan(), [])[0]
            groups = make_groups(design.summary, problem.settings.penalise_covariates)
            outcome = rule.choose(shifted, design, groups)
        finally:
            forget(inner)
        by_rule = outcome.selected_by_rule
        found = {
            "selected": outcome.selected[None] if by_rule is None else by_rule,
            "shortfall": np.max([0, *outcome.shortfalls.values()]),
        }
        if rule.leaves_scores:
            p_value = outcome.variables["p_value"]
            found["strength"] = np.array(leading_strength(design, shifted.interaction, p_value))
        store.write(name, found)
        store.delete(f"{name}.")
    return found
