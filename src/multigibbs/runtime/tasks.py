"""Run Dask tasks on the current ``distributed.Client``, or on local threads without one."""

import ctypes
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any
from uuid import uuid4

import dask
import dask.system
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS before the controller looks for it)
from dask.delayed import Delayed
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from multigibbs.errors import MultigibbsError

PROCESS_BYTES = 300_000_000  # Python with the libraries and kernels loaded
_USABLE_SHARE = 0.8  # of a worker's memory limit; Dask pauses it there
_ROOMY_THREAD_BYTES = 1_000_000_000
_STALL_SECONDS = 15.0
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # mallopt's numbers for these options

_recent_resources: dict[str, tuple[float, Any]] = {}
_show_progress: ContextVar[bool] = ContextVar("show_progress", default=False)
_this_thread = threading.local()
_blas_lock = threading.Lock()
_blas_holders: list[Any] = []


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread. The limit is process-wide, so the last holder out lifts it."""
    with _blas_lock:
        _blas_holders.append(_blas_holders[0] if _blas_holders else _blas().limit(limits=1))
    try:
        yield
    finally:
        with _blas_lock:
            limit = _blas_holders.pop()
            if not _blas_holders:
                limit.restore_original_limits()


@cache
def _reuse_freed_memory() -> None:
    """Undo, once per process, the allocator setting that Dask's nanny gives its workers.

    It makes glibc map every array above 128 kB afresh, and faulting those pages in took over a
    quarter of a worker's time. The new thresholds are within those that glibc picks for itself.
    A small worker keeps the setting, because the memory held back would get it paused.
    """
    worker = current_worker()
    roomy = worker and _memory_limit() >= _ROOMY_THREAD_BYTES * worker.state.nthreads
    if roomy and sys.platform == "linux" and "MALLOC_TRIM_THRESHOLD_" in os.environ:
        set_option = getattr(ctypes.CDLL(None), "mallopt", lambda *_: 0)
        set_option(_MMAP_THRESHOLD, 32 << 20)
        set_option(_TRIM_THRESHOLD, 64 << 20)


class _Call:
    """A function with its plain arguments bound, hidden from Dask's traversal and hashing."""

    def __init__(self, function: Callable[..., Any], arguments: dict[int, Any]) -> None:
        self.function, self.arguments = function, arguments

    def __call__(self, *results: Any) -> Any:
        _reuse_freed_memory()
        waiting = iter(results)
        count = len(self.arguments) + len(results)
        merged = [self.arguments[n] if n in self.arguments else next(waiting) for n in range(count)]
        was_inside, _this_thread.in_task = getattr(_this_thread, "in_task", False), True
        try:
            with single_blas_thread():
                return self.function(*merged)
        finally:
            _this_thread.in_task = was_inside


def _is_dependency(argument: Any) -> bool:
    if isinstance(argument, list):
        return bool(argument) and isinstance(argument[0], Delayed)
    return isinstance(argument, Delayed)


def task(function: Callable[..., Any], *arguments: Any) -> Delayed:
    """Describe a call of an importable function. Tasks, or lists of them, are its dependencies."""
    plain = {n: value for n, value in enumerate(arguments) if not _is_dependency(value)}
    name = function.__name__.strip("_")
    call = dask.delayed(_Call(function, plain), name=name, traverse=False)
    return call(*filter(_is_dependency, arguments), dask_key_name=f"{name}-{uuid4().hex}")


def current_worker() -> Any:
    """Return the Dask worker that is running this task, or None."""
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].get_worker()
    except ValueError:
        return None


def _inside_task() -> bool:
    return getattr(_this_thread, "in_task", False) or current_worker() is not None


def current_client() -> Any:
    """Return the client to submit to. Work started inside a task stays in that task."""
    if "distributed" not in sys.modules or _inside_task():
        return None
    try:
        return sys.modules["distributed"].Client.current()
    except ValueError:
        return None


@dataclass(frozen=True)
class Resources:
    """What the tasks will run on."""

    addresses: tuple[str, ...]  # of the workers; empty on local threads
    threads: int  # in all
    threads_per_process: int
    memory: int  # bytes that the smallest process can use


def _workers(client: Any) -> dict[str, Any]:
    """Ask the scheduler about every worker, by address."""
    return dict(client.sync(client.scheduler.identity, n_workers=-1)["workers"])


