"""What a study will hold in memory, worked out before its first pass.

Most of it is tables with a number for each measured pair in each unit. The sizes here are a little
under those seen, so that nothing which can run is refused.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from dask.utils import format_bytes

from multigibbs.errors import InputError
from multigibbs.runtime.progress import say
from multigibbs.runtime.resources import PROCESS_BYTES, has_room, machine_memory, resources
from multigibbs.schema.common import OK
from multigibbs.studies.checks import Problem

_NUMBER_BYTES = 8
# A row of the table of units, as a frame and as text: its names and counts, and each ring's part.
_ROW_BYTES = 80
_RING_BYTES = 128

_tables_wanted: ContextVar[bool] = ContextVar("tables_wanted", default=False)


@contextmanager
def with_room_for_tables() -> Iterator[None]:
    """Have a study in this block allow for its tables being written out, as a command's are."""
    token = _tables_wanted.set(True)
    try:
        yield
    finally:
        _tables_wanted.reset(token)


def check_memory(problem: Problem) -> None:
    """Say what to expect, and refuse a study that this process or a worker has no memory for."""
    pairs, entries = _pairs_and_entries(problem)
    steps = len(problem.model.ranges)
    cases = len(problem.cases.units)
    units = len(set(problem.cases.units))
    counts_bytes = _NUMBER_BYTES * 2 * (2 + steps)  # seen and expected, by direction and by ring
    evidence_bytes = _NUMBER_BYTES * steps * (2 + steps)
    by_unit = counts_bytes * pairs * units
    by_case = counts_bytes * pairs * cases
    held = entries * (evidence_bytes + 2 * counts_bytes) + by_unit + by_case
    if problem.comparison is not None:
        copies = 2 * by_case
    else:
        copies = 0 if problem.settings["pooled"] else by_unit
    pool = resources()
    here = held + copies
    if _tables_wanted.get():
        here = max(here, pairs * cases * (_ROW_BYTES + steps * _RING_BYTES))
    needs = {"this process": (here, machine_memory())}
    if pool.addresses and copies:
        needs["a worker"] = (by_case + copies, pool.memory)
    size = f"{pairs:,} pairs of types in {units:,} units"
    say(f"Expect {size}, and at least {format_bytes(PROCESS_BYTES + here)} of memory here.")
    for who, (needed, room) in needs.items():
        if not has_room(needed, room):
            raise InputError(
                f"{size} need about {format_bytes(PROCESS_BYTES + needed)} of memory, and {who} "
                f"can use {format_bytes(room)}. Drop or pool rare types with min_count and "
                "pool_rare (--min-count, --pool-rare), use fewer ranges, or give it more memory."
            )


def _pairs_and_entries(problem: Problem) -> tuple[int, int]:
    """Count the testable pairs that some pattern has: once each, and once in every pattern."""
    is_testable = problem.model.status == OK
    patterns_with = np.zeros(len(is_testable), np.int64)
    for own in problem.model.members.pairs:
        patterns_with[own] += is_testable[own]
    return int(np.count_nonzero(patterns_with)), int(patterns_with.sum())
