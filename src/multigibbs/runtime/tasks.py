"""Run tasks on the current ``distributed.Client``, or on local threads without one."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Any
from weakref import WeakSet

from multigibbs.errors import MultigibbsError
from multigibbs.runtime import cluster
from multigibbs.runtime.context import as_task, current_client
from multigibbs.runtime.process import holding_interrupts, reuse_freed_memory, single_blas_thread
from multigibbs.runtime.progress import progress_bar
from multigibbs.runtime.resources import local_threads, resources


@dataclass(frozen=True)
class _Call:
    """A function with its plain arguments bound. It is called with its dependencies' results."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __call__(self, *results: Any) -> Any:
        reuse_freed_memory()
        with as_task(), single_blas_thread():
            return self.function(*self.arguments, *([list(results)] if results else []))


@dataclass(frozen=True, eq=False)
class Task:
    """A call that has not been made yet."""

    call: _Call
    needs: Sequence["Task"]
    home: int | None

    @property
    def name(self) -> str:
        """What Dask's dashboard calls it."""
        return self.call.function.__name__.strip("_")


def task(
    function: Callable[..., Any],
    *arguments: Any,
    needs: Sequence[Task] = (),
    home: int | None = None,
) -> Task:
    """Describe a call. The results of any tasks that it ``needs`` are a last argument, a list.

    Tasks with the same ``home`` prefer the same worker. Another runs them if that one is gone.
    """
    return Task(_Call(function, arguments), needs, home)


def run(tasks: Sequence[Task], label: str | None = None, light: bool = False) -> list[Any]:
    """Compute tasks, the earlier first, and return their results. A failure cancels the rest.

    ``light`` tasks spend their time in Python, where local threads would only wait for each other.
    """
    client = current_client()
    with progress_bar(label if tasks else None, len(tasks)) as bar:
        if client is not None:
            return _run_on_cluster(client, tasks, bar.update)
        return _run_on_threads(tasks, bar.update, 1 if light else resources().threads)


def side_by_side(function: Callable[[Any], Any], parts: Sequence[Any]) -> list[Any]:
    """Call a function on each part, on this process's threads, so that they share its arrays."""
    return _run_on_threads([task(function, part) for part in parts], lambda: None, local_threads())


def greet_workers(check: Callable[[], None]) -> None:
    """Run a check on each worker that there is now, which also shows that it has this release."""
    if current_client() is not None:
        workers = range(len(resources().addresses))
        if not workers:
            cluster.say_no_workers()
        run([task(check, home=n) for n in workers])


def run_in_every_process(function: Callable[..., Any], *arguments: Any) -> None:
    """Tidy up here and, without waiting for them, on any workers that can be reached."""
    function(*arguments)
    with suppress(MultigibbsError, OSError):
        if (client := current_client()) is not None:
            workers = range(len(resources(reuse=True).addresses))
            tasks = [task(function, *arguments, home=n) for n in workers]
            for future in _submit(client, tasks, WeakSet()):
                # This holds it until it is done. Dask's fire_and_forget keeps quick ones for ever.
                future.add_done_callback(lambda done: done.release())


def _run_on_threads(tasks: Sequence[Task], finished: Callable[[], Any], threads: int) -> list[Any]:
    def in_turn(each: Task) -> Any:
        return each.call(*map(in_turn, each.needs))

    def start(each: Task, needs: list[Future[Any]]) -> Future[Any]:
        # What it needs was queued first, so waiting for that cannot deadlock.
        return pool.submit(lambda: each.call(*(need.result() for need in needs)))

    if threads == 1 or (len(tasks) == 1 and not tasks[0].needs):
        return [(in_turn(each), finished())[0] for each in tasks]
    pool = ThreadPoolExecutor(threads)
    try:
        futures = list(_in_order(tasks, start))
        for future in as_completed(futures):
            future.result()
            finished()
        return [future.result() for future in futures]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _run_on_cluster(client: Any, tasks: Sequence[Task], finished: Callable[[], Any]) -> list[Any]:
    sent: WeakSet[Any] = WeakSet()
    with cluster.explaining_failures(client):
        try:
            return cluster.collect(client, _submit(client, tasks, sent), finished)
        except BaseException:
            # A notebook keeps the traceback, and Dask keeps the task of any future in its frames.
            if client.status == "running":
                for future in list(sent):
                    future.release()
            raise


def _submit(client: Any, tasks: Sequence[Task], sent: WeakSet[Any]) -> list[Any]:
    """Return the tasks' futures. They join ``sent`` one by one, as do those that they need."""

    def start(each: Task, needs: list[Any]) -> Any:
        allow_interrupt()
        how = {"priority": next(priority)}
        if each.home is not None and (workers := resources(reuse=True).addresses):
            how |= {"workers": [workers[each.home % len(workers)]], "allow_other_workers": True}
        future = cluster.submit(client, each.name, each.call, needs, **how)
        sent.add(future)
        return future

    priority: Iterator[Any] = count(0, -1)
    # Inside Dask, an interrupt would lose the future being made, or be lost in one being freed.
    with holding_interrupts() as allow_interrupt:
        return list(_in_order(tasks, start))


def _in_order(tasks: Sequence[Task], start: Callable[[Task, list[Any]], Any]) -> Iterator[Any]:
    """Start every task once, after those that it needs, and yield the futures of ``tasks``."""
    started: dict[Task, Any] = {}

    def future_of(each: Task) -> Any:
        if each not in started:
            started[each] = start(each, list(map(future_of, each.needs)))
        return started[each]

    try:
        yield from map(future_of, tasks)
    finally:
        started.clear()  # so that a result is freed once the tasks that need it have run
