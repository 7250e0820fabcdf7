"""A fit's arrays as a labelled dataset. docs/results.md describes every variable."""

import json
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from multigibbs.errors import announce, some_of
from multigibbs.geometry.interaction import UNCAPPED
from multigibbs.geometry.pattern import pattern_to_dataset
from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.pipeline import Problem
from multigibbs.gibbs.selection.fdr import FEWEST_POINTS
from multigibbs.gibbs.selection.refit import MAX_COEFFICIENTS, Refit
from multigibbs.gibbs.selection.rule import Outcome
from multigibbs.gibbs.solver.groups import Groups
from multigibbs.readers.covariates import INTERCEPT

OK = "ok"
NO_ROWS = "not estimable: no points beyond the border"
NO_NEIGHBOURS = "not estimable: never within range"
TOO_FEW = f"not tested: a type has fewer than {FEWEST_POINTS} points beyond the border"
SEPARATED = "separated: an estimate is unbounded"
_Z = float(ndtri(0.975))


def label(
    problem: Problem,
    design: Design,
    groups: Groups,
    outcome: Outcome,
    refitted: Refit | None,
    notes: list[str],
) -> xr.Dataset:
    """Gather the result, and announce what could not be estimated or did not converge."""
    pattern, interaction = problem.pattern, problem.interaction
    names, (i, j) = np.array(pattern.type_names, dtype=object), np.triu_indices(len(pattern.counts))
    terms = [INTERCEPT, *map(str, problem.maps or ())]
    rows = design.summary.training_rows()
    fitted, exists = rows[:, 1] > 0, interaction.annulus_areas[i, j] > 0
    varies = groups.scales[: groups.pairs].any(axis=1)
    status = np.where(varies, OK, np.where(fitted[i] | fitted[j], NO_NEIGHBOURS, NO_ROWS))
    status = status.astype(object)
    if problem.settings.select == "fdr":
        status[np.minimum(rows[i, 1], rows[j, 1]) < FEWEST_POINTS] = TOO_FEW

    def by_pair(local: np.ndarray) -> tuple[Any, ...]:
        return ("pair", "step"), np.where(exists, groups.take(local)[: groups.pairs], np.nan)

    def by_type(local: np.ndarray) -> tuple[Any, ...]:
        return ("type", "term"), np.where(fitted[:, None], local[:, : len(terms)], np.nan)

    estimates = (refitted or outcome).coefficients
    caps = np.where(interaction.caps == UNCAPPED, np.inf, interaction.caps)
    dataset = pattern_to_dataset(pattern).assign_coords(
        type_a=("pair", names[i]),
        type_b=("pair", names[j]),
        step=np.arange(1, exists.shape[1] + 1),
        term=np.array(terms, dtype=object),
    )
    variables = {
        "selected": ("pair", outcome.selected),
        "beta": by_pair(estimates),
        "effect": by_type(estimates),
        "range": (("pair", "step"), np.where(exists, interaction.ranges[i, j], np.nan)),
        "saturation": (("type", "neighbour", "step"), caps),
        "data_rows": ("type", rows[:, 1]),
        "dummy_rows": ("type", rows[:, 0]),
        "dummy_intensity": ("type", design.summary.dummy_intensity),
        **outcome.variables,
    }
    shortfalls = dict(outcome.shortfalls)
    if refitted is not None:
        shortfalls["the unpenalised fit"] = refitted.shortfall
        for name, view in (("beta", by_pair), ("effect", by_type)):
            variables[f"{name}_se"] = view(refitted.errors)
            variables[f"{name}_low"] = view(estimates - _Z * refitted.errors)
            variables[f"{name}_high"] = view(estimates + _Z * refitted.errors)
            dimensions, marks = view(refitted.separated)
            variables[f"{name}_separated"] = (dimensions, marks == 1)
        if outcome.shortfalls:
            variables["beta_penalised"] = by_pair(outcome.coefficients)
        status[variables["beta_separated"][1].any(axis=1)] = SEPARATED
        _announce_refit(refitted, int((status == SEPARATED).sum()), notes)
    if problem.maps is not None:
        variables["maps"] = (("map", "map_y", "map_x"), problem.maps.to_dataarray().values)
        variables |= {f"map_{axis}": (f"map_{axis}", problem.maps[axis].values) for axis in "xy"}
        variables["map"] = ("map", np.array(terms[1:], dtype=object))
    if not fitted.all():
        announce(
            f"{some_of(names[~fitted])}: no point lies beyond the border, so the type's own "
            "intensity is not estimated. Its points still count as neighbours.",
            notes,
        )
    converged = announce_shortfalls(shortfalls, notes)
    settings = {**problem.settings.as_dict(), "folds": problem.folds and problem.folds.shape}
    dataset = dataset.assign({**variables, "status": ("pair", status)})
    return dataset.assign_coords(neighbour=names).assign_attrs(
        analysis="fit", settings=json.dumps(settings), converged=converged, **outcome.attrs
    )


def announce_shortfalls(shortfalls: dict[str, float], notes: list[str]) -> bool:
    """Warn of every fit that stopped short of its tolerance, and tell whether none did."""
    short = {name: factor for name, factor in shortfalls.items() if not factor <= 1}
    for name, factor in short.items():
        announce(
            f"Not converged: {name} missed the tolerance by a factor of {factor:.3g}, so treat "
            "the result as approximate. Dropping the rarest types (min_count) or using fewer "
            "ranges may help.",
            notes,
        )
    return not short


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
            "errors. Fit fewer pairs to get them.",
            notes,
        )
