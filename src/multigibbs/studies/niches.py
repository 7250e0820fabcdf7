"""A study's niches: how much of each a unit has, and whether the groups differ in that."""

import numpy as np

from multigibbs.runtime.store import Arrays
from multigibbs.statistics.multiplicity import benjamini_hochberg
from multigibbs.statistics.shares import share_effects, share_p_values
from multigibbs.studies.checks import Problem
from multigibbs.studies.comparison import Comparison


def compare_niches(problem: Problem, niches: Arrays, weights: np.ndarray) -> Arrays:
    """Return the cases' points in each niche and any tests, given the patterns' weights (N,)."""
    sizes = problem.model.members.counts.sum(axis=1)
    counts = np.zeros((len(problem.cases.units), len(niches["niche"])))
    cases = np.repeat(problem.cases.of_pattern, sizes)
    np.add.at(counts, (cases, niches["point_niche"]), np.repeat(weights, sizes))
    arrays = {"case_niche_count": counts}
    comparison = problem.comparison
    if comparison is None:
        return arrays
    compared = counts[comparison.cases]
    p_value = _p_values(compared, comparison)
    arrays |= {
        "niche_p_value": p_value,
        "niche_q_value": benjamini_hochberg(p_value),
        "niche_largest_in": _largest_in(compared, comparison),
    }
    if problem.controls:
        seed = problem.settings["seed"]
        shuffles = (comparison.shuffled(seed, repeat) for repeat in range(problem.controls))
        q_values = np.array([benjamini_hochberg(_p_values(compared, each)) for each in shuffles])
        arrays["control_niches"] = q_values <= problem.settings["fdr"]
    return arrays


def _p_values(counts: np.ndarray, comparison: Comparison) -> np.ndarray:
    if not comparison.is_possible:
        return np.full(counts.shape[1], np.nan)
    return share_p_values(counts, comparison.columns(), comparison.nuisance.shape[1])


def _largest_in(counts: np.ndarray, comparison: Comparison) -> np.ndarray:
    """Return where each niche is largest: a place among the groups, or 1 if at a high number."""
    if not comparison.is_possible:
        return np.zeros(counts.shape[1], int)
    effects = share_effects(counts, comparison.columns())[comparison.nuisance.shape[1] :]
    return np.asarray(np.vstack([np.zeros(counts.shape[1]), effects]).argmax(axis=0))
