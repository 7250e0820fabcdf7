"""What niches add to the dataset of a mixing fit or of a mixing study."""

import xarray as xr

from multigibbs.geometry.pattern import Pattern
from multigibbs.schema.common import relabelled
from multigibbs.schema.variables import Variable

MOST_NICHES = 20
MOST_CHOSEN = 12
NOT_AGAIN = "not tested: within niches, only pairs of different types are"

# The names of a pair's test within niches, by those of its test without them.
SPECIFIC = {
    "selected": "specific",
    "status": "status_specific",
    "p_value": "p_specific",
    "q_value": "q_specific",
    "beta": "beta_specific",
    "beta_se": "se_specific",
    "beta_low": "low_specific",
    "beta_high": "high_specific",
}
WITH_NICHES = "with niches"
_FROM_A_TABLE = "with niches, if read from a table"


def niche_variables(specific: str) -> list[Variable]:
    """Declare them, given when the tests within niches are present."""
    tests = [
        Variable(
            name,
            "pair step" if own.startswith("beta") else "pair",
            f"As `{own}`, within niches; the same if there are none.",
            specific,
        )
        for own, name in SPECIFIC.items()
    ]
    return [
        *tests,
        Variable("niche", "niche", "The niches' names, the largest first.", WITH_NICHES, True),
        Variable("niche_count", "niche type", "Each type's points in each niche.", WITH_NICHES),
        Variable("point_niche", "point", "Its likeliest niche's place in `niche`.", WITH_NICHES),
        Variable("point_probability", "point", "That niche's probability.", WITH_NICHES),
        Variable("point_row", "point", "Its row of the table, from 1.", _FROM_A_TABLE),
        Variable(
            "point_label",
            "point",
            "Its entry in the column that the attribute `label_column` names.",
            "with niches, if a table names its cells",
        ),
    ]


def has_niches(dataset: xr.Dataset) -> bool:
    """Tell whether any niche was found."""
    return "niche" in dataset.dims


def within_niches(dataset: xr.Dataset) -> xr.Dataset:
    """Return the dataset with the tests within niches in place of its own."""
    return dataset.drop_vars(list(SPECIFIC)).rename({name: own for own, name in SPECIFIC.items()})


def niche_pattern(dataset: xr.Dataset, sample: int | None) -> Pattern:
    """Return the points, or those of one of a study's patterns, with their niches as types."""
    return relabelled(dataset, sample, "point_niche", "niche")
