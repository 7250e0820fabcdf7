"""From the types' records to q-values, means and the labelled dataset."""

import json
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtr

from multigibbs.change.checks import Problem
from multigibbs.errors import announce, some_of
from multigibbs.runtime.store import Arrays
from multigibbs.schema.change import ANY, CHANGE, NOT_CONVERGED, OWN_KIND, STATUSES
from multigibbs.schema.common import pattern_to_dataset
from multigibbs.statistics.means import Mean, mean_over_types
from multigibbs.statistics.multiplicity import benjamini_hochberg, weighted_benjamini_hochberg


class _Tests(NamedTuple):
    p_value: np.ndarray  # (outcomes, p, p + 1)
    q_value: np.ndarray
    selected: np.ndarray
    mean: np.ndarray  # (outcomes, 2, fields of `Mean`)


def label(problem: Problem, found: Arrays, controls: list[Arrays], notes: list[str]) -> xr.Dataset:
    """Return the result. Each record's arrays begin with the dimensions (outcomes, p)."""
    censuses = problem.censuses
    outcomes = problem.model.outcomes
    names = np.array(censuses.pattern.type_names, object)
    tests = _tests(problem, found)
    by_neighbour = {
        "status": np.array(STATUSES, object)[found["status"]],
        "beta": found["beta"],
        "beta_se": found["error"],
        "p_value": tests.p_value,
        "q_value": tests.q_value,
        "selected": tests.selected,
    }
    arrays = {
        "outcome": np.array(outcomes, object),
        "neighbour": names,
        "interval": censuses.tally.columns.to_numpy(object),
        "tallied": censuses.tally.index.to_numpy(object),
        "tally": censuses.tally.to_numpy(),
        "point_fate": problem.histories.fate,
        "point_years": problem.histories.years,
        "trees": np.array([[len(f.rows_of(o)) for f in problem.focals] for o in outcomes]),
        "deaths": np.array([focal.died.sum() for focal in problem.focals]),
        "usual_crowding": found["usual_crowding"][0],
        **{name: values[..., :-1] for name, values in by_neighbour.items()},
        **{f"any_{name}": values[..., -1] for name, values in by_neighbour.items()},
        "kind": np.array([OWN_KIND, ANY], object),
        "statistic": np.array(Mean._fields, object),
        "mean": tests.mean,
    }
    if controls:
        others = [_tests(problem, each) for each in controls]
        arrays["control_selected"] = np.array([each.selected[..., :-1] for each in others])
        arrays["control_mean"] = np.array([each.mean for each in others])
    statuses = np.array([each["status"] for each in (found, *controls)])
    failed = (statuses == STATUSES.index(NOT_CONVERGED)).any(axis=(0, 1, 3))
    if failed.any():
        announce(
            f"Not converged: a regression of {some_of(names[failed])}, whose effects are left "
            "untested. Fewer covariates may help.",
            notes,
        )
    dataset = CHANGE.add(pattern_to_dataset(censuses.pattern), arrays)
    dataset.attrs |= {
        "analysis": "change",
        "settings": json.dumps(problem.settings),
        "notes": json.dumps(notes),
        "not_fitted": json.dumps(problem.not_fitted),
        "converged": int(not failed.any()),
    }
    return dataset


def _tests(problem: Problem, found: Arrays) -> _Tests:
    """Adjust three families, each over both outcomes: own kind, other types and any neighbour."""
    model = problem.model
    p_value = 2 * ndtr(-np.abs(found["z"]))
    q_value = np.empty_like(p_value)
    types = np.arange(model.type_count)
    between = p_value[..., :-1].copy()
    between[:, types, types] = np.nan
    weights = np.broadcast_to(np.outer(model.weights, model.weights), between.shape)
    adjusted = weighted_benjamini_hochberg(between.ravel(), weights.ravel())
    q_value[..., :-1] = adjusted.reshape(between.shape)
    for neighbours in (types, -1):
        family = p_value[:, types, neighbours]
        q_value[:, types, neighbours] = benjamini_hochberg(family.ravel()).reshape(family.shape)
    means = [
        [mean_over_types(estimate[:, n], influence[:, n], model.land.regions.shape) for n in (0, 1)]
        for estimate, influence in zip(found["estimate"], found["influence"], strict=True)
    ]
    return _Tests(p_value, q_value, q_value <= problem.settings["fdr"], np.array(means))
