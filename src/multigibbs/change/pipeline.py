"""One analysis of change in one store, with its negative controls."""

from functools import partial

import xarray as xr

from multigibbs.change.checks import Problem
from multigibbs.change.graph import fit_types
from multigibbs.change.labels import label
from multigibbs.runtime.resuming import run_to_the_end
from multigibbs.runtime.store import Arrays, Location, Store
from multigibbs.simulation.shifts import shift_types


def run_change(
    problem: Problem, controls: int, location: Location | None, overwrite: bool, notes: list[str]
) -> tuple[xr.Dataset, Store]:
    """Start or resume the regressions, and return their dataset and their store."""
    store = Store.create(location, "change", problem.identity(), overwrite)
    return run_to_the_end(store, partial(_analyse, problem, controls, store), notes), store


def _analyse(problem: Problem, controls: int, store: Store, notes: list[str]) -> xr.Dataset:
    fit = partial(fit_types, problem, problem.censuses.pattern.xy, store, "Regressions")
    found = store.remembered("effects", fit)
    others = [_control(problem, store.part(f"control-{n}"), n) for n in range(controls)]
    return label(problem, found, others, notes)


def _control(problem: Problem, store: Store, repeat: int) -> Arrays:
    """The focal trees keep their places and their fates, and meet other neighbours."""

    def fit() -> Arrays:
        shifted = shift_types(problem.censuses.pattern, problem.settings["seed"], repeat)
        return fit_types(problem, shifted.xy, store, f"Control {repeat + 1}")

    found = store.remembered("effects", fit)
    store.delete("scratch-")
    return found
