"""What a study says, and which question it answered, in plain words."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.niches import why_no_niches
from multigibbs.display.study_tables import difference_verdicts, study_controls
from multigibbs.display.tallies import about_the_untested, between_and_within, in_words
from multigibbs.display.verdicts import Verdicts
from multigibbs.errors import some_of
from multigibbs.schema.common import settings_of
from multigibbs.schema.niches import has_niches
from multigibbs.schema.study import comparison_of


def about_the_pairs(data: xr.Dataset, found: Verdicts) -> list[str]:
    """Return what was found over the study, a sentence at a time."""
    between, within = between_and_within(found)
    pairs, signs, own_kind = in_words(between, within)
    lines = []
    if between.tested:
        scope = "Without the niches" if has_niches(data) else "Over the study"
        lines.append(f"{scope}, {pairs} interact: {signs}")
    if within.tested:
        lines.append(f"{own_kind}.")
    if not lines:
        lines.append("No pair could be tested.")
    settings = settings_of(data)
    lines += [_question(data, settings), _model(data, settings), *about_the_untested(found)]
    if left_out := json.loads(data.attrs["left_out"]):
        lines.append(f"{len(left_out):,} pattern(s) were left out: {some_of(left_out, 4)}.")
    if data.attrs["repeats"]:
        lines.append(
            "Some patterns of separate units hold the same points, so this is overconfident."
        )
    if not data.attrs["converged"]:
        lines.append("A fit did not converge; see the warnings.")
    return lines


def _question(data: xr.Dataset, settings: dict[str, Any]) -> str:
    if settings["pooled"]:
        return (
            f"The patterns were pooled. That answers which pairs interact in these "
            f"{data.sizes['sample']:,}, taken together, and says nothing of any others."
        )
    count = len(set(data["case_unit"].values))
    name = settings["unit"] or "each pattern is one"
    named = "" if name == "unit" else f" ({name})"
    return (
        f"The test is across {count:,} units{named}. That answers which pairs interact, on "
        "average, in the population that they come from."
    )


def _model(data: xr.Dataset, settings: dict[str, Any]) -> str:
    rate = f"The false discovery rate aimed at is {settings['fdr']:g}."
    if settings["model"] == "mixing":
        model = (
            "The mixing model takes positions as given, and judges a pair against ordinary pairs"
        )
        words = f"{model}. {rate}"
        return words if has_niches(data) else f"{words} {why_no_niches(data)}"
    words = f"The Gibbs model judges a pair against independence. {rate}"
    if not settings["covariates"]:
        words += " With no covariate, types that share a habitat count as attracting."
    return words


def about_the_differences(data: xr.Dataset) -> list[str]:
    """Return what was found of the differences, a sentence at a time."""
    settings = settings_of(data)
    name, groups = comparison_of(data).values()
    compared = data["case_compared"].values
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
    design = f"{units:,} units are compared"
    if groups:
        design += ": " + some_of((f"{sizes[group]:,} in {group}" for group in groups), 8)
    if settings["paired"]:
        design += ". Each is compared with itself"
    if settings["adjust"]:
        design += f". Adjusted for {some_of(settings['adjust'], 8)}"
    lines.append(f"{design}.")
    if settings["unit"] is None:
        lines.append("That holds only if no two patterns come from one patient or site.")
    if others := dict.fromkeys(data["case_unit"].values[~compared]):
        lines.append(f"Not compared: {some_of(others)}. See the warnings.")
    if between.tested + within.tested and not between.found + within.found:
        lines.append("That does not show that they are alike: the intervals say what is ruled out.")
    if "control_selected" in data:
        inter, intra = study_controls(data).iloc[1:].mean()
        lines.append(
            f"Negative control: with the groups shuffled over the units, {inter:.3g} pairs of "
            f"different types and {intra:.3g} of one differ (mean of {data.sizes['control']})."
        )
    return lines
