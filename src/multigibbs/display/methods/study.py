"""The methods of a study."""

import json

import numpy as np
import xarray as xr

from multigibbs.display.axes import counted
from multigibbs.display.methods import phrases
from multigibbs.display.methods.mixing import MIXING_MODEL, about_niches
from multigibbs.schema.common import settings_of
from multigibbs.schema.study import comparison_of, differences_of


def study_methods(data: xr.Dataset) -> list[str]:
    """Describe each pattern's model, and the tests over the units."""
    settings = settings_of(data)
    sentences = []
    if left_out := json.loads(data.attrs["left_out"]):
        sentences.append(f"We left out {counted(len(left_out), 'further pattern')}.")
    sentences += _model(data)
    sentences += _question(data)
    sentences += phrases.about_the_untested(data)
    sentences += _comparison(data)
    sentences.append(phrases.about_adjustment(settings["fdr"]))
    if settings["model"] == "mixing":
        sentences += about_niches(data)
    if "niche_q_value" in data:
        sentences.append(
            "Each niche's share of a unit's points was compared in the same design, by least "
            "squares on the arcsine of its root. The differences of pairs do not allow for niches."
        )
    return sentences + phrases.about_controls(data, "the compared values shuffled")


def _model(data: xr.Dataset) -> list[str]:
    settings = settings_of(data)
    is_mixing = settings["model"] == "mixing"
    model = MIXING_MODEL if is_mixing else phrases.GIBBS_MODEL
    sentences = [
        f"Each pattern was analysed separately with {model}.",
        f"Neighbours were counted {phrases.rings(settings['ranges'])}.",
    ]
    if not is_mixing:
        sentences += [_saturation(settings["saturation"]), phrases.about_border(settings["border"])]
    return [*sentences, phrases.about_covariates(settings["covariates"])]


def _saturation(given: str | float | list[float]) -> str:
    if given == "auto":
        return "The count of each type in each ring was capped according to its density."
    return phrases.about_saturation(np.array(np.inf if given == "strauss" else given, float))


def _question(data: xr.Dataset) -> list[str]:
    if settings_of(data)["pooled"]:
        return ["The patterns were pooled, so the tests of pairs concern these patterns alone."]
    return [
        f"Pairs were tested across {_units(data, data['case_unit'].values)}, by a regression of "
        "observed on expected numbers of close pairs that treats the units as independent.",
        *_units_used(data),
    ]


def _units(data: xr.Dataset, units: np.ndarray) -> str:
    column = settings_of(data)["unit"]
    definition = f"defined by {column}" if column else "each a single pattern"
    return f"{len(set(units)):,} units ({definition})"


def _units_used(tests: xr.Dataset) -> list[str]:
    """Say how many units took part in the pairs' tests, if any pair was tested."""
    used = np.unique(tests["units"].values[tests["p_value"].notnull().values])
    if not len(used):
        return []
    count = f"{used[0]:,}" if len(used) == 1 else f"{used[0]:,} to {used[-1]:,}"
    return [f"A pair's test used the units with enough points of both types, which were {count}."]


def _comparison(data: xr.Dataset) -> list[str]:
    if not comparison_of(data):
        return []
    settings = settings_of(data)
    name, groups = comparison_of(data).values()
    what = f"Changes with {name}"
    if groups:
        what = f"Differences by {name} ({', '.join(groups)})"
    units = _units(data, data["case_unit"].values[data["case_compared"].values])
    differences = differences_of(data)
    sentences = [
        f"{what} were tested by an overdispersed count regression over {units}.",
        *_units_used(differences),
        *phrases.about_the_untested(differences),
    ]
    if settings["adjust"]:
        sentences.append(f"The comparison was adjusted for {phrases.in_a_row(settings['adjust'])}.")
    if settings["paired"]:
        sentences.append("Each unit was compared with itself.")
    return sentences
