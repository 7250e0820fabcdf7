"""A study's arrays as the dataset that `schema.study` declares."""

import json
from typing import NamedTuple

import numpy as np
import xarray as xr

from multigibbs.errors import announce, announce_shortfalls
from multigibbs.geometry.pattern import LENGTH_UNIT
from multigibbs.geometry.study import repeats_across_units
from multigibbs.mixing.niches.labels import label_column, origin_arrays
from multigibbs.mixing.niches.specific import as_specific, specific_tests
from multigibbs.runtime.store import Arrays
from multigibbs.schema.common import OK, PATTERN
from multigibbs.schema.study import DIFFERENCE, NEVER_TOGETHER, STUDY, UNSETTLED
from multigibbs.statistics.multiplicity import adjust_within_and_between
from multigibbs.studies.checks import Problem
from multigibbs.studies.counts import Counts, Sums
from multigibbs.studies.members import Members


class WithinNiches(NamedTuple):
    """The niches' variables, and the pairs of different types, measured and tested within them."""

    arrays: Arrays
    counts: Counts
    pairs: Arrays
    scales: np.ndarray  # (K,) of the rings' coefficients


class Findings(NamedTuple):
    """What was found of the G measured pairs."""

    counts: Counts
    by_case: Sums
    pairs: Arrays
    differences: Arrays | None
    controls: np.ndarray | None  # (controls, G)
    niches: WithinNiches | None = None


def label(
    problem: Problem, found: Findings, shortfalls: dict[str, float], notes: list[str]
) -> xr.Dataset:
    """Gather the result, and announce what did not converge."""
    study = problem.study
    model = problem.model
    comparison = problem.comparison
    arrays = _layout(problem, found) | _over_all_pairs(problem, found.counts, found.pairs)
    if found.differences is not None:
        compared = _over_all_pairs(problem, found.counts, found.differences)
        arrays["contrast"] = compared.pop("contrast")
        arrays |= {DIFFERENCE + name: values for name, values in compared.items()}
    if found.controls is not None:
        arrays["control_selected"] = _spread(found.controls.T, found.counts).T
    origins: dict[str, str] = {}
    if found.niches is not None:
        arrays |= found.niches.arrays | _within_niches(problem, found.niches)
        patterns = list(model.members.patterns.values())
        arrays |= origin_arrays(patterns)
        origins = label_column(patterns)
    converged = announce_shortfalls(shortfalls, notes)
    statuses = (arrays[name] for name in arrays if "status" in name)
    if unsettled := sum(int((each == UNSETTLED).sum()) for each in statuses):
        announce(f"Not converged: {unsettled:,} regression(s) over units. See the status.", notes)
    if found.niches is None and problem.settings["model"] == "mixing":
        arrays |= as_specific(arrays)
    return STUDY.add(PATTERN.add(xr.Dataset(), _points(model.members)), arrays).assign_attrs(
        analysis="study",
        settings=json.dumps(problem.settings),
        comparison=json.dumps(
            {"name": comparison.name, "groups": comparison.groups} if comparison else {}
        ),
        converged=int(converged and not unsettled),
        repeats=int(bool(repeats_across_units(study))),
        left_out=json.dumps(study.left_out | model.left_out),
        dropped=json.dumps(study.dropped),
        source=json.dumps(study.source | _length_unit(model.members)),
        pattern_notes=json.dumps(study.notes),
        notes=json.dumps(notes),
        **origins,
    )


def _length_unit(members: Members) -> dict[str, str]:
    """Return the patterns' unit of length, if they all declare the same."""
    units = {each.source.get(LENGTH_UNIT) for each in members.patterns.values()}
    unit = units.pop()
    return {LENGTH_UNIT: unit} if unit and not units else {}


def _within_niches(problem: Problem, niches: WithinNiches) -> Arrays:
    tests = _over_all_pairs(problem, niches.counts, niches.pairs)
    within = np.equal(*problem.model.members.ends)
    return specific_tests(tests, within, niches.scales, problem.settings["fdr"])


def _spread(values: np.ndarray, counts: Counts) -> np.ndarray:
    """Put the measured pairs' values among all pairs. The others have NaN, 0 or False."""
    shape = (len(counts.members.ends[0]), *values.shape[1:])
    spread = np.full(shape, np.nan if values.dtype == float else 0, values.dtype)
    spread[counts.measured] = values
    return spread


def _over_all_pairs(problem: Problem, counts: Counts, found: Arrays) -> Arrays:
    arrays = {name: _spread(values, counts) for name, values in found.items()}
    status = np.where(problem.model.status == OK, NEVER_TOGETHER, problem.model.status)
    status[counts.measured] = found["status"]
    q_value = adjust_within_and_between(arrays["p_value"], np.equal(*counts.members.ends))
    return arrays | {
        "status": status,
        "q_value": q_value,
        "selected": q_value <= problem.settings["fdr"],
    }


def _points(members: Members) -> Arrays:
    patterns = list(members.patterns.values())
    types = [codes[each.codes] for each, codes in zip(patterns, members.codes, strict=True)]
    axes = "xy" if patterns[0].z is None else "xyz"
    return {
        "type": np.array(members.type_names, object),
        "count": members.counts.sum(axis=0),
        "point_type": np.concatenate(types, dtype=np.int32),
        **{f"point_{a}": np.concatenate([getattr(each, a) for each in patterns]) for a in axes},
    }


def _layout(problem: Problem, found: Findings) -> Arrays:
    """Return the variables that describe the pairs, the patterns and the cases."""
    members = problem.model.members
    cases = problem.cases
    names = np.array(members.type_names, object)
    i, j = members.ends
    compared = np.zeros(len(cases.units), bool)
    if problem.comparison is not None:
        compared[problem.comparison.cases] = True
    return {
        "type_a": names[i],
        "type_b": names[j],
        "step": np.arange(1, len(problem.model.ranges) + 1),
        "range": np.tile(problem.model.ranges, (len(i), 1)),
        "sample": np.array(list(members.patterns), object),
        "sample_points": members.counts.sum(axis=1),
        "sample_window": np.array([each.window.wkt for each in members.patterns.values()], object),
        "sample_case": cases.of_pattern,
        "case_unit": cases.units,
        "case_group": cases.groups,
        "case_compared": compared,
        "case_count": found.by_case.points.round().astype(np.int64),
        "measured": found.counts.measured,
        "observed": np.moveaxis(found.by_case.by_ring.observed, 0, 2),
        "expected": np.moveaxis(found.by_case.by_ring.expected, 0, 2),
        "extreme": found.counts.extremes(),
    }
