"""Settings of the whole process that tasks depend on: BLAS's threads, the allocator, Ctrl-C."""

import ctypes
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController

from multigibbs.runtime.context import current_worker
from multigibbs.runtime.resources import memory_limit

_ROOMY_THREAD_BYTES = 1_000_000_000
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # mallopt's numbers for these options

_blas_lock = threading.Lock()
_blas_holders: list[Any] = []


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread. The limit is process-wide, so the last holder out lifts it."""
    with _blas_lock:
        if _blas_holders:
            _blas_holders.append(_blas_holders[0])
        else:
            with _in_control():
                _blas_holders.append(_blas().limit(limits=1))
    try:
        yield
    finally:
        with _blas_lock:
            limit = _blas_holders.pop()
            if not _blas_holders:
                with _in_control():
                    limit.restore_original_limits()


@contextmanager
def _in_control() -> Iterator[None]:
    """From version 3.8, threadpoolctl silently ignores every thread but the first to call it."""

    def release() -> None:
        for library in _blas().lib_controllers:
            if hasattr(library, "clear_controlling_thread"):
                library.clear_controlling_thread(force=True)

    release()
    yield
    release()


@cache
def reuse_freed_memory() -> None:
    """Undo, once per process, the allocator setting that Dask's nanny gives its workers.

    It makes glibc map every array above 128 kB afresh, and faulting those pages in took over a
    quarter of a worker's time. The new thresholds are within those that glibc picks for itself.
    A small worker keeps the setting, because the memory held back would get it paused.
    """
    worker = current_worker()
    roomy = worker and memory_limit() >= _ROOMY_THREAD_BYTES * worker.state.nthreads
    if roomy and sys.platform == "linux" and "MALLOC_TRIM_THRESHOLD_" in os.environ:
        set_option = getattr(ctypes.CDLL(None), "mallopt", lambda *_: 0)
        set_option(_MMAP_THRESHOLD, 32 << 20)
        set_option(_TRIM_THRESHOLD, 64 << 20)


@contextmanager
def holding_interrupts() -> Iterator[Callable[[], None]]:
    """Put Ctrl-C off until the block ends, or calls the function that it is given.

    A second Ctrl-C is not put off, in case the block is stuck.
    """
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield lambda: None
        return
    held: list[tuple[Any, ...]] = []

    def let_through() -> None:
        if held:
            usual(*held.pop())

    def hold(*interrupt: Any) -> None:
        let_through()
        held.append(interrupt)

    signal.signal(signal.SIGINT, hold)
    try:
        yield let_through
    finally:
        signal.signal(signal.SIGINT, usual)
        let_through()
