"""Calls on a Dask cluster: sending them, waiting for them, and explaining what goes wrong."""

import operator
import pkgutil
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import reduce
from typing import Any
from uuid import uuid4

import cloudpickle

from multigibbs.errors import MultigibbsError, some_of
from multigibbs.runtime import release
from multigibbs.runtime.context import worker_states
from multigibbs.runtime.progress import insist

_STALL_SECONDS = 15.0
_RESUME = "then run again: finished work is in the store."


def submit(client: Any, name: str, call: Callable[..., Any], needs: list[Any], **how: Any) -> Any:
    """Return the future of ``call`` on the results of the futures that it ``needs``.

    The task is ``resolve_name(door)(request)``, which names nothing outside Python's own library.
    So the scheduler needs no multigibbs, and a worker without it fails the task and not itself.
    """
    door = f"{release.__name__}:enter"
    request = [release.RELEASE, cloudpickle.dumps(call), *needs]
    key = f"{name}-{uuid4().hex}"
    return client.submit(
        reduce, operator.call, [door, request], pkgutil.resolve_name, key=key, **how
    )


def collect(client: Any, futures: list[Any], finished: Callable[[], Any]) -> list[Any]:
    """Return the futures' results, calling ``finished`` as each comes. Raise the first error."""
    for future in _as_they_finish(client, futures):
        if future.status in ("error", "cancelled"):
            future.result()
        finished()
    return list(client.gather(futures))


@contextmanager
def explaining_failures(client: Any) -> Iterator[None]:
    """Turn Dask's errors into ones that name the cause and the cure."""
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield
    except MultigibbsError:
        raise
    except KilledWorker as error:
        raise MultigibbsError(
            "Several workers died on the same task, most likely for lack of memory. Give each "
            f"worker more memory or fewer threads, {_RESUME}"
        ) from error
    except ImportError as error:
        raise MultigibbsError(
            f"{_lacking_package(client)} cannot load multigibbs {release.RELEASE}: {error}. "
            f"Install the same version on every worker and restart them, {_RESUME}"
        ) from error
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
            raise
        raise _lost_cluster() from error


def _lost_cluster() -> MultigibbsError:
    return MultigibbsError(
        "The Dask client was closed, lost its scheduler, or had its tasks cancelled. Make a new "
        f"Client, {_RESUME}"
    )


def _lacking_package(client: Any) -> str:
    answers = client.run(pkgutil.resolve_name, f"{release.__name__}:RELEASE", on_error="return")
    lacking = [worker for worker, answer in answers.items() if not isinstance(answer, str)]
    return f"The worker {some_of(lacking)}" if lacking else "A worker"


def _as_they_finish(client: Any, futures: list[Any]) -> Iterator[Any]:
    """Yield finished futures, and speak up where Dask would wait for ever in silence."""
    from distributed import as_completed

    waiting = set(futures)
    stalled_at = None
    deserted = False
    while waiting:
        try:
            for future in as_completed(list(waiting), timeout=_STALL_SECONDS):
                waiting.remove(future)
                yield future
        except TimeoutError:
            if client.status != "running":
                raise _lost_cluster() from None
            workers = list(worker_states(client).values())
            if not workers and not deserted:
                say_no_workers()
            deserted = not workers
            stalled = _all_paused_or_idle(workers)
            if stalled and stalled_at == len(waiting):
                raise MultigibbsError(
                    "Dask has paused workers that are near their memory limit, and nothing is "
                    f"running. Restart them with more memory or fewer threads, {_RESUME}"
                ) from None
            stalled_at = len(waiting) if stalled else None


def say_no_workers() -> None:
    """Tell the user why nothing is happening."""
    insist(
        "The cluster has no workers, as when jobs are queued or have reached their time limit. "
        "Waiting for some. Start workers, or interrupt: finished work is in the store."
    )


def _all_paused_or_idle(workers: list[dict[str, Any]]) -> bool:
    return any(worker["status"] == "paused" for worker in workers) and not any(
        worker["metrics"].get("task_counts", {}).get("executing") for worker in workers
    )
