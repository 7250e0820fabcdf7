"""The tasks of the tests: batches of one type's replicates, reduced type by type."""

import pickle
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from multigibbs.envelope.checks import EnvelopeProblem
from multigibbs.envelope.comparison import Comparison, batches
from multigibbs.envelope.counting import Targets
from multigibbs.envelope.curves import all_pairs_k, of_one_type
from multigibbs.envelope.distances import Distances, make_ruler, overlap_table
from multigibbs.envelope.lattice import Lattice
from multigibbs.envelope.local import LatticeComparison, LocalComparison
from multigibbs.envelope.nulls import FittedNull, null_for
from multigibbs.envelope.stopping import Standing, stages
from multigibbs.geometry.pattern import Pattern, assemble
from multigibbs.geometry.window import Window
from multigibbs.runtime.resources import resources
from multigibbs.runtime.seeds import stream
from multigibbs.runtime.store import Store
from multigibbs.runtime.tasks import Task, run, task

_PAIRS_PER_TASK = 2e9  # a few seconds
_MODELS_PER_TASK = 10


@dataclass(frozen=True)
class Job:
    """What every task needs beside the store's inputs."""

    store: Store
    distances: Distances
    spans: np.ndarray
    lattice: Lattice | None
    null: str
    n_sim: int
    alpha: float
    seed: int
    stop_early: bool

    @property
    def stages(self) -> list[range]:
        """The replicates between one test and the next."""
        return stages(self.n_sim, self.stop_early)


class _Part(NamedTuple):
    """One task's share of a type's curves."""

    places: np.ndarray  # among the type's fixed types
    replicates: range


def run_tests(
    problem: EnvelopeProblem, store: Store, batch_size: int | None
) -> dict[int, dict[str, np.ndarray]]:
    """Return the results by simulated type, computing those that the store lacks."""
    pattern = problem.pattern
    chosen = {key: problem.settings[key] for key in ("null", "n_sim", "alpha", "seed")}
    measures = (problem.distances, problem.spans, problem.lattice)
    job = Job(store, *measures, **chosen, stop_early=problem.stop_early)
    types = np.flatnonzero(problem.wanted.any(axis=0)).tolist()
    records = store.files.each(store.read_if_whole, (f"type-{j}" for j in types))
    results = dict(zip(types, records, strict=True))
    left = sorted((j for j in types if results[j] is None), key=lambda j: -pattern.counts[j])
    if left:
        _write_inputs(problem, store)
        if problem.fitted is not None:
            run(_model_tasks(job, problem.fitted), "Simulating")
            run([task(_test_against_model, job, j) for j in left], "Testing types")
        else:
            sizes = _batch_sizes(problem, job.n_sim, left)
            _test_in_stages(job, problem.wanted, {j: batch_size or int(sizes[j]) for j in left})
        results.update(zip(left, store.read_each((f"type-{j}", None) for j in left), strict=True))
    return {j: found for j, found in results.items() if found is not None}


def _write_inputs(problem: EnvelopeProblem, store: Store) -> None:
    pattern = problem.pattern
    inputs = {
        "xy": pattern.xy,
        "codes": pattern.codes,
        "wanted": problem.wanted,
        "bandwidths": problem.bandwidths,
        "window": np.frombuffer(pattern.window.polygon.wkb, np.uint8),
        "overlaps": overlap_table(pattern.window, problem.distances.edges[-1]),
    }
    store.write("scratch-inputs", inputs)


def _batch_sizes(problem: EnvelopeProblem, n_sim: int, left: list[int]) -> np.ndarray:
    """Return each type's replicates per task, such that every thread gets several tasks."""
    pattern = problem.pattern
    reach = problem.distances.edges[-1]
    # Each simulated point meets its neighbours, and has a fixed cost of about 100 more.
    met = problem.wanted
    if problem.lattice is not None:  # the other types are met once, for all replicates
        met = np.diag(met.diagonal())
    neighbours = pattern.counts @ met * (np.pi * reach**2 / pattern.window.area) + 100
    costs = pattern.counts * neighbours * n_sim
    largest = np.clip(costs[left].sum() / (8 * resources().threads), 1e8, _PAIRS_PER_TASK)
    return np.ceil(n_sim / np.ceil(costs / largest).clip(1)).astype(int)


def _test_in_stages(job: Job, wanted: np.ndarray, sizes: dict[int, int]) -> None:
    """Spread each stage of an abundant type over tasks. Any other type needs only one in all."""
    whole = [task(_simulate_and_test, job, j) for j, size in sizes.items() if size >= job.n_sim]
    fixed = {j: np.flatnonzero(wanted[:, j]) for j, size in sizes.items() if size < job.n_sim}
    still_open = {j: np.arange(len(types)) for j, types in fixed.items()}
    for number, stage in enumerate(job.stages):
        tasks = []
        for j, places in still_open.items():
            at_once = (fixed[j][places] != j) & (job.lattice is not None)
            parts = _parts(places, at_once, stage, sizes[j])
            simulated = [task(_simulate, job, j, part) for part in parts]
            tasks.append(task(_join_and_test, job, j, number, parts, needs=simulated))
        label = f"Up to {stage.stop:,}" if number else "Testing types"
        found = zip(still_open, run(tasks + whole, label), strict=False)
        still_open = {j: places for j, places in found if len(places)}
        whole = []


