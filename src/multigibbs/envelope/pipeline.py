"""One run of envelope tests in one store."""

import numpy as np
import xarray as xr
from dask.utils import format_bytes

from multigibbs.envelope.checks import EnvelopeProblem
from multigibbs.envelope.graph import run_tests
from multigibbs.envelope.labels import label
from multigibbs.errors import InputError
from multigibbs.runtime.progress import say
from multigibbs.runtime.resources import PROCESS_BYTES, resources
from multigibbs.runtime.resuming import run_to_the_end
from multigibbs.runtime.store import Location, Store


def run_envelopes(
    problem: EnvelopeProblem, batch_size: int | None, location: Location | None, overwrite: bool
) -> tuple[xr.Dataset, Store]:
    """Start or resume the tests, and return their dataset and their store."""
    _check_memory(problem.wanted, problem.settings["n_sim"], len(problem.distances.r))
    store = Store.create(location, "envelope", problem.identity(), overwrite)

    def analyse(notes: list[str]) -> xr.Dataset:
        return label(problem, run_tests(problem, store, batch_size))

    return run_to_the_end(store, analyse, []), store


def _check_memory(wanted: np.ndarray, n_sim: int, distances: int) -> None:
    pool = resources()
    need = (
        PROCESS_BYTES + pool.threads_per_process * 8 * wanted.sum(axis=0).max() * n_sim * distances
    )
    say(
        f"Testing {wanted.sum():,} ordered pairs; expect {format_bytes(need)} of memory per worker."
    )
    if need > pool.memory:
        raise InputError(
            f"A worker needs about {format_bytes(need)} to hold one type's curves and can use "
            f"{format_bytes(pool.memory)}. Use fewer simulations, distances or pairs, or workers "
            "with more memory or fewer threads."
        )
