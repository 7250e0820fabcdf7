"""The Dask graph of the tests: batches of one type's replicates, reduced type by type."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from dask.delayed import Delayed

from multigibbs.envelope.counting import Ruler, count_replicates
from multigibbs.envelope.curves import all_pairs_k, as_targets, count_members, k_from_sums, slots
from multigibbs.envelope.distances import Distances, make_ruler, overlap_table
from multigibbs.envelope.nulls import make_sampler
from multigibbs.envelope.ranks import global_tests
from multigibbs.geometry.neighbours import NeighbourGrid, sort_into_grid
from multigibbs.geometry.pattern import Pattern, assemble
from multigibbs.geometry.window import Window
from multigibbs.runtime.resources import resources
from multigibbs.runtime.seeds import stream
from multigibbs.runtime.store import Store
from multigibbs.runtime.tasks import run, task
from multigibbs.simulation.gibbs import GibbsModel

FITTED = "fitted model"
_PAIRS_PER_TASK = 2e9  # a few seconds
_BYTES_PER_CALL = 2_000_000
_MODELS_PER_TASK = 10


@dataclass(frozen=True)
class Job:
    """What every task needs beside the store's inputs."""

    store: Store
    distances: Distances
    spans: np.ndarray
    null: str
    n_sim: int
    alpha: float
    seed: int


def run_tests(
    job: Job,
    pattern: Pattern,
    wanted: np.ndarray,
    bandwidths: np.ndarray,
    model: tuple[GibbsModel, int] | None,
    batch_size: int | None,
) -> dict[int, dict[str, np.ndarray]]:
    """Return the results by simulated type, for the ``wanted`` (fixed, simulated) pairs."""
    store, window, reach = job.store, pattern.window, job.distances.edges[-1]
    types = np.flatnonzero(wanted.any(axis=0)).tolist()
    results = {j: store.read_if_whole(f"type-{j}") for j in types}
    left = sorted((j for j in types if results[j] is None), key=lambda j: -pattern.counts[j])
    if left:
        inputs = {
            "xy": pattern.xy,
            "codes": pattern.codes,
            "wanted": wanted,
            "bandwidths": bandwidths,
        }
        inputs["window"] = np.frombuffer(window.polygon.wkb, np.uint8)
        store.write("scratch-inputs", {**inputs, "overlaps": overlap_table(window, reach)})
        if model is not None:
            run(_model_tasks(job, *model), "Simulating")
            tasks = [task(_test_against_model, job, j) for j in left]
        else:
            # Each simulated point meets its neighbours, and has a fixed cost of about 100 more.
            neighbours = pattern.counts @ wanted * (np.pi * reach**2 / window.area) + 100
            costs = pattern.counts * neighbours * job.n_sim
            largest = np.clip(costs[left].sum() / (8 * resources().threads), 1e8, _PAIRS_PER_TASK)
            sizes = np.ceil(job.n_sim / np.ceil(costs / largest).clip(1)).astype(int)
            tasks = [_type_task(job, j, batch_size or int(sizes[j])) for j in left]
        run(tasks, "Testing types")
        results.update({j: store.read(f"type-{j}") for j in left})
    store.clear_scratch()
    return {j: found for j, found in results.items() if found is not None}


def _batches(count: int, size: int) -> list[range]:
    return [range(first, min(first + size, count)) for first in range(0, count, size)]


def _type_task(job: Job, j: int, size: int) -> Delayed:
    if size >= job.n_sim:
        return task(_simulate_and_test, job, j)
    return task(
        _test, job, j, [task(_simulate, job, j, each) for each in _batches(job.n_sim, size)]
    )


def _model_tasks(job: Job, model: GibbsModel, sweeps: int) -> list[Delayed]:
    shared = task(_identity, model)  # one node, so that the model is in the graph once
    batches = _batches(job.n_sim, _MODELS_PER_TASK)
    return [task(_simulate_model, job, shared, sweeps, each) for each in batches]


def _identity(value: object) -> object:
    return value


@lru_cache(maxsize=1)
def _read_inputs(location: str, run_id: str) -> tuple[Pattern, dict[str, np.ndarray]]:
    inputs = Store(location, run_id).read("scratch-inputs")
    window = Window(shapely.from_wkb(inputs["window"].tobytes()))
    names = tuple(map(str, range(len(inputs["wanted"]))))
    return assemble(inputs["xy"], inputs["codes"], names, window), inputs


def _inputs(job: Job, j: int) -> tuple[Pattern, Ruler, np.ndarray, float]:
    """Return the pattern, the ruler, the types to hold fixed against j, and j's bandwidth."""
    pattern, inputs = _read_inputs(job.store.location, job.store.run_id)
    ruler = make_ruler(job.distances.edges, pattern.window, inputs["overlaps"])
    return pattern, ruler, np.flatnonzero(inputs["wanted"][:, j]), float(inputs["bandwidths"][j])


