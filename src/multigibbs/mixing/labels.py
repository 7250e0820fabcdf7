"""A mixing fit's arrays as the dataset that `schema.mixing` declares."""

import json
from typing import NamedTuple

import numpy as np
import xarray as xr

from multigibbs.errors import announce, announce_shortfalls
from multigibbs.geometry.pattern import notes_without_window, window_doubts
from multigibbs.mixing.checks import Problem
from multigibbs.mixing.enrichment import enrichment
from multigibbs.mixing.freeing import Fit
from multigibbs.mixing.model import Model
from multigibbs.mixing.niches.labels import label_column, niche_arrays, origin_arrays
from multigibbs.mixing.niches.placing import Places
from multigibbs.mixing.niches.specific import as_specific, specific_tests
from multigibbs.mixing.pair_tests import estimates, pair_tests
from multigibbs.schema.common import OK, pattern_to_dataset
from multigibbs.schema.mixing import FEWEST_POINTS, MIXING, TYPES_FOR_PAIRS
from multigibbs.statistics.multiplicity import adjust_within_and_between

_MANY_ALONE = 0.25


class WithinNiches(NamedTuple):
    """The points' niches, and the fit that allows for them."""

    places: Places
    model: Model
    fit: Fit


def label(
    problem: Problem,
    model: Model,
    fit: Fit,
    controls: list[tuple[Model, Fit]],
    niches: WithinNiches | None,
    notes: list[str],
) -> xr.Dataset:
    """Gather the result, and announce what limits it."""
    pattern = problem.pattern
    tests = _tests(model, fit, problem.fdr)
    arrays = _coefficients(problem, model, fit) | tests | _enrichment(pattern.counts, model)
    shortfalls = {"the mixing model": fit.shortfall}
    origins: dict[str, str] = {}
    if niches is None:
        arrays |= as_specific(tests)
    else:
        again = _tests(niches.model, niches.fit, problem.fdr)
        arrays |= specific_tests(again, model.within, model.ring_scales, problem.fdr)
        arrays |= niche_arrays(
            pattern.type_names, pattern.codes, [niches.places], problem.niches, notes
        )
        arrays |= origin_arrays([pattern])
        origins = label_column([pattern])
        shortfalls["the fit within niches"] = niches.fit.shortfall
    if controls:
        chosen = [pair_tests(*each, problem.fdr)["selected"] for each in controls]
        arrays["control_selected"] = np.array(chosen)
        shortfalls["a negative control"] = np.max([each.shortfall for _, each in controls])
    _announce_limits(model, len(pattern), notes)
    converged = announce_shortfalls(shortfalls, notes)
    left_out = {"with an unknown covariate": len(pattern) - int(model.tally.rows.sum())}
    return MIXING.add(pattern_to_dataset(pattern), arrays).assign_attrs(
        analysis="mixing",
        settings=json.dumps(problem.settings() | {"niches": problem.niches}),
        converged=int(converged),
        alone=int(model.tally.alone),
        not_fitted=json.dumps(left_out),
        pattern_notes=json.dumps(notes_without_window(pattern)),
        window_doubts=json.dumps(window_doubts(pattern)),
        notes=json.dumps(notes),
        **origins,
    )


def _tests(model: Model, fit: Fit, fdr: float) -> dict[str, np.ndarray]:
    tests = pair_tests(model, fit, fdr)
    return tests | estimates(fit, tests["status"] == OK)


def _coefficients(problem: Problem, model: Model, fit: Fit) -> dict[str, np.ndarray]:
    names = np.array(problem.pattern.type_names, dtype=object)
    i, j = model.layout.ends
    _, crowding, effects = model.layout.split(fit.coefficients)
    return {
        "type_a": names[i],
        "type_b": names[j],
        "step": np.arange(1, len(problem.ranges) + 1),
        "term": np.array(problem.terms, dtype=object),
        "range": np.tile(problem.ranges, (len(i), 1)),
        "beta_penalised": fit.evidence.beta,
        "prior_sd": fit.spreads[:, None] * model.ring_scales,
        "crowding": crowding,
        "effect": effects,
        "covariate": problem.covariates,
        "data_rows": model.tally.rows,
    }


def _enrichment(counts: np.ndarray, model: Model) -> dict[str, np.ndarray]:
    seen, ratio, p_value = enrichment(model.tally, counts)
    p_value[np.minimum(*counts[np.array(model.layout.ends)]) < FEWEST_POINTS] = np.nan
    q_value = adjust_within_and_between(p_value, model.within)
    return {
        "close_pairs": seen,
        "enrichment": ratio,
        "p_enrichment": p_value,
        "q_enrichment": q_value,
    }


def _announce_limits(model: Model, points: int, notes: list[str]) -> None:
    announce_few_types(int(model.common.sum()), notes)
    if model.tally.alone > _MANY_ALONE * points:
        announce(
            f"{model.tally.alone / points:.0%} of the points have no neighbour within the ranges, "
            "and so say nothing of pairs. Check the ranges' unit.",
            notes,
        )


def announce_few_types(common: int, notes: list[str]) -> None:
    """Say what can be told if only so many types are common."""
    have = f"{FEWEST_POINTS} or more points"
    if common < 2:
        announce(f"Fewer than two types have {have}, so no pair is tested.", notes)
    elif common == 2:
        announce(
            f"Only two types have {have}. Between them there is one thing to tell: whether like "
            "lies with like. The row of each type with itself gives it, and repulsion there means "
            "that the two attract each other.",
            notes,
        )
    elif common < TYPES_FOR_PAIRS:
        announce(
            f"Only three types have {have}, so only each type's attraction to itself can be told. "
            "If two attract each other, that shows as both repelling their own kind, and the third "
            "attracting its own.",
            notes,
        )
