"""Where the code is running: beside which client, on which worker, inside a task or not."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from multigibbs.errors import MultigibbsError

_this_thread = threading.local()


@contextmanager
def as_task() -> Iterator[None]:
    """Mark this thread as running a task, which on local threads Dask does not do."""
    was_inside = getattr(_this_thread, "in_task", False)
    _this_thread.in_task = True
    try:
        yield
    finally:
        _this_thread.in_task = was_inside


def current_worker() -> Any:
    """Return the Dask worker that is running this task, or None."""
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].get_worker()
    except ValueError:
        return None


def inside_task() -> bool:
    """Tell whether this code runs within a task, on a worker or on a local thread."""
    return getattr(_this_thread, "in_task", False) or current_worker() is not None


def current_client() -> Any:
    """Return the client to submit to. Work started inside a task stays in that task."""
    if "distributed" not in sys.modules or inside_task():
        return None
    try:
        client = sys.modules["distributed"].Client.current()
    except ValueError:
        return None
    if client.status != "running":
        raise MultigibbsError(
            f"The current Dask client is not running (its status is {client.status!r}). Make a "
            "new Client, or close this one to run on local threads. Finished work is in the store."
        )
    if client.asynchronous:
        raise MultigibbsError(
            "The current Dask client is asynchronous, and an analysis waits for its tasks. Make "
            "the Client without asynchronous=True."
        )
    return client


def worker_states(client: Any) -> dict[str, Any]:
    """Ask the scheduler about every worker, by address."""
    return dict(client.sync(client.scheduler.identity, n_workers=-1)["workers"])
