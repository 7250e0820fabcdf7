"""The threads and memory that the work may use."""

import time
from dataclasses import dataclass
from typing import Any

import dask
import dask.system

from multigibbs.runtime.caps import memory_caps
from multigibbs.runtime.context import current_client, current_worker, inside_task, worker_states

PROCESS_BYTES = 300_000_000  # Python with the libraries and kernels loaded
_DOUBT_BYTES = 50_000_000  # in that figure, so no smaller need is refused
_USABLE_SHARE = 0.8  # of a worker's memory limit; Dask pauses it there
# A thread's stack, its arena in the allocator and its buffer in BLAS. Only a cap counts them.
_THREAD_ADDRESSES = 200_000_000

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
        threads = local_threads()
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


def local_threads() -> int:
    """Return how many threads this process may start for its own work."""
    if inside_task():
        return 1
    return int(dask.config.get("num_workers", None) or _default_threads())


def _default_threads() -> int:
    """Use every core, unless the threads alone would take over half of a cap."""
    affordable = [cap // (2 * _THREAD_ADDRESSES) for cap in memory_caps().values()]
    return max(1, min([dask.system.CPU_COUNT, *affordable]))


def machine_memory() -> int:
    """Return the bytes that this process may use."""
    from distributed.system import MEMORY_LIMIT  # knows of containers' and batch jobs' limits

    return min([int(MEMORY_LIMIT), *(_usable(flag, cap) for flag, cap in memory_caps().items())])


def _usable(flag: str, cap: int) -> int:
    """A cap also counts what libraries and threads have reserved but never touched."""
    import psutil

    used = psutil.Process().memory_info()
    counted = used.vms if flag == "-v" else used.data
    return max(0, cap - max(0, int(counted - used.rss)))


def memory_limit() -> int:
    """Return the limit in bytes of this worker, or outside one that of the machine."""
    worker = current_worker()
    own = worker and worker.memory_manager.memory_limit
    return min(int(own), machine_memory()) if own else machine_memory()


def has_room(needed: int, memory: int) -> bool:
    """Tell whether a process that may use so much memory can hold arrays of ``needed`` bytes."""
    return needed <= max(memory - PROCESS_BYTES, _DOUBT_BYTES)


def cache_budget() -> int:
    """Return the bytes that this process may keep between tasks."""
    # Less than the usable share, because the tasks need room of their own.
    return max(0, int(0.6 * memory_limit()) - PROCESS_BYTES)
