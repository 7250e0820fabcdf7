"""One mixing fit in one store, with its negative controls and its fit within niches."""

from collections.abc import Iterator
from functools import partial

import xarray as xr

from multigibbs.mixing.checks import Problem
from multigibbs.mixing.graph import fit_each
from multigibbs.mixing.labels import WithinNiches, label
from multigibbs.mixing.niches.finding import find_niches, part_for
from multigibbs.mixing.niches.placing import Places, place
from multigibbs.mixing.niches.sample import Typed
from multigibbs.mixing.tiles import Cells
from multigibbs.runtime.resuming import run_to_the_end
from multigibbs.runtime.seeds import stream
from multigibbs.runtime.store import Location, Store


def run_mixing(
    problem: Problem, controls: int, location: Location | None, overwrite: bool, notes: list[str]
) -> tuple[xr.Dataset, Store]:
    """Start or resume a fit, and return its dataset and its store."""
    store = Store.create(location, "mixing", problem.identity(), overwrite)
    return run_to_the_end(store, partial(_analyse, problem, controls, store), notes), store


def _analyse(problem: Problem, controls: int, store: Store, notes: list[str]) -> xr.Dataset:
    types = problem.pattern.codes

    def patterns() -> Iterator[tuple[Store, Cells]]:
        yield store.copy(), problem.cells(types)
        for repeat in range(controls):
            shuffled = stream(problem.seed, "shuffle", repeat).permutation(types)
            yield store.part(f"control-{repeat}"), problem.cells(shuffled)

    (model, fit), *others = fit_each(patterns(), problem.ranges, len(problem.pattern.type_names))
    return label(problem, model, fit, others, _within_niches(problem, store, notes), notes)


def _within_niches(problem: Problem, store: Store, notes: list[str]) -> WithinNiches | None:
    if problem.niches == 0:
        return None
    type_count = len(problem.pattern.type_names)
    cells = problem.cells(problem.pattern.codes)
    pattern = Typed(cells.points, cells.types)
    niches = find_niches(store, [pattern], type_count, problem.niches, notes)
    if niches is None:
        return None
    part = part_for(store, problem.niches)
    places = Places(**place(part, pattern, niches.mixtures))
    cells = cells._replace(covariates=places.beside(cells.covariates))
    ((model, fit),) = fit_each([(part, cells)], problem.ranges, type_count, niches.sharing())
    return WithinNiches(places, model, fit)
