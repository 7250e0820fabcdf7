"""The regressions as tasks, each for a band of focal types."""

import numpy as np

from multigibbs.change.checks import Problem
from multigibbs.change.crowding import Neighbours
from multigibbs.change.focal import Focal, Model
from multigibbs.runtime.store import Arrays, Store
from multigibbs.runtime.tasks import run, task

_BANDS = 32  # at most; the same for any workers, so that another cluster can resume
_LEAST_COST = 10_000  # of a band, in rows
_COST_OF_A_TYPE = 500


def fit_types(problem: Problem, xy: np.ndarray, store: Store, label: str) -> Arrays:
    """Return all the types' records, as (outcomes, p, ...), with the neighbours at ``xy``."""
    intervals = len(problem.histories.fate)
    for interval in range(intervals):
        neighbours = problem.neighbours(interval, xy)
        store.write(f"scratch-neighbours-{interval}", neighbours.as_record())
    bands = _bands(problem.focals)
    tasks = [
        task(_fit_band, store.copy(), number, problem.model, band, intervals)
        for number, band in enumerate(bands)
    ]
    records = run(tasks, label)
    order = np.argsort([focal.kind for band in bands for focal in band])
    return {
        name: np.concatenate([record[name] for record in records], axis=1)[:, order]
        for name in records[0]
    }


def _bands(focals: list[Focal]) -> list[list[Focal]]:
    """Group the types into bands of like cost, the commonest first."""
    focals = sorted(focals, key=lambda focal: -len(focal.tree))
    costs = [len(focal.tree) + _COST_OF_A_TYPE for focal in focals]
    budget = max(sum(costs) / _BANDS, _LEAST_COST)
    bands: list[list[Focal]] = []
    spent = budget
    for focal, cost in zip(focals, costs, strict=True):
        if spent >= budget:
            bands.append([])
            spent = 0
        bands[-1].append(focal)
        spent += cost
    return bands


def _fit_band(store: Store, number: int, model: Model, band: list[Focal], intervals: int) -> Arrays:
    def fit() -> Arrays:
        records = store.read_each((f"scratch-neighbours-{n}", None) for n in range(intervals))
        neighbours = [Neighbours.from_record(record) for record in records]
        found = [model.fit(focal, neighbours) for focal in band]
        return {name: np.stack([each[name] for each in found], axis=1) for name in found[0]}

    return store.remembered(f"scratch-band-{number}", fit)
