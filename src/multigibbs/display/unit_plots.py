"""A study's pair, unit by unit."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.canvas import axes_or_new, literal, type_codes
from multigibbs.display.study_figures import dot_places
from multigibbs.display.study_tables import unit_estimates, unit_points
from multigibbs.display.verdicts import PALETTE
from multigibbs.errors import InputError, whole_number
from multigibbs.schema.common import names_of, settings_of
from multigibbs.schema.mixing import FEWEST_POINTS
from multigibbs.schema.study import comparison_of

_GOLDEN = 0.618034  # steps of it spread a group's dots evenly


def draw_units(study: xr.Dataset, type_a: str, type_b: str, step: int, ax: Any) -> Any:
    """Draw a dot for each unit, by group or along the number that was compared."""
    edges = [0, *settings_of(study)["ranges"]]
    names = names_of(study)
    if whole_number(step, "step", 1) >= len(edges):
        raise InputError(f"step is a ring's number, from 1 to {len(edges) - 1}, not {step}.")
    a, b = (names[n] for n in sorted(type_codes([type_a, type_b], names)))
    pair = int(((study["type_a"] == a) & (study["type_b"] == b)).values.argmax())
    if pair not in study["measured"].values:
        raise InputError(f"No unit has a value for {a} and {b} ({study['status'].values[pair]}).")
    own = study.sel(measured=[pair])
    beta = unit_estimates(own)[0][0, :, step - 1]
    solid = unit_points(own).min(axis=0)[0] >= FEWEST_POINTS
    places, labels = dot_places(study)
    units = pd.factorize(study["case_unit"].values)[0]
    ax = axes_or_new(ax, (max(5, 1.2 * len(labels or ())), 3.8))
    colours = np.full(len(places), PALETTE[0])
    if labels is not None:
        colours = np.take(PALETTE, places.astype(int), mode="wrap")
        places = places + (units * _GOLDEN % 1 - 0.5) / 2
        ax.set_xticks(range(len(labels)), map(literal, labels))
        ax.set_xlim(-0.5, len(labels) - 0.5)
    ax.axhline(0, color="#888888", linewidth=0.8)
    for _, line in (
        pd.DataFrame({"x": places, "y": beta}).sort_values("x").groupby(lambda n: units[n])
    ):
        if len(line) > 1:
            ax.plot(line["x"], line["y"], color="#CCCCCC", linewidth=0.8, zorder=1)
    ax.scatter(places, beta, 28, np.where(solid, colours, "none"), edgecolors=colours, zorder=2)
    any_hollow = (~solid & np.isfinite(beta)).any()
    hollow = f"hollow: under {FEWEST_POINTS} points of a type" if any_hollow else ""
    ax.set_xlabel("\n".join(filter(None, [literal(comparison_of(study).get("name", "")), hollow])))
    ax.set_ylabel(f"β, {edges[step - 1]:g} to {edges[step]:g}  (above 0: attraction)")
    ax.set_title(f"{literal(a)} and {literal(b)}\n{_verdict(study, pair)}")
    return ax.figure


def _verdict(study: xr.Dataset, pair: int) -> str:
    what, name = (
        ("difference", "difference_q_value")
        if comparison_of(study)
        else ("over the study", "q_value")
    )
    q_value = study[name].values[pair]
    return f"{what}: not tested" if np.isnan(q_value) else f"{what}: q = {q_value:.2g}"
