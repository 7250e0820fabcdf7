"""The tests' arrays as the dataset that `schema.envelope` declares."""

import json

import numpy as np
import xarray as xr

from multigibbs.envelope.checks import EnvelopeProblem
from multigibbs.envelope.nulls import null_for
from multigibbs.envelope.ranks import P_VALUES
from multigibbs.errors import announce, some_of
from multigibbs.geometry.pattern import Pattern
from multigibbs.schema.common import OK, pattern_to_dataset
from multigibbs.schema.envelope import ENVELOPE
from multigibbs.statistics.multiplicity import adjust_within_and_between

_FEWEST_IN_KERNEL = 10
_MOST_IN_CELL = 2


def label(problem: EnvelopeProblem, by_type: dict[int, dict[str, np.ndarray]]) -> xr.Dataset:
    """Gather the results of each simulated type, and announce too few simulations."""
    fixed, simulated = np.nonzero(problem.status != "")
    status = problem.status[fixed, simulated]
    r = problem.distances.r
    spans = problem.spans
    found = _by_pair(by_type, np.where(status == OK, simulated, -1), len(spans), len(r))
    arrays = dict(zip(P_VALUES, found["p_values"].T, strict=True))
    for test in ("rank", "studentised"):
        adjusted = [adjust_within_and_between(p, fixed == simulated) for p in arrays[f"p_{test}"]]
        arrays[f"q_{test}"] = np.array(adjusted)
    names = np.array(problem.pattern.type_names, object)
    lower, upper = found["envelopes"].transpose(2, 1, 0, 3)
    arrays |= {
        "status": status,
        "observed": found["observed"],
        "expected": found["means"],
        "lower": lower,
        "upper": upper,
        "r": r,
        "fixed": names[fixed],
        "simulated": names[simulated],
        "r_min": r[spans[:, 0]],
        "r_max": r[spans[:, 1] - 1],
    }
    if problem.stop_early:
        arrays["n_sim"] = np.zeros(len(status), np.int64)
        for j, record in by_type.items():
            arrays["n_sim"][(status == OK) & (simulated == j)] = record["n_sim"]
    dataset = ENVELOPE.add(pattern_to_dataset(problem.pattern), arrays)
    settings = problem.settings
    notes = _warn_of_few_simulations(dataset, settings["n_sim"], settings["alpha"], problem.fdr)
    null = null_for(settings["null"])
    if null.estimates_intensity:
        _warn_of_sparse_types(problem, notes)
    if null.moves_locally:
        _warn_of_crowded_cells(problem, notes)
    _warn_of_coarse_lattice(problem, notes)
    return dataset.assign_attrs(
        analysis="envelope",
        settings=json.dumps({**settings, "fdr": problem.fdr, "stop_early": problem.stop_early}),
        notes=json.dumps(notes),
    )


def _by_pair(
    by_type: dict[int, dict[str, np.ndarray]], simulated: np.ndarray, intervals: int, distances: int
) -> dict[str, np.ndarray]:
    """Deal each type's record to the pairs in which it was ``simulated``. The rest stay NaN."""
    pairs = len(simulated)
    arrays = {
        "p_values": np.full((pairs, intervals, len(P_VALUES)), np.nan),
        "envelopes": np.full((pairs, intervals, 2, distances), np.nan, np.float32),
        "means": np.full((pairs, distances), np.nan, np.float32),
        "observed": np.full((pairs, distances), np.nan, np.float32),
    }
    for j, record in by_type.items():
        for key, array in arrays.items():
            array[simulated == j] = record[key]
    return arrays


def _warn_of_sparse_types(problem: EnvelopeProblem, notes: list[str]) -> None:
    pattern = problem.pattern
    kernel_share = np.minimum(np.pi * problem.bandwidths**2 / pattern.window.area, 1)
    sparse = problem.wanted.any(axis=0) & (pattern.counts * kernel_share < _FEWEST_IN_KERNEL)
    if sparse.any():
        announce(
            f"{sparse.sum():,} type(s) are too sparse for the bandwidth, with under "
            f"{_FEWEST_IN_KERNEL} points to a kernel: {_named(pattern, sparse)}. Their simulations "
            "are clumpier than the data, so they can falsely seem to repel their own kind, and "
            "their links to other types are missed. Use null='local' (--null local).",
            notes,
        )


def _warn_of_crowded_cells(problem: EnvelopeProblem, notes: list[str]) -> None:
    pattern = problem.pattern
    per_cell = pattern.counts * problem.bandwidths**2 / pattern.window.area
    crowded = problem.wanted.diagonal() & (per_cell > _MOST_IN_CELL)
    if crowded.any():
        announce(
            f"{crowded.sum():,} type(s) have over {_MOST_IN_CELL} points to a square of the "
            f"bandwidth: {_named(pattern, crowded)}. Even a gentle slope of habitat can make such "
            "a type seem to attract its own kind. For that test, use a smaller bandwidth.",
            notes,
        )


def _warn_of_coarse_lattice(problem: EnvelopeProblem, notes: list[str]) -> None:
    r = problem.distances.r
    spacing = np.median(np.diff(r)) if len(r) > 1 else r[0]
    if problem.lattice is not None and problem.lattice.step > spacing * (1 + 1e-9):
        announce(
            f"The resolution, {problem.lattice.step:g}, is coarser than the steps of r, "
            f"{spacing:g}. The tests keep their level, but the curves cannot tell such close "
            f"distances apart. Use a resolution of about {spacing / 2:g}.",
            notes,
        )


def _named(pattern: Pattern, types: np.ndarray) -> str:
    """List the commonest of some ``types``, a mask."""
    order = np.argsort(-pattern.counts, kind="stable")
    return some_of((pattern.type_names[i] for i in order[types[order]]), 12)


def _warn_of_few_simulations(
    dataset: xr.Dataset, n_sim: int, alpha: float, fdr: float
) -> list[str]:
    notes: list[str] = []
    smallest = 1 / (n_sim + 1)
    if smallest > alpha:
        announce(
            f"With {n_sim} simulations no p-value can reach alpha = {alpha:g}. Use at least "
            f"{int(np.ceil(1 / alpha)) - 1}.",
            notes,
        )
    intra = (dataset["fixed"] == dataset["simulated"]).values[dataset["status"].values == OK]
    family = int(max(intra.sum(), (~intra).sum()))
    if smallest * family > fdr * (1 + 1e-9):
        announce(
            f"With {n_sim:,} simulations no p-value is below {smallest:.2g}, so among {family:,} "
            f"tests a q-value can reach {fdr:g} only if at least "
            f"{int(np.ceil(smallest * family / fdr - 1e-9)):,} pairs are significant together. A "
            f"lone pair needs {int(np.ceil(family / fdr - 1e-9)) - 1:,} simulations, or fewer "
            "pairs.",
            notes,
        )
    return notes