def resources(reuse: bool = False) -> Resources:
    """Describe the cluster's workers, or this machine. ``reuse`` accepts a recent answer."""
    client, memory = current_client(), machine_memory()
    if client is None:
        if _inside_task():
            return Resources((), 1, 1, memory)
        threads = dask.config.get("num_workers", None) or dask.system.CPU_COUNT
        return Resources((), threads, threads, memory)
    asked, found = _recent_resources.get(client.id, (0.0, None))
    if not reuse or found is None or time.monotonic() - asked > 2:
        workers = _workers(client)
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


def _memory_limit() -> int:
    worker = current_worker()
    return int((worker and worker.memory_manager.memory_limit) or machine_memory())


def cache_budget() -> int:
    """Return the bytes that this process may keep between tasks."""
    # Less than the usable share, because the tasks need room of their own.
    return max(0, int(0.6 * _memory_limit()) - PROCESS_BYTES)


def _in_notebook() -> bool:
    return "ipykernel" in sys.modules


@contextmanager
def showing_progress(wanted: bool | None) -> Iterator[None]:
    """Turn bars and status lines on or off. None means on in a terminal or a notebook."""
    if wanted is None:
        wanted = not _inside_task() and (_in_notebook() or sys.stderr.isatty())
    token = _show_progress.set(wanted)
    try:
        yield
    finally:
        _show_progress.reset(token)


def say(message: str) -> None:
    """Print a status line, when progress is shown."""
    if _show_progress.get():
        print(message, file=sys.stdout if _in_notebook() else sys.stderr, flush=True)


def progress_bar(label: str | None, total: int) -> tqdm:
    """Return a bar that draws only when progress is shown and there is a label."""
    interactive = _in_notebook() or sys.stderr.isatty()
    return tqdm(
        total=total,
        desc=label,
        disable=label is None or not _show_progress.get(),
        file=sys.stdout if _in_notebook() else sys.stderr,
        mininterval=0.2 if interactive else 30,
        bar_format="{desc:<18}{percentage:3.0f}%|{bar:24}| {n}/{total} [{elapsed}<{remaining}]",
    )


def run(
    tasks: Sequence[Delayed], label: str | None = None, homes: Sequence[str] | None = None
) -> list[Any]:
    """Compute tasks and return their results in order. An error or interrupt cancels the rest.

    ``homes`` names the worker that each task prefers. Another runs it if that one is gone.
    """
    client = current_client()
    with progress_bar(label if tasks else None, len(tasks)) as bar:
        if client is not None:
            return _run_on_cluster(client, tasks, bar, homes)
        wanted = {each.key for each in tasks}

        def count(key: Any, *_: Any) -> None:
            bar.update(key in wanted)

        scheduler = "synchronous" if _inside_task() or len(tasks) == 1 else "threads"
        callbacks = [(None, None, None, count, None)]
        return list(
            dask.compute(*tasks, scheduler=scheduler, callbacks=callbacks, optimize_graph=False)
        )


def _run_on_cluster(
    client: Any, tasks: Sequence[Delayed], bar: tqdm, homes: Sequence[str] | None
) -> list[Any]:
    from distributed import KilledWorker

    futures: list[Any] = []
    try:
        if homes is None:
            futures += client.compute(list(tasks), optimize_graph=False)
        else:
            for each, home in zip(tasks, homes, strict=True):
                futures.append(client.compute(each, workers=[home], allow_other_workers=True))
        for future in _as_they_finish(client, futures):
            if future.status == "error":
                future.result()
            bar.update()
        return list(client.gather(futures))
    except KilledWorker as error:
        raise MultigibbsError(
            "Several workers died on the same task, most likely for lack of memory. Give each "
            "worker more memory or fewer threads, then run again: finished work is in the store."
        ) from error
    except BaseException:
        if client.status == "running":
            client.cancel(futures, force=True)
        raise


def _as_they_finish(client: Any, futures: list[Any]) -> Iterator[Any]:
    """Yield finished futures, and fail where Dask would wait for ever on paused workers."""
    from distributed import as_completed

    waiting, stalled_at = set(futures), None
    while waiting:
        try:
            for future in as_completed(list(waiting), timeout=_STALL_SECONDS):
                waiting.remove(future)
                yield future
        except TimeoutError:
            workers = _workers(client).values()
            stalled = any(worker["status"] == "paused" for worker in workers) and not any(
                worker["metrics"].get("task_counts", {}).get("executing") for worker in workers
            )
            if stalled and stalled_at == len(waiting):
                raise MultigibbsError(
                    "Dask has paused workers that are near their memory limit, and nothing is "
                    "running. Restart them with more memory or fewer threads, then run again: "
                    "finished work is in the store."
                ) from None
            stalled_at = len(waiting) if stalled else None
