"""The dataset of the mixing model."""

from multigibbs.schema.common import MODEL_COORDINATES
from multigibbs.schema.niches import niche_variables
from multigibbs.schema.variables import ALWAYS, Schema, Variable

FEWEST_POINTS = 10
# beta[i, j] + a[i] + a[j] fits as beta does, which with fewer types leaves only p of the pairs.
TYPES_FOR_PAIRS = 4

RARE_TYPE = f"not tested: a type has fewer than {FEWEST_POINTS} points"
NO_OTHER_TYPE = f"not tested: no other type has {FEWEST_POINTS} points"
TOO_FEW_TYPES = f"not tested: pairs cannot be told apart among fewer than {TYPES_FOR_PAIRS} types"
NEVER_CLOSE = "not tested: no close pair is expected"

MIXING = Schema(
    *MODEL_COORDINATES,
    Variable("range", "pair step", "The ring's outer edge, the same for every pair."),
    Variable("selected", "pair", "Whether `q_value` is at most the false discovery rate."),
    Variable("status", "pair", "`ok`, or why the pair was not tested."),
    Variable("p_value", "pair", "Of no interaction; NaN for a pair not tested."),
    Variable("q_value", "pair", "`p_value`, adjusted within and between types apart."),
    Variable("beta", "pair step", "The interaction, with its own prior's shrinkage undone."),
    Variable("beta_se", "pair step", "The standard error of `beta`."),
    Variable("beta_low", "pair step", "The 95% interval's lower end; -inf if no pair is close."),
    Variable("beta_high", "pair step", "The 95% interval's upper end."),
    Variable("beta_penalised", "pair step", "The interaction at the mode, which `simulate` uses."),
    Variable("prior_sd", "pair step", "The standard deviation of its prior, in the last fit."),
    Variable("crowding", "type step", "A type's slope on twice the number of points in a ring."),
    Variable("effect", "type term", "A type's log odds against the others, then their slopes."),
    Variable("covariate", "point term", "1, then standardised numbers and indicators."),
    Variable("data_rows", "type", "The points whose covariates are all known."),
    Variable("close_pairs", "pair", "The pairs of points within the first range."),
    Variable("enrichment", "pair", "`close_pairs`, over their mean when types are shuffled."),
    Variable("p_enrichment", "pair", "Of an enrichment of 1; NaN with a rare type."),
    Variable("q_enrichment", "pair", "`p_enrichment`, adjusted as `p_value` is."),
    Variable("control_selected", "control pair", "`selected` in each shuffle.", "negative control"),
    *niche_variables(ALWAYS),
)
