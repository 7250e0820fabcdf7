"""The threads and memory that the work may use."""

import time
from dataclasses import dataclass
from functools import cache
from typing import Any

import dask
import dask.system

from multigibbs.runtime.context import current_client, current_worker, inside_task, worker_states

PROCESS_BYTES = 300_000_000  # Python with the libraries and kernels loaded
_USABLE_SHARE = 0.8  # of a worker's memory limit; Dask pauses it there

_recent_resources: dict[str, tuple[float, Any]] = {}


@dataclass(frozen=True)
class Resources:
    """What the tasks will run on."""

    addresses: tuple[str, ...]  # of the workers; empty on local threads
    threads: int  # in all
    threads_per_process: int
    memory: int  # bytes that the smallest process can use


def resources(reuse: bool = False) -> Resources:
    """Describe the cluster's workers, or this machine. ``reuse`` accepts a recent answer."""
    client = current_client()
    memory = machine_memory()
    if client is None:
        if inside_task():
            return Resources((), 1, 1, memory)
        threads = dask.config.get("num_workers", None) or dask.system.CPU_COUNT
        return Resources((), threads, threads, memory)
    asked, found = _recent_resources.get(client.id, (0.0, None))
    if not reuse or found is None or time.monotonic() - asked > 2:
        workers = worker_states(client)
        counts = [worker["nthreads"] for worker in workers.values()] or [1]
        limits = [worker["memory_limit"] or memory for worker in workers.values()] or [memory]
        usable = int(_USABLE_SHARE * min(limits))
        found = Resources(tuple(sorted(workers)), sum(counts), max(counts), usable)
        _recent_resources[client.id] = (time.monotonic(), found)
    return found


@cache
def machine_memory() -> int:
    """Return the bytes that this process may use."""
    from distributed.system import MEMORY_LIMIT  # knows of containers' and batch jobs' limits

    return int(MEMORY_LIMIT)


def memory_limit() -> int:
    """Return the limit in bytes of this worker, or outside one that of the machine."""
    worker = current_worker()
    return int((worker and worker.memory_manager.memory_limit) or machine_memory())


def cache_budget() -> int:
    """Return the bytes that this process may keep between tasks."""
    # Less than the usable share, because the tasks need room of their own.
    return max(0, int(0.6 * memory_limit()) - PROCESS_BYTES)
