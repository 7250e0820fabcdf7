"""Spreading a study's patterns over the workers."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from multigibbs.runtime.resources import resources
from multigibbs.runtime.tasks import run, task

LARGE = 32_768  # points, past which a pattern is a graph of tasks
_TASKS_PER_THREAD = 2  # a task takes at most 1 / this of a thread's share of the points left
_LIGHT = 3_000  # points. On smaller patterns, a second thread saved no time and cost 40% more CPU
_ROUND_POINTS = 400_000  # for each thread. Dask holds a round's points until it is over


def run_each(
    work: Sequence[Callable[[], Any]], sizes: Sequence[int], label: str, compiled: bool = False
) -> list[Any]:
    """Return what each pattern's work does. That of a large one is started here, to make tasks.

    Work that is nearly all ``compiled`` gains from threads however small the patterns are.
    """
    found = {n: work[n]() for n, size in enumerate(sizes) if size > LARGE}
    small = [n for n in range(len(sizes)) if n not in found]
    threads = resources().threads
    rounds = list(_in_runs(small, sizes, _ROUND_POINTS * threads))
    for number, some in enumerate(rounds, 1):
        batches = list(_in_shrinking_batches(some, sizes, threads))
        tasks = [task(_fit_patterns, [work[n] for n in batch]) for batch in batches]
        light = not compiled and sum(sizes[n] for n in some) < _LIGHT * len(some)
        shown = f"{label} {number}/{len(rounds)}" if len(rounds) > 1 else label
        for batch, packed in zip(batches, run(tasks, shown, light), strict=True):
            found.update(zip(batch, pickle.loads(packed), strict=True))
    return [found[n] for n in range(len(sizes))]


def _in_runs(numbers: list[int], sizes: Sequence[int], most: int) -> Iterator[list[int]]:
    some: list[int] = []
    points = 0
    for n in numbers:
        if points and points + sizes[n] > most:
            yield some
            some = []
            points = 0
        some = [*some, n]
        points += sizes[n]
    if some:
        yield some


def _in_shrinking_batches(
    numbers: list[int], sizes: Sequence[int], threads: int
) -> Iterator[list[int]]:
    """Start large, since a task costs Dask milliseconds. End small, so workers finish together."""
    left = sorted(numbers, key=lambda n: -sizes[n])
    points = sum(sizes[n] for n in numbers)
    while left:
        batch = next(_in_runs(left, sizes, min(LARGE, points // (_TASKS_PER_THREAD * threads))))
        yield batch
        left = left[len(batch) :]
        points -= sum(sizes[n] for n in batch)


def _fit_patterns(work: list[Callable[[], Any]]) -> bytes:
    # Dask would send each small array by itself, while the workers wait for the next pass.
    return pickle.dumps([each() for each in work])
