"""One mixing fit in one store, with its negative controls."""

from collections.abc import Iterator
from functools import partial

import xarray as xr

from multigibbs.mixing.checks import Problem
from multigibbs.mixing.graph import fit_each
from multigibbs.mixing.labels import label
from multigibbs.mixing.tiles import Cells
from multigibbs.runtime.resuming import resuming
from multigibbs.runtime.seeds import stream
from multigibbs.runtime.store import Location, Store
from multigibbs.runtime.tasks import greet_workers


def run_mixing(
    problem: Problem, controls: int, location: Location | None, overwrite: bool, notes: list[str]
) -> tuple[xr.Dataset, Store]:
    """Start or resume a fit, and return its dataset and its store."""
    store = Store.create(location, "mixing", problem.identity(), overwrite)
    greet_workers(store.confirm)
    dataset = resuming(store, partial(_analyse, problem, controls, store), notes)
    store.finish(dataset)
    return dataset, store


def _analyse(problem: Problem, controls: int, store: Store, notes: list[str]) -> xr.Dataset:
    types = problem.pattern.codes

    def patterns() -> Iterator[tuple[Store, Cells]]:
        yield store.copy(), problem.cells(types)
        for repeat in range(controls):
            shuffled = stream(problem.seed, "shuffle", repeat).permutation(types)
            yield store.part(f"control-{repeat}"), problem.cells(shuffled)

    (model, fit), *others = fit_each(patterns(), problem.ranges, len(problem.pattern.type_names))
    return label(problem, model, fit, others, notes)