def _parts(places: np.ndarray, at_once: np.ndarray, stage: range, size: int) -> list[_Part]:
    """Cut a stage into batches of ``size``, except for pairs that are counted all ``at_once``."""
    parts = [_Part(places[at_once], stage)]
    for some in batches(len(stage), size):
        parts.append(_Part(places[~at_once], stage[some.start : some.stop]))
    return [part for part in parts if len(part.places)]


def _model_tasks(job: Job, fitted: FittedNull) -> list[Task]:
    # One task, so that the model is sent once; as bytes, which a worker of any release can receive.
    shared = [task(bytes, pickle.dumps(fitted))]
    parts = batches(job.n_sim, _MODELS_PER_TASK)
    return [task(_simulate_model, job, some, needs=shared) for some in parts]


@lru_cache(maxsize=1)
def _read_inputs(store: Store) -> tuple[Pattern, dict[str, np.ndarray]]:
    inputs = store.read("scratch-inputs")
    window = Window(shapely.from_wkb(inputs["window"].tobytes()))
    names = tuple(map(str, range(len(inputs["wanted"]))))
    return assemble(inputs["xy"], inputs["codes"], names, window), inputs


@lru_cache(maxsize=1)
def _sorted_by_type(store: Store, reach: float) -> list[Targets]:
    pattern = _read_inputs(store)[0]
    return [of_one_type(pattern.xy[pattern.codes == i], reach) for i in range(len(pattern.counts))]


def _comparison(job: Job, j: int) -> Comparison:
    pattern, inputs = _read_inputs(job.store.copy())
    ruler = make_ruler(job.distances.edges, pattern.window, inputs["overlaps"])
    fixed = np.flatnonzero(inputs["wanted"][:, j])
    bandwidth = float(inputs["bandwidths"][j])
    given = (pattern, job.distances, ruler, j, fixed, bandwidth, job.seed)
    if job.lattice is not None:
        by_type = _sorted_by_type(job.store.copy(), job.distances.edges[-1])
        return LatticeComparison(*given, lattice=job.lattice, by_type=by_type)
    return LocalComparison(*given) if null_for(job.null).moves_locally else Comparison(*given)


def _simulate(job: Job, j: int, part: _Part) -> np.ndarray:
    return _comparison(job, j).against(part.places).simulated(null_for(job.null), part.replicates)


def _join_and_test(
    job: Job, j: int, stage: int, parts: list[_Part], simulated: list[np.ndarray]
) -> np.ndarray:
    replicates = job.stages[stage]
    places = np.unique(np.concatenate([part.places for part in parts]))
    curves = np.empty((len(replicates), len(places), len(job.distances.r)), np.float32)
    for part, found in zip(parts, simulated, strict=True):
        first = replicates.index(part.replicates.start)
        curves[first : first + len(found), np.searchsorted(places, part.places)] = found
    return _test(job, j, stage, [curves])


def _test(job: Job, j: int, stage: int, simulated: list[np.ndarray]) -> np.ndarray:
    """Test after one stage, and return the places of the fixed types that are still open."""
    if stage:
        standing = Standing.from_arrays(job.store.read(f"scratch-type-{j}-{stage - 1}"))
    else:
        standing = Standing.at_start(_comparison(job, j).observed(), len(job.spans))
    standing.add(simulated, job.spans, job.alpha, last=stage == len(job.stages) - 1)
    if len(standing.open):
        job.store.write(f"scratch-type-{j}-{stage}", standing.arrays())
    else:
        job.store.write(f"type-{j}", standing.found)
    return standing.open


def _simulate_and_test(job: Job, j: int) -> None:
    comparison = _comparison(job, j)
    standing = Standing.at_start(comparison.observed(), len(job.spans))
    for stage in job.stages:
        if len(standing.open):
            curves = comparison.against(standing.open).simulated(null_for(job.null), stage)
            standing.add([curves], job.spans, job.alpha, last=stage.stop == job.n_sim)
    job.store.write(f"type-{j}", standing.found)


def _simulate_model(job: Job, replicates: range, model: list[bytes]) -> None:
    """Save the curves of whole simulated patterns, to be read back type by type."""
    name = f"scratch-models-{replicates.start}"
    if job.store.read_if_whole(name) is None:
        fitted = pickle.loads(model[0])
        ruler = _comparison(job, 0).ruler
        patterns = (
            fitted.model.draw(fitted.sweeps, stream(job.seed, "model", n)) for n in replicates
        )
        curves = [job.distances.to_compare(all_pairs_k(each, ruler)) for each in patterns]
        job.store.write(
            name, {str(j): each for j, each in enumerate(np.moveaxis(np.array(curves), 2, 0))}
        )


def _test_against_model(job: Job, j: int) -> None:
    fixed = _comparison(job, j).fixed
    names = range(0, job.n_sim, _MODELS_PER_TASK)
    saved = job.store.read_each((f"scratch-models-{first}", [str(j)]) for first in names)
    _test(job, j, 0, [each[str(j)][:, fixed] for each in saved])
