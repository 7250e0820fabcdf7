"""Adding the shared axes to a fit's dataset, from the scores in its store."""

import numpy as np
import xarray as xr

from multigibbs.errors import announce
from multigibbs.geometry.interaction import Interaction
from multigibbs.gibbs.axes.chance import chance_strengths
from multigibbs.gibbs.axes.maps import axis_maps
from multigibbs.gibbs.axes.pairs import TestedPairs
from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.fitted import fitted_model
from multigibbs.gibbs.solver.fits import null_record
from multigibbs.schema.common import pattern_from_dataset, settings_of
from multigibbs.schema.fit import FIT, axis_names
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


def add_axes(data: xr.Dataset, design: Design, notes: list[str]) -> xr.Dataset:
    """Return the dataset with its axes, their maps and guilds, and its specific pairs."""
    pattern, model, settings = pattern_from_dataset(data), fitted_model(data), settings_of(data)
    pairs = TestedPairs.read(design, model.interaction, data["p_value"].values)
    trend, reach = _plain_trend(model.trend, design), _usual_reach(model.interaction, pairs)
    bar = np.nan
    if most_axes(len(pairs.types)):
        bar = chance_bar(chance_strengths(pattern, trend, pairs.types, reach, settings["seed"]))
    axes, strengths = find_axes(pairs.matrix(pairs.z), pairs.matrix(np.isfinite(pairs.z)), bar)
    if not axes.settled:
        announce("The shared axes did not settle, so treat their loadings as approximate.", notes)
    arrays = {
        "axis": axis_names(len(strengths)),
        "axis_strength": strengths,
        "chance_strength": np.array(bar),
        **_by_pair(data, pairs, axes, settings["fdr"]),
        **_by_type(len(pattern.counts), pairs, axes),
        **axis_maps(pattern, trend, pairs.types, axes.loadings, reach),
    }
    return FIT.add(data, arrays)


def leading_strength(design: Design, interaction: Interaction, p_value: np.ndarray) -> float:
    """Return the strength of a fit's first axis, real or not; NaN if its types are too few."""
    pairs = TestedPairs.read(design, interaction, p_value)
    return strength(pairs.matrix(pairs.z)) if most_axes(len(pairs.types)) else np.nan


def _plain_trend(fitted: Trend, design: Design) -> Trend:
    """Return the covariates' whole effects: those of the fit that has no interactions."""
    terms = 1 + fitted.slopes.shape[1]
    coefficients = design.blocks.store.read(null_record(terms), ["coefficients"])["coefficients"]
    return Trend(fitted.window, fitted.maps, coefficients[:, 1:terms])


def _usual_reach(interaction: Interaction, pairs: TestedPairs) -> float:
    reaches = interaction.ranges[*pairs.types[pairs.ends], -1]
    return float(np.median(reaches)) if len(reaches) else interaction.reach


def _by_pair(data: xr.Dataset, pairs: TestedPairs, axes: Axes, fdr: float) -> dict[str, np.ndarray]:
    z, q_specific = np.full(data.sizes["pair"], np.nan), data["q_value"].values.copy()
    z[pairs.places] = pairs.z
    if axes.loadings.size:
        q_specific[pairs.places] = benjamini_hochberg(pairs.p_values_given(axes))
    specific = data["selected"].values & (q_specific <= fdr)
    return {"z": z, "q_specific": q_specific, "specific": specific}


def _by_type(types: int, pairs: TestedPairs, axes: Axes) -> dict[str, np.ndarray]:
    loading, error = np.full((2, types, axes.loadings.shape[1]), np.nan)
    guild = np.full(types, NO_GUILD)
    if axes.loadings.size:
        loading[pairs.types], error[pairs.types] = on_one_scale(axes, pairs.matrix(pairs.precision))
        guild[pairs.types] = find_guilds(axes.loadings, axes.errors)
    return {"loading": loading, "loading_se": error, "guild": guild}
