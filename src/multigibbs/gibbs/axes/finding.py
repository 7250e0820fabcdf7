"""Adding the shared axes to a fit's dataset, from the scores in its store."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from multigibbs.errors import announce
from multigibbs.geometry.interaction import Interaction
from multigibbs.gibbs.axes.chance import chance_strengths
from multigibbs.gibbs.axes.maps import axis_maps
from multigibbs.gibbs.axes.pairs import TestedPairs
from multigibbs.gibbs.design.inputs import Plan, read_plan
from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.fitted import fitted_model
from multigibbs.gibbs.solver.null import null_record
from multigibbs.runtime.store import Store
from multigibbs.runtime.tasks import Task, task
from multigibbs.schema.common import pattern_from_dataset, settings_of
from multigibbs.schema.fit import FIT, axis_names, ladder_of
from multigibbs.simulation.trend import Trend
from multigibbs.statistics.axes import (
    Axes,
    chance_bar,
    find_axes,
    most_axes,
    on_one_scale,
    strength,
)
from multigibbs.statistics.guilds import NO_GUILD, find_guilds
from multigibbs.statistics.multiplicity import benjamini_hochberg


class Tests(NamedTuple):
    """What the false discovery rule made of each unordered pair."""

    p_value: np.ndarray
    q_value: np.ndarray
    selected: np.ndarray
    fdr: float
    ladder: np.ndarray | None  # the ranges, if every scale was tested


class SharedAxes(NamedTuple):
    """The axes, their maps and guilds, and the specific pairs, as `schema.fit` declares them."""

    arrays: dict[str, np.ndarray]
    settled: bool

    def added_to(self, data: xr.Dataset, notes: list[str]) -> xr.Dataset:
        """Return a fit's dataset with these too."""
        if not self.settled:
            announce(
                "The shared axes did not settle, so treat their loadings as approximate.", notes
            )
        return FIT.add(data, self.arrays)


def axes_task(store: Store, tests: Tests) -> Task:
    """Return the task that finds the axes of a fit that is under way, from its store alone."""
    return task(_axes_in_store, store, tests, needs=[task(_bar_in_store, store, tests.p_value)])


def _bar_in_store(store: Store, p_value: np.ndarray) -> float:
    return _bar(read_plan(store), Design.open(store), p_value)


def _axes_in_store(store: Store, tests: Tests, bar: list[float]) -> SharedAxes:
    return _find(read_plan(store), Design.open(store), tests, *bar)


def axes_of_result(data: xr.Dataset, design: Design) -> SharedAxes:
    """Find the axes of a finished fit."""
    model = fitted_model(data)
    settings = settings_of(data)
    known = (pattern_from_dataset(data), model.interaction, model.trend.maps, None, None)
    p_value, q_value, selected = (data[key].values for key in Tests._fields[:3])
    plan = Plan(*known, settings["border"], settings["seed"])
    tests = Tests(p_value, q_value, selected, settings["fdr"], ladder_of(data))
    return _find(plan, design, tests, _bar(plan, design, p_value))


def _bar(plan: Plan, design: Design, p_value: np.ndarray) -> float:
    """Return the strength that an axis must pass; NaN if the types are too few to have one."""
    pairs = TestedPairs.read(design, plan.interaction, p_value)
    if not most_axes(len(pairs.types)):
        return np.nan
    trend = _plain_trend(plan, design)
    reach = _usual_reach(plan.interaction, pairs)
    return chance_bar(chance_strengths(plan.pattern, trend, pairs.types, reach, plan.seed))


def _find(plan: Plan, design: Design, tests: Tests, bar: float) -> SharedAxes:
    pattern = plan.pattern
    pairs = TestedPairs.read(design, plan.interaction, tests.p_value)
    trend = _plain_trend(plan, design)
    reach = _usual_reach(plan.interaction, pairs)
    axes, strengths = find_axes(pairs.matrix(pairs.z), pairs.matrix(np.isfinite(pairs.z)), bar)
    arrays = {
        "axis": axis_names(len(strengths)),
        "axis_strength": strengths,
        "chance_strength": np.array(bar),
        **_by_pair(tests, pairs, axes),
        **_by_type(len(pattern.counts), pairs, axes),
        **axis_maps(pattern, trend, pairs.types, axes.loadings, reach),
    }
    return SharedAxes(arrays, axes.settled)


def leading_strength(design: Design, interaction: Interaction, p_value: np.ndarray) -> float:
    """Return the strength of a fit's first axis, real or not; NaN if its types are too few."""
    pairs = TestedPairs.read(design, interaction, p_value)
    return strength(pairs.matrix(pairs.z)) if most_axes(len(pairs.types)) else np.nan


def _plain_trend(plan: Plan, design: Design) -> Trend:
    """Return the covariates' whole effects: those of the fit that has no interactions."""
    terms = 1 + len(plan.maps or ())
    coefficients = design.blocks.store.read(null_record(terms), ["coefficients"])["coefficients"]
    return Trend(plan.pattern.window, plan.maps, coefficients[:, 1:terms])


def _usual_reach(interaction: Interaction, pairs: TestedPairs) -> float:
    reaches = interaction.ranges[*pairs.types[pairs.ends], -1]
    return float(np.median(reaches)) if len(reaches) else interaction.reach


def _by_pair(tests: Tests, pairs: TestedPairs, axes: Axes) -> dict[str, np.ndarray]:
    z = np.full(len(tests.q_value), np.nan)
    q_specific = tests.q_value.copy()
    z[pairs.places] = pairs.z
    if axes.loadings.size:
        q_specific[pairs.places] = benjamini_hochberg(pairs.p_values_given(axes, tests.ladder))
    specific = tests.selected & (q_specific <= tests.fdr)
    return {"z": z, "q_specific": q_specific, "specific": specific}


def _by_type(types: int, pairs: TestedPairs, axes: Axes) -> dict[str, np.ndarray]:
    loading, error = np.full((2, types, axes.loadings.shape[1]), np.nan)
    guild = np.full(types, NO_GUILD)
    if axes.loadings.size:
        loading[pairs.types], error[pairs.types] = on_one_scale(axes, pairs.matrix(pairs.precision))
        guild[pairs.types] = find_guilds(axes.loadings, axes.errors)
    return {"loading": loading, "loading_se": error, "guild": guild}
