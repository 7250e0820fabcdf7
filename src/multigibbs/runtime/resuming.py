"""Going on when the same run is live twice, and the other tidies up what this one was reading."""

from collections.abc import Callable
from typing import TypeVar

import xarray as xr

from multigibbs.runtime.runs import provenance
from multigibbs.runtime.store import DamagedRecordError, Store
from multigibbs.runtime.tasks import greet_workers

_Answer = TypeVar("_Answer")


def run_to_the_end(
    store: Store, analyse: Callable[[list[str]], xr.Dataset], notes: list[str]
) -> xr.Dataset:
    """Check that the workers see the store, then make the dataset by `resuming`, and save it."""
    greet_workers(store.confirm)
    dataset = resuming(store, analyse, notes).assign_attrs(provenance())
    store.finish(dataset)
    return dataset


def resuming(store: Store, analyse: Callable[[list[str]], _Answer], notes: list[str]) -> _Answer:
    """Return ``analyse(notes)``, begun again if a record goes missing on the way.

    That may happen at each stage that the other finishes first, so it is an error only if the store
    has gained no record since the last time.
    """
    seen: set[str] | None = None
    while True:
        try:
            return analyse(list(notes))
        except DamagedRecordError:
            names = set(store.names(""))
            if seen is not None and names <= seen:
                raise
            seen = names.union(seen or ())
