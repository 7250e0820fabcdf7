"""Run Dask tasks on the current ``distributed.Client``, or on local threads without one."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any
from uuid import uuid4

import dask
from dask.delayed import Delayed
from tqdm import tqdm

from multigibbs.errors import MultigibbsError
from multigibbs.runtime.context import as_task, current_client, inside_task, worker_states
from multigibbs.runtime.process import reuse_freed_memory, single_blas_thread
from multigibbs.runtime.progress import progress_bar

_STALL_SECONDS = 15.0


class _Call:
    """A function with its plain arguments bound, hidden from Dask's traversal and hashing."""

    def __init__(self, function: Callable[..., Any], arguments: dict[int, Any]) -> None:
        self.function, self.arguments = function, arguments

    def __call__(self, *results: Any) -> Any:
        reuse_freed_memory()
        waiting = iter(results)
        count = len(self.arguments) + len(results)
        merged = [self.arguments[n] if n in self.arguments else next(waiting) for n in range(count)]
        with as_task(), single_blas_thread():
            return self.function(*merged)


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

        scheduler = "synchronous" if inside_task() or len(tasks) == 1 else "threads"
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
            workers = worker_states(client).values()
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
