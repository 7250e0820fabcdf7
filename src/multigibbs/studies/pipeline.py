"""One study in one store: the patterns' fits, then whatever is asked of their counts."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.geometry.study import repeats_of
from multigibbs.runtime.resuming import run_to_the_end
from multigibbs.runtime.store import Arrays, Location, Store
from multigibbs.runtime.tasks import Task, run, task
from multigibbs.schema.common import OK
from multigibbs.schema.fit import SEPARATED
from multigibbs.statistics.multiplicity import adjust_within_and_between
from multigibbs.studies.across import pairs_across_units
from multigibbs.studies.checks import Problem
from multigibbs.studies.counts import Counts, Sums
from multigibbs.studies.differences import chosen_in_shuffles, differences
from multigibbs.studies.labels import Findings, WithinNiches, label
from multigibbs.studies.members import Fits
from multigibbs.studies.memory import check_memory
from multigibbs.studies.niches import compare_niches

_SHUFFLES_PER_TASK = 10


def run_study(
    problem: Problem, location: Location | None, overwrite: bool, notes: list[str]
) -> tuple[xr.Dataset, Store]:
    """Start or resume a study, and return its dataset and its store."""
    check_memory(problem)
    store = Store.create(location, "study", problem.identity(), overwrite)
    return run_to_the_end(store, partial(_analyse, problem, store), notes), store


def _analyse(problem: Problem, store: Store, notes: list[str]) -> xr.Dataset:
    model = problem.model
    fits = model.fit(store, notes)
    counts = Counts.of(model.members, fits, model.status == OK)
    in_cases = _weights(problem, problem.cases.of_pattern)
    by_case = counts.summed(problem.cases.of_pattern, in_cases)
    tasks = _comparing(problem, by_case, np.equal(*counts.ends))
    pairs, compared = _over_the_study(problem, store, fits, counts, tasks, notes)
    shortfalls = {
        "a pattern's fit": fits.shortfall,
        "the joint fit": float(pairs.pop("shortfall", 0)),
    }
    controls = np.concatenate(compared[1:]) if problem.controls else None
    found = Findings(counts, by_case, pairs, compared[0] if compared else None, controls)
    if niches := model.fit_within_niches(store, notes):
        arrays, fits = niches
        between = (model.status == OK) & np.not_equal(*model.members.ends)
        counts = Counts.of(model.members, fits, between)
        pairs, _ = _over_the_study(problem, store, fits, counts, [], notes)
        arrays |= compare_niches(problem, arrays, in_cases)
        found = found._replace(niches=WithinNiches(arrays, counts, pairs, fits.directions[1]))
        shortfalls["a pattern's fit within niches"] = fits.shortfall
    return label(problem, found, shortfalls, notes)


def _over_the_study(
    problem: Problem, store: Store, fits: Fits, counts: Counts, beside: list[Task], notes: list[str]
) -> tuple[Arrays, list[Any]]:
    """Test the measured pairs, and run some other tasks ``beside`` that."""
    units = pd.factorize(problem.cases.units)[0][problem.cases.of_pattern]
    weights = _weights(problem, units)
    to_test = counts.beyond_doubt()
    by_unit = to_test.summed(units, weights)
    if not problem.settings["pooled"]:
        pairs, *others = run([task(pairs_across_units, by_unit, np.equal(*counts.ends)), *beside])
        return pairs, others
    p_value = problem.model.pooled_p_values(fits, to_test, weights)
    pairs = _pooled(problem, store, p_value, counts, weights, notes)
    return pairs | {"units": by_unit.tested.holding.sum(axis=1)}, run(beside)


def _weights(problem: Problem, sets: np.ndarray) -> np.ndarray:
    """Let patterns that hold the same points share one pattern's weight, within each set."""
    names = pd.Index(list(problem.study.patterns)).get_indexer(list(problem.model.members.patterns))
    shares = repeats_of(problem.study)[names][:, names].tocoo()
    together = sets[shares.row] == sets[shares.col]
    return np.asarray(1 / np.bincount(shares.row[together], shares.data[together]))


def _comparing(problem: Problem, sums: Sums, within: np.ndarray) -> list[Task]:
    """Return the task of the differences, then those of the negative controls."""
    if problem.comparison is None:
        return []
    common = (sums, within, problem.comparison)
    repeats = range(problem.controls)
    return [task(differences, *common)] + [
        task(
            chosen_in_shuffles,
            *common,
            problem.settings["fdr"],
            problem.settings["seed"],
            repeats[first : first + _SHUFFLES_PER_TASK],
        )
        for first in repeats[::_SHUFFLES_PER_TASK]
    ]


def _pooled(
    problem: Problem,
    store: Store,
    p_value: np.ndarray,
    counts: Counts,
    weights: np.ndarray,
    notes: list[str],
) -> Arrays:
    selected = adjust_within_and_between(p_value, np.equal(*counts.ends)) <= problem.settings["fdr"]
    arrays = problem.model.pooled_estimates(store, counts, weights, selected, notes)
    status = np.full(len(p_value), OK, object)
    if "beta_separated" in arrays:
        status[arrays["beta_separated"].any(axis=1)] = SEPARATED
    return arrays | {"p_value": p_value, "status": status}
