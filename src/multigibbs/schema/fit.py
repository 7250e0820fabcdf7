"""The dataset of a Gibbs fit."""

import numpy as np
import xarray as xr

from multigibbs.schema.common import MODEL_COORDINATES, settings_of
from multigibbs.schema.variables import Schema, Variable

NO_ROWS = "not estimable: no points beyond the border"
NO_NEIGHBOURS = "not estimable: never within range"
FEW_ROWS = "not tested: a type has fewer than {} points beyond the border"
SEPARATED = "separated: an estimate is unbounded"

REFITTED = "after a refit"
SMOOTHED = "after a refit on a ladder"
_FOLDED = "cross-validation"
_MAPPED = "with covariates"


def _uncertainty(name: str, dims: str) -> list[Variable]:
    return [
        Variable(f"{name}_se", dims, f"The standard error of `{name}`.", REFITTED),
        Variable(f"{name}_low", dims, f"The lower end of `{name}`'s 95% interval.", REFITTED),
        Variable(f"{name}_high", dims, f"The upper end of `{name}`'s 95% interval.", REFITTED),
        Variable(f"{name}_separated", dims, f"Whether `{name}` is unbounded.", REFITTED),
    ]


FIT = Schema(
    *MODEL_COORDINATES,
    Variable("neighbour", "neighbour", "The type that is counted.", coordinate=True),
    Variable("selected", "pair", "Whether the rule chose the pair."),
    Variable("status", "pair", "`ok`, or why the pair could not be tested or estimated."),
    Variable("beta", "pair step", "The interaction; NaN for a ring that the pair does not have."),
    Variable("range", "pair step", "The ring's outer edge; NaN as for `beta`."),
    Variable(
        "effect",
        "type term",
        "A log intensity, then its slope on each of `maps`; NaN for a type with no rows.",
    ),
    Variable("saturation", "type neighbour step", "The cap on neighbours; infinite for none."),
    Variable("data_rows", "type", "The points that are rows of the regression."),
    Variable("dummy_rows", "type", "The dummies that are rows of the regression."),
    Variable("dummy_intensity", "type", "Dummies per unit area."),
    Variable("maps", "map map_y map_x", "Standardised maps, and categories' indicators.", _MAPPED),
    Variable("map", "map", "The covariates' names.", _MAPPED, coordinate=True),
    Variable("map_x", "map_x", "The x of the cells' centres.", _MAPPED, coordinate=True),
    Variable("map_y", "map_y", "The y of the cells' centres.", _MAPPED, coordinate=True),
    Variable("p_value", "pair", "Of no interaction; NaN for a pair not tested.", "`fdr`"),
    Variable("q_value", "pair", "`p_value`, adjusted within and between types apart.", "`fdr`"),
    Variable("z", "pair", "The score of all rings together; NaN for a type with itself.", "`fdr`"),
    Variable("q_specific", "pair", "`q_value`, once the axes are allowed for.", "`fdr`"),
    Variable("specific", "pair", "Whether a chosen pair also passes by `q_specific`.", "`fdr`"),
    Variable("axis", "axis", "The shared axes, of which there may be none.", "`fdr`", True),
    Variable("axis_strength", "axis", "The eigenvalue that added an axis, over noise's.", "`fdr`"),
    Variable("chance_strength", "", "What `axis_strength` had to pass.", "`fdr`"),
    Variable("loading", "type axis", "A type's place on an axis; NaN if untested.", "`fdr`"),
    Variable("loading_se", "type axis", "The rough standard error of `loading`.", "`fdr`"),
    Variable("guild", "type", "From 1 for the largest guild; 0 for a type in none.", "`fdr`"),
    Variable("axis_map", "axis axis_y axis_x", "In standard deviations; NaN outside.", "`fdr`"),
    Variable("axis_smoothing", "axis", "The standard deviation of a map's kernel.", "`fdr`"),
    Variable("axis_x", "axis_x", "The x of the cells' centres.", "`fdr`", coordinate=True),
    Variable("axis_y", "axis_y", "The y of the cells' centres.", "`fdr`", coordinate=True),
    *_uncertainty("beta", "pair step"),
    *_uncertainty("effect", "type term"),
    Variable("beta_penalised", "pair step", "The rule's own estimate, if it has one.", REFITTED),
    Variable("height", "pair", "The curve's peak, as a β; NaN for a pair not chosen.", SMOOTHED),
    Variable("reach", "pair", "The distance by which the curve has fallen to half.", SMOOTHED),
    Variable("reach_low", "pair", "Its 95% interval's lower end; 0 if too short to see.", SMOOTHED),
    Variable("reach_high", "pair", "The upper end; infinite if past the last ring.", SMOOTHED),
    Variable("curved", "curved", "The chosen pairs' places in `pair`.", SMOOTHED, coordinate=True),
    Variable("distance", "distance", "From 0 to the last range.", SMOOTHED, coordinate=True),
    Variable("curve", "curved distance", "The smooth interaction, as a β.", SMOOTHED),
    Variable("curve_low", "curved distance", "Its 95% band's lower edge.", SMOOTHED),
    Variable("curve_high", "curved distance", "The upper edge.", SMOOTHED),
    Variable("rule", "rule", "The five rules that one path serves.", _FOLDED, coordinate=True),
    Variable("fold", "fold", "The number of the quadrat held out.", _FOLDED, coordinate=True),
    Variable("gamma", "path_step", "The penalty on the mean loss.", _FOLDED),
    Variable("path", "path_step pair step", "`beta` at each penalty.", _FOLDED),
    Variable("path_effect", "path_step type term", "`effect` at each penalty.", _FOLDED),
    Variable("risk", "rule path_step", "The held-out risk; for `aic0.5`, the AIC.", _FOLDED),
    Variable("chosen_step", "rule", "The rule's place on the path, from 0.", _FOLDED),
    Variable("path_violation", "path_step", "The largest relative KKT violation.", _FOLDED),
    Variable("fold_violation", "fold path_step", "`path_violation` without a fold.", _FOLDED),
    Variable("inclusion", "pair", "The posterior probability of interacting.", "spike and slab"),
    Variable("bound", "iteration", "The variational bound, up to a constant.", "`spike-slab`"),
    Variable(
        "control_selected",
        "control (rule) pair",
        "`selected` in each shifted copy; under cross-validation, by rule.",
        "negative control",
    ),
    Variable(
        "control_strength",
        "control",
        "The strength of each shifted copy's first axis.",
        "negative control under `fdr`",
    ),
)


def axis_names(count: int) -> np.ndarray:
    """Return the names of so many axes."""
    return np.array([f"axis_{n}" for n in range(1, count + 1)], dtype=object)


def axis_count(dataset: xr.Dataset) -> int:
    """Return how many shared axes a fit has."""
    return dataset.sizes.get("axis", 0)


def ladder_of(dataset: xr.Dataset) -> np.ndarray | None:
    """Return a fit's ranges if it chose them itself."""
    return dataset["range"].values[0] if settings_of(dataset).get("ladder") else None
