"""The variables of a change's dataset."""

from multigibbs.schema.common import OK
from multigibbs.schema.variables import Schema, Variable

DEATH, GROWTH = "death", "growth"
OWN_KIND, ANY = "own kind", "any"

FEWEST_TREES = 30
FEWEST_OF_EACH_FATE = 10
FEWEST_REACHED = 10

FEW_TREES = f"not tested: fewer than {FEWEST_TREES} focal trees"
FEW_DEATHS = f"not tested: fewer than {FEWEST_OF_EACH_FATE} died"
FEW_SURVIVORS = f"not tested: fewer than {FEWEST_OF_EACH_FATE} lived"
NO_GROWTH = f"not tested: fewer than {FEWEST_OF_EACH_FATE} differ from the usual growth"
FEW_REACHED = f"not tested: it is near fewer than {FEWEST_REACHED} focal trees"
NEARLY_ALL = "not tested: it is nearly all of the crowding"
NOT_CONVERGED = "not tested: the regression did not converge"
# A record holds a status as its place here, so new ones go at the end.
STATUSES = (
    OK,
    FEW_TREES,
    FEW_DEATHS,
    FEW_SURVIVORS,
    NO_GROWTH,
    FEW_REACHED,
    NEARLY_ALL,
    NOT_CONVERGED,
)

_PAIR = "outcome type neighbour"
_TYPE = "outcome type"

CHANGE = Schema(
    Variable(
        "outcome", "outcome", "`death`, and `growth` if there are diameters.", coordinate=True
    ),
    Variable("neighbour", "neighbour", "The types again, as neighbours.", coordinate=True),
    Variable("interval", "interval", "The two censuses' names.", coordinate=True),
    Variable("tallied", "tallied", "What `tally` counts.", coordinate=True),
    Variable("tally", "tallied interval", "The trees that lived, died, were new or were odd."),
    Variable("point_fate", "interval point", "0 if it was not there, 1 lived, 2 died, 3 unknown."),
    Variable("point_years", "interval point", "The length of each tree's interval."),
    Variable("trees", _TYPE, "The focal trees, each counted once in each interval."),
    Variable("deaths", "type", "Those of the death's focal trees that died."),
    Variable("usual_crowding", "type", "The median crowding of its focal trees, by all types."),
    Variable("status", _PAIR, "`ok`, or why the effect was not tested."),
    Variable("beta", _PAIR, "The effect of a unit of crowding, beyond that of any neighbour."),
    Variable("beta_se", _PAIR, "The standard error of `beta`."),
    Variable("p_value", _PAIR, "Of no such effect."),
    Variable("q_value", _PAIR, "`p_value`, adjusted for own kind and for other types apart."),
    Variable("selected", _PAIR, "Whether `q_value` is at most the false discovery rate."),
    Variable("any_status", _TYPE, "`ok`, or why the type was not fitted."),
    Variable("any_beta", _TYPE, "The effect of a unit of crowding by all types together."),
    Variable("any_beta_se", _TYPE, "The standard error of `any_beta`."),
    Variable("any_p_value", _TYPE, "Of no such effect."),
    Variable("any_q_value", _TYPE, "`any_p_value`, adjusted over the types and outcomes."),
    Variable("any_selected", _TYPE, "Whether `any_q_value` is at most the false discovery rate."),
    Variable("kind", "kind", "`own kind` and `any`.", coordinate=True),
    Variable("statistic", "statistic", "The columns of `overall`.", coordinate=True),
    Variable("mean", "outcome kind statistic", "The mean effect over the types."),
    Variable(
        "control_selected", "control outcome type neighbour", "`selected`.", "negative control"
    ),
    Variable("control_mean", "control outcome kind statistic", "`mean`.", "negative control"),
)