def _rows_of(pattern: Pattern, fixed: np.ndarray) -> np.ndarray:
    """Return each point's row in the sums: its type's place in ``fixed``, or one past them."""
    rows = np.full(len(pattern.counts), len(fixed))
    rows[fixed] = np.arange(len(fixed))
    return rows[pattern.codes]


def _simulate(job: Job, j: int, replicates: range) -> np.ndarray:
    """Return the curves of some replicates, float32 of shape (replicates, fixed types, R)."""
    pattern, ruler, fixed, bandwidth = _inputs(job, j)
    rows, own = _rows_of(pattern, fixed), pattern.codes == j
    if job.null == "labelling":
        order, targets = as_targets(pattern.xy, rows, ruler)
        rows, own = rows[order], own[order]

        def count(some: range) -> np.ndarray:
            sums = []
            for shuffle in (stream(job.seed, "null", j, n).permutation(len(rows)) for n in some):
                relabelled = targets._replace(slot=slots(rows[shuffle], ruler))
                members = np.flatnonzero(own[shuffle])
                sums.append(count_members(members, relabelled, len(fixed) + 1, ruler)[:-1])
            return np.array(sums)
    else:
        others = (rows < len(fixed)) & ~own
        targets = as_targets(pattern.xy[others], rows[others], ruler)[1]
        draw = make_sampler(job.null, pattern.xy[own], pattern.window, bandwidth)
        own_row = int(np.searchsorted(fixed, j)) if j in fixed else -1
        cells = _cells_for(pattern.window, int(own.sum()), job.distances.edges[-1])

        def count(some: range) -> np.ndarray:
            drawn = np.array([draw(stream(job.seed, "null", j, n)) for n in some])
            return count_replicates(drawn, cells, targets, len(fixed), own_row, ruler)

    curves = np.empty((len(replicates), len(fixed), len(job.distances.r)), np.float32)
    each = 16 * own.sum() + 8 * len(fixed) * len(ruler.squared_edges)
    for some in _batches(len(replicates), max(1, _BYTES_PER_CALL // each)):
        sums = count(replicates[some.start : some.stop])
        curves[some.start : some.stop] = job.distances.curves(k_from_sums(sums, pattern, fixed, j))
    return curves


def _cells_for(window: Window, count: int, reach: float) -> NeighbourGrid:
    """Return cells that suit ``count`` points anywhere in the window."""
    corners = np.resize([[0.0, 0.0], [window.width, window.height]], (max(count, 2), 2))
    return sort_into_grid(corners, reach)[1]


def _test(job: Job, j: int, batches: list[np.ndarray]) -> None:
    pattern, ruler, fixed, _ = _inputs(job, j)
    order, targets = as_targets(pattern.xy, _rows_of(pattern, fixed), ruler)
    sums = count_members(np.flatnonzero(pattern.codes[order] == j), targets, len(fixed) + 1, ruler)
    observed = job.distances.curves(k_from_sums(sums[:-1], pattern, fixed, j)).astype(np.float32)
    found = []
    for row in range(len(fixed)):
        curves = np.concatenate([observed[None, row], *(batch[:, row] for batch in batches)])
        found.append(global_tests(curves.T, job.spans, job.alpha))
    p_values, envelopes, means = map(np.array, zip(*found, strict=True))
    record = {"p_values": p_values, "envelopes": envelopes, "means": means, "observed": observed}
    job.store.write(f"type-{j}", record)


def _simulate_and_test(job: Job, j: int) -> None:
    _test(job, j, [_simulate(job, j, range(job.n_sim))])


def _simulate_model(job: Job, model: GibbsModel, sweeps: int, replicates: range) -> None:
    """Save the curves of whole simulated patterns, to be read back type by type."""
    name = f"scratch-models-{replicates.start}"
    if job.store.read_if_whole(name) is None:
        ruler = _inputs(job, 0)[1]
        patterns = (model.draw(sweeps, stream(job.seed, "model", n)) for n in replicates)
        curves = [
            job.distances.curves(all_pairs_k(each, ruler)).astype(np.float32) for each in patterns
        ]
        job.store.write(
            name, {str(j): each for j, each in enumerate(np.moveaxis(np.array(curves), 2, 0))}
        )


def _test_against_model(job: Job, j: int) -> None:
    fixed, names = _inputs(job, j)[2], range(0, job.n_sim, _MODELS_PER_TASK)
    saved = (job.store.read(f"scratch-models-{first}", [str(j)])[str(j)] for first in names)
    _test(job, j, [each[:, fixed] for each in saved])
