"""What a fit will need, worked out before it starts, and the refusal of what cannot fit."""

from dataclasses import dataclass

import numpy as np
from dask.utils import format_bytes

from multigibbs.errors import InputError, StoreError
from multigibbs.geometry.interaction import Interaction
from multigibbs.geometry.pattern import Pattern
from multigibbs.gibbs.design.block import DENSE_SHARE
from multigibbs.gibbs.design.dummies import dummy_counts
from multigibbs.gibbs.design.inputs import POINT_BYTES
from multigibbs.runtime.progress import say
from multigibbs.runtime.resources import PROCESS_BYTES, machine_memory, resources
from multigibbs.runtime.store import Store

_TASK_BYTES = 60_000_000  # a block while it is being made
_ROW_BYTES = 21  # a row's place, role and point, until its block is made
_LAYING_OUT_BYTES = 110  # for each row of a type, while its rows are sorted
_CLIENT_POINT_BYTES = 100  # the pattern, its copy on the way to the store, and the result's


@dataclass(frozen=True)
class Budget:
    """Expected sizes, in rows, entries and bytes."""

    rows: int
    entries: int
    design: int  # the blocks, in memory
    disk: int  # at the peak, before compression
    points: int  # in each worker
    task: int  # the largest one of the design
    solver: int  # one fit's coefficients and Hessians
    client: int


def expected_entries(pattern: Pattern, interaction: Interaction) -> tuple[float, float]:
    """Return the non-zeros and bytes of an average row, were every type spread at random."""
    means = interaction.annulus_areas * (pattern.counts / pattern.window.area)[None, :, None]
    filled = -np.expm1(-means)
    share = pattern.counts + dummy_counts(pattern.counts)
    cost = np.where(filled > DENSE_SHARE, 1, 4 * filled)
    entries, size = (np.average(each.sum(axis=(1, 2)), weights=share) for each in (filled, cost))
    return float(entries), float(size)


def estimate(
    pattern: Pattern, interaction: Interaction, border: float, covariates: int, dense_share: float
) -> Budget:
    """Size a fit whose Hessians cover about ``dense_share`` of each type's columns."""
    p, _, steps = interaction.caps.shape
    inside = pattern.window.local.buffer(-border).area / pattern.window.area
    by_type = pattern.counts + dummy_counts(pattern.counts)
    rows = int(inside * by_type.sum())
    entries, size = expected_entries(pattern, interaction)
    attributes = 24 + 4 * covariates
    design = int(rows * (size + attributes))
    solver = int(8 * p * (dense_share * p * steps) ** 2 + 8 * (30 + covariates) * p * p * steps)
    return Budget(
        rows=rows,
        entries=int(rows * entries),
        design=design,
        disk=design + _ROW_BYTES * (rows + len(pattern)),
        points=POINT_BYTES * len(pattern),
        task=_TASK_BYTES + _LAYING_OUT_BYTES * int(by_type.max()),
        solver=solver,
        client=PROCESS_BYTES + solver + _CLIENT_POINT_BYTES * len(pattern),
    )


def check_memory(budget: Budget, fits_in_tasks: bool) -> None:
    """Say what to expect, and refuse a fit that a worker or this process has no memory for."""
    pool = resources()
    per_task = max(budget.task, _TASK_BYTES + budget.solver * fits_in_tasks)
    worker = PROCESS_BYTES + budget.points + pool.threads_per_process * per_task
    say(
        f"Expect about {budget.rows:,} rows and {budget.entries:,} non-zeros; up "
        f"to {format_bytes(budget.disk)} of disk; {format_bytes(budget.client)} of memory here and "
        f"{format_bytes(worker)} per worker, plus {format_bytes(budget.design)} in all to keep the "
        "design in memory."
    )
    smaller = "drop rare types with min_count (--min-count), or use fewer ranges"
    if worker > pool.memory:
        raise InputError(
            f"A worker with {pool.threads_per_process} thread(s) needs about {format_bytes(worker)}"
            f" of memory and can use {format_bytes(pool.memory)}. Give workers more memory or "
            f"fewer threads, {smaller}."
        )
    if budget.client > machine_memory():
        raise InputError(
            f"This process needs about {format_bytes(budget.client)} of memory and the machine has "
            f"{format_bytes(machine_memory())}. Use a larger machine, {smaller}."
        )


def check_disk(budget: Budget, store: Store) -> None:
    """Refuse to start a design that the store's disk has no room for."""
    free = store.files.free_bytes()
    # Compression usually halves the estimate, and a resumed run has written part of it.
    if free is not None and free < budget.disk / 2 and not store.names(("block-", "scratch-")):
        raise StoreError(
            f"The design needs up to {format_bytes(budget.disk)} of disk and {store.location} has "
            f"{format_bytes(free)} free. Free some space, or put the store on another disk."
        )
