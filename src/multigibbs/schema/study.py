"""The dataset of a study."""

import json
from typing import Any

import xarray as xr

from multigibbs.schema.common import MODEL_COORDINATES, OK
from multigibbs.schema.niches import WITH_NICHES, niche_variables
from multigibbs.schema.variables import Schema, Variable

FEWEST_CLOSE_PAIRS = 5

NEVER_TOGETHER = "not tested: no close pair is expected in any pattern"
FEW_CLOSE_PAIRS = f"not tested: fewer than {FEWEST_CLOSE_PAIRS} close pairs, seen or expected"
FEW_UNITS = "not tested: it would rest on too few units with enough of both types"
NO_GROUPS = "not tested: there are no groups to compare"
ABSENT_FROM = "not tested: a type is absent or rare in the group {}"
WITHOUT = OK + ", but without the group {}, in which a type is absent or rare"
UNSETTLED = "not tested: the regression over units did not converge"

DIFFERENCE = "difference_"  # before a variable's name
_COMPARED = "with a comparison"
_NICHES_COMPARED = "with niches and a comparison"
_POOLED_GIBBS = "Gibbs model, pooled"
_OF_A_TEST = (
    ("selected", "pair", "Whether `q_value` is at most the false discovery rate."),
    ("status", "pair", "Begins with `ok`, or says why the pair was not tested or estimated."),
    ("p_value", "pair", "Of no interaction; NaN for a pair not tested."),
    ("q_value", "pair", "`p_value`, adjusted within and between types apart."),
    ("beta", "pair step", "The interaction over the study; NaN if it was not estimated."),
    ("beta_se", "pair step", "The standard error of `beta`."),
    ("beta_low", "pair step", "The 95% interval's lower end."),
    ("beta_high", "pair step", "The 95% interval's upper end."),
    ("units", "pair", "The number of units that took part."),
)

STUDY = Schema(
    *MODEL_COORDINATES[:3],
    Variable("range", "pair step", "The ring's outer edge, the same for every pair."),
    *(Variable(*each) for each in _OF_A_TEST),
    Variable("beta_separated", "pair step", "Whether `beta` is unbounded.", _POOLED_GIBBS),
    *(
        Variable(DIFFERENCE + name, dims, f"As `{name}`, of the difference.", _COMPARED)
        for name, dims, _ in _OF_A_TEST
    ),
    Variable(
        "contrast",
        "pair end",
        "The first of these groups less the second, as places in the attribute `comparison`.",
        _COMPARED,
    ),
    Variable(
        "control_selected",
        "control pair",
        "`difference_selected` in each shuffle.",
        "negative control",
    ),
    Variable("sample", "sample", "The names of the patterns that were fitted.", coordinate=True),
    Variable("sample_points", "sample", "Each one's number of points, which follow in this order."),
    Variable("sample_window", "sample", "Each one's window, as WKT."),
    Variable("sample_case", "sample", "Each one's place in `case`."),
    Variable("case_unit", "case", "A case is a unit or, if paired, a unit in one group."),
    Variable("case_group", "case", "Its group or number, as text; empty if it has none."),
    Variable("case_compared", "case", "Whether it takes part in the comparison."),
    Variable("case_count", "case type", "Each type's number of points in it."),
    Variable("measured", "measured", "The places in `pair` that some unit has.", coordinate=True),
    Variable("observed", "measured case step", "Effective close pairs, with all else allowed for."),
    Variable("expected", "measured case step", "Those expected if the pair had no link."),
    Variable("extreme", "measured end", "The places in `sample` where it is lowest and highest."),
    *niche_variables("mixing model"),
    Variable("case_niche_count", "case niche", "Each case's points in each niche.", WITH_NICHES),
    Variable("niche_p_value", "niche", "Of no difference in its share.", _NICHES_COMPARED),
    Variable("niche_q_value", "niche", "That, adjusted over the niches.", _NICHES_COMPARED),
    Variable(
        "niche_largest_in",
        "niche",
        "The place of that group in the attribute `comparison`; 1 or 0 for a high or low number.",
        _NICHES_COMPARED,
    ),
    Variable(
        "control_niches",
        "control niche",
        "Whether its share differs in each shuffle.",
        "with niches and a negative control",
    ),
)


def comparison_of(dataset: xr.Dataset) -> dict[str, Any]:
    """Return the ``name`` compared and its ``groups``, none for a number; or nothing."""
    return dict(json.loads(dataset.attrs["comparison"]))


def differences_of(dataset: xr.Dataset) -> xr.Dataset:
    """Return the dataset with the differences in place of the study's own tests."""
    own = [name for name, *_ in _OF_A_TEST]
    others = dataset.drop_vars([*own, "beta_separated"], errors="ignore")
    return others.rename({DIFFERENCE + name: name for name in own})
