"""A fit's arrays as the dataset that `schema.fit` declares."""

import json
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import ndtri

from multigibbs.errors import announce, announce_shortfalls, some_of
from multigibbs.geometry.interaction import UNCAPPED
from multigibbs.gibbs.curves import smooth_curves
from multigibbs.gibbs.design.stored import Summary
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.selection.refit import MAX_COEFFICIENTS, Refit
from multigibbs.gibbs.selection.rule import Outcome, Rule
from multigibbs.gibbs.solver.groups import Groups
from multigibbs.readers.maps.covariates import INTERCEPT
from multigibbs.schema.common import OK, pattern_to_dataset
from multigibbs.schema.fit import FEW_ROWS, FIT, NO_NEIGHBOURS, NO_ROWS, SEPARATED

_Z = float(ndtri(0.975))


@dataclass(frozen=True)
class _Views:
    """Two views of local coefficients, with NaN for what the model does not have."""

    groups: Groups
    has_step: np.ndarray  # (pairs, K)
    has_rows: np.ndarray  # (p,)
    terms: int

    def by_pair(self, local: np.ndarray) -> np.ndarray:
        return np.where(self.has_step, self.groups.take(local)[: self.groups.pairs], np.nan)

    def by_type(self, local: np.ndarray) -> np.ndarray:
        return np.where(self.has_rows[:, None], local[:, : self.terms], np.nan)


def label(
    problem: Problem,
    rule: Rule,
    summary: Summary,
    groups: Groups,
    outcome: Outcome,
    refitted: Refit | None,
    null_shortfall: float,
    notes: list[str],
) -> xr.Dataset:
    """Gather the result, and announce what could not be estimated or did not converge."""
    arrays = _model_arrays(problem, summary)
    has_rows = arrays["data_rows"] > 0
    estimates = (refitted or outcome).coefficients
    views = _Views(groups, ~np.isnan(arrays["range"]), has_rows, len(arrays["term"]))
    status = _statuses(groups, arrays["data_rows"], rule.fewest_points)
    arrays |= {"selected": outcome.selected, "status": status, **outcome.variables}
    arrays |= {"beta": views.by_pair(estimates), "effect": views.by_type(estimates)}
    shortfalls = {"the fit without interactions": null_shortfall, **outcome.shortfalls}
    if refitted is not None:
        shortfalls["the unpenalised fit"] = refitted.shortfall
        arrays |= _intervals(refitted, views)
        if outcome.shortfalls:
            arrays["beta_penalised"] = views.by_pair(outcome.coefficients)
        if problem.ladder is not None and refitted.by_pair is not None:
            rings = (arrays["beta"], refitted.by_pair)
            arrays |= smooth_curves(problem.ladder, outcome.selected, *rings, problem.settings.seed)
        status[arrays["beta_separated"].any(axis=1)] = SEPARATED
        _announce_refit(refitted, int((status == SEPARATED).sum()), notes)
    if not has_rows.all():
        announce(
            f"{some_of(arrays['neighbour'][~has_rows])}: no point lies beyond the border, so the "
            "type's own intensity is not estimated. Its points still count as neighbours.",
            notes,
        )
    converged = announce_shortfalls(shortfalls, notes)
    settings = {**problem.recorded_settings(), "folds": problem.folds and problem.folds.shape}
    return FIT.add(pattern_to_dataset(problem.pattern), arrays).assign_attrs(
        analysis="fit", settings=json.dumps(settings), converged=int(converged), **outcome.attrs
    )


def _model_arrays(problem: Problem, summary: Summary) -> dict[str, np.ndarray]:
    """Return the variables that describe the model and its rows, whatever was estimated."""
    names = np.array(problem.pattern.type_names, dtype=object)
    interaction = problem.interaction
    i, j = np.triu_indices(len(names))
    rows = summary.training_rows()
    arrays = {
        "type_a": names[i],
        "type_b": names[j],
        "step": np.arange(1, interaction.ranges.shape[2] + 1),
        "term": np.array([INTERCEPT, *map(str, problem.maps or ())], dtype=object),
        "neighbour": names,
        "range": np.where(interaction.annulus_areas[i, j] > 0, interaction.ranges[i, j], np.nan),
        "saturation": np.where(interaction.caps == UNCAPPED, np.inf, interaction.caps),
        "data_rows": rows[:, 1],
        "dummy_rows": rows[:, 0],
        "dummy_intensity": summary.dummy_intensity,
    }
    if problem.maps is not None:
        arrays |= {"maps": problem.maps.to_dataarray().values, "map": arrays["term"][1:]}
        arrays |= {f"map_{axis}": problem.maps[axis].values for axis in "xy"}
    return arrays


def _statuses(groups: Groups, data_rows: np.ndarray, fewest_points: int) -> np.ndarray:
    both = data_rows[np.array(np.triu_indices(len(data_rows)))]
    varies = groups.scales[: groups.pairs].any(axis=1)
    status = np.where(varies, OK, np.where(both.any(axis=0), NO_NEIGHBOURS, NO_ROWS)).astype(object)
    status[both.min(axis=0) < fewest_points] = FEW_ROWS.format(fewest_points)
    return status


def _intervals(refitted: Refit, views: _Views) -> dict[str, np.ndarray]:
    arrays = {}
    margin = _Z * refitted.errors
    for name, view in (("beta", views.by_pair), ("effect", views.by_type)):
        arrays[f"{name}_se"] = view(refitted.errors)
        arrays[f"{name}_low"] = view(refitted.coefficients - margin)
        arrays[f"{name}_high"] = view(refitted.coefficients + margin)
        arrays[f"{name}_separated"] = view(refitted.separated) == 1
    return arrays


def _announce_refit(refitted: Refit, separated: int, notes: list[str]) -> None:
    if separated:
        announce(
            f"{separated:,} selected pair(s) are separated, as by a hard core: an estimate is "
            "unbounded, so only its sign has meaning and it has no interval. See their status.",
            notes,
        )
    if not refitted.has_errors:
        announce(
            f"The refit has more than {MAX_COEFFICIENTS:,} coefficients, so it has no standard "
            "errors, which heights and reaches need too. Fit fewer pairs to get them.",
            notes,
        )
