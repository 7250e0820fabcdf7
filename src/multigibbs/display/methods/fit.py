"""The methods of a Gibbs fit."""

import numpy as np
import xarray as xr

from multigibbs.display.methods import phrases
from multigibbs.display.reaches import has_curves
from multigibbs.display.tables import common_ranges
from multigibbs.gibbs.selection.registry import rule_for
from multigibbs.schema.common import as_matrix, settings_of, window_of
from multigibbs.schema.fit import axis_count


def fit_methods(data: xr.Dataset, tests_traits: bool) -> list[str]:
    """Describe the model, the choice of pairs, and what followed it."""
    return [
        *_model(data),
        *_choice(data),
        *_axes(data, tests_traits),
        *_estimates(data),
        *phrases.about_controls(data, "every type shifted at random"),
    ]


def _model(data: xr.Dataset) -> list[str]:
    ranges = common_ranges(data)
    if ranges is None:
        where = f"in rings that differed by pair, out to at most {data['range'].max().item():g}"
    else:
        where = phrases.rings(ranges)
    has_ring = ~np.isnan(as_matrix(data, "range"))
    return [
        f"Interactions were estimated with {phrases.GIBBS_MODEL}, in a window of area "
        f"{window_of(data).area:,.7g}.",
        f"Neighbours were counted {where}.",
        phrases.about_saturation(data["saturation"].values[has_ring]),
        phrases.about_border(settings_of(data)["border"]),
        phrases.about_covariates(data["term"].values[1:]),
    ]


def _choice(data: xr.Dataset) -> list[str]:
    settings = settings_of(data)
    rule = rule_for(settings["select"], settings["penalty_fraction"])
    sentences = [rule.method.format(**settings)]
    if settings["penalty_shape"]:
        sentences.append(f"The penalty's shape parameter was {settings['penalty_shape']:g}.")
    if settings["penalise_covariates"]:
        sentences.append("Covariate effects were penalised too.")
    if not settings["grouped"] and "inclusion" in data:
        sentences.append("Each ring of a pair could enter the model alone.")
    if "q_value" in data:
        sentences += [*phrases.about_the_untested(data), phrases.about_adjustment(settings["fdr"])]
    return sentences


def _axes(data: xr.Dataset, tests_traits: bool) -> list[str]:
    if "axis" not in data.dims or data["chance_strength"].isnull():
        return []
    search = "We looked for axes that many types share, as an unmapped habitat would give,"
    if not axis_count(data):
        return [f"{search} and found none."]
    sentences = [
        f"{search} and found {axis_count(data)}.",
        "A selected pair of different types was called specific if it passed the same test once "
        "the axes were allowed for.",
    ]
    if tests_traits:
        sentences.append(
            "Each trait was tested against each axis by permuting ranks among types of like "
            "abundance, which treats the types as independent."
        )
    return sentences


def _estimates(data: xr.Dataset) -> list[str]:
    if "beta_se" not in data or data["beta_se"].isnull().all():
        return []
    fit = "an unpenalised fit of those pairs"
    if settings_of(data).get("ladder"):
        fit = "a fit of those pairs under a weak normal prior"
    sentences = [
        f"Estimates for the selected pairs come from {fit}. Their 95% intervals use a spatial "
        "sandwich variance, and take the choice of pairs as fixed."
    ]
    if has_curves(data):
        sentences.append(
            "A smooth curve was fitted to each pair's estimates. Its height is its peak, and its "
            "reach is the distance by which it has fallen to half of that."
        )
    return sentences
