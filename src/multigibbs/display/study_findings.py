"""What a study says, and which question it answered, in plain words."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.tables import control_table
from multigibbs.display.tallies import between_and_within, in_words
from multigibbs.display.verdicts import difference_verdicts, verdicts
from multigibbs.errors import some_of
from multigibbs.schema.common import settings_of
from multigibbs.schema.study import comparison_of


def study_findings(data: xr.Dataset) -> list[list[str]]:
    """Return what was found over the study and then of any differences, a sentence at a time."""
    settings = settings_of(data)
    about = (
        [_about_the_pairs, _about_the_differences] if comparison_of(data) else [_about_the_pairs]
    )
    return [each(data, settings) for each in about]


def _about_the_pairs(data: xr.Dataset, settings: dict[str, Any]) -> list[str]:
    between, within = between_and_within(verdicts(data))
    pairs, signs, own_kind = in_words(between, within)
    lines = [f"Over the study, {pairs} interact: {signs}"] * bool(between.tested)
    lines += [f"{own_kind}."] * bool(within.tested)
    lines = [*(lines or ["No pair could be tested."]), _question(data, settings), _model(settings)]
    if untested := data.sizes["pair"] - between.tested - within.tested:
        lines.append(f"{untested:,} pairs could not be tested; their status says why.")
    if left_out := json.loads(data.attrs["left_out"]):
        lines.append(f"{len(left_out):,} pattern(s) were left out: {some_of(left_out, 4)}.")
    lines += [
        "Some patterns of separate units hold the same points, so this is overconfident."
    ] * data.attrs["repeats"]
    return lines + ["A fit did not converge; see the warnings."] * (not data.attrs["converged"])


def _question(data: xr.Dataset, settings: dict[str, Any]) -> str:
    if settings["pooled"]:
        return (
            f"The patterns were pooled. That answers which pairs interact in these "
            f"{data.sizes['sample']:,}, taken together, and says nothing of any others."
        )
    count, name = len(set(data["case_unit"].values)), settings["unit"] or "each pattern is one"
    named = f" ({name})" * (name != "unit")
    return (
        f"The test is across {count:,} units{named}. That answers which pairs interact, on "
        "average, in the population that they come from."
    )


def _model(settings: dict[str, Any]) -> str:
    shared, model = "habitat", "The Gibbs model judges a pair against independence"
    if settings["model"] == "mixing":
        shared, model = (
            "region",
            "The mixing model takes positions as given, and judges a pair against ordinary pairs",
        )
    caveat = f" With no covariate, types that share a {shared} count as attracting."
    return f"{model}. The false discovery rate aimed at is {settings['fdr']:g}." + caveat * (
        not settings["covariates"]
    )


def _about_the_differences(data: xr.Dataset, settings: dict[str, Any]) -> list[str]:
    (name, groups), compared = comparison_of(data).values(), data["case_compared"].values
    between, within = between_and_within(difference_verdicts(data))
    change = f"differ between the groups of {name!r}" if groups else f"change with {name}"
    lines = [
        f"{between.found:,} of {between.tested:,} pairs of different types {change}, and "
        f"{within.found:,} of {within.tested:,} types with their own kind."
        if between.tested + within.tested
        else f"No difference by {name!r} could be tested; the status and the warnings say why."
    ]
    sizes = pd.Series(data["case_group"].values[compared]).value_counts()
    units = len(np.unique(data["case_unit"].values[compared]))
    how = [f"{units:,} units are compared"]
    how += [some_of((f"{sizes[group]:,} in {group}" for group in groups), 8)] * bool(groups)
    design = ["Each is compared with itself."] * settings["paired"]
    design += [f"Adjusted for {some_of(settings['adjust'], 8)}."] * bool(settings["adjust"])
    lines.append(" ".join([f"{': '.join(how)}.", *design]))
    if settings["unit"] is None:
        lines.append(
            "Warning: no unit was given, so each image or plot counts as an independent unit. If "
            "several come from one patient or site, too many differences are found."
        )
    if others := dict.fromkeys(data["case_unit"].values[~compared]):
        lines.append(f"Not compared: {some_of(others)}. See the warnings.")
    if between.tested + within.tested and not between.found + within.found:
        lines.append("That does not show that they are alike: the intervals say what is ruled out.")
    if "control_selected" in data:
        inter, intra = control_table(data).iloc[1:].mean()
        lines.append(
            f"Negative control: with the groups shuffled over the units, {inter:.3g} pairs of "
            f"different types and {intra:.3g} of one differ (mean of {data.sizes['control']})."
        )
    return lines
