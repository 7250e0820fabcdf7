"""Spreading a study's patterns over the workers."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from multigibbs.runtime.resources import resources
from multigibbs.runtime.tasks import run, task

LARGE = 32_768  # points, past which a pattern is a graph of tasks
# A task costs Dask a few milliseconds, and a small image's fit not many more. So they share tasks.
_TASK_POINTS = 8_000
_LIGHT = 3_000  # points. On smaller patterns, a second thread saved no time and cost 40% more CPU
_ROUND_POINTS = 400_000  # for each thread. Dask holds a round's points until it is over


def run_each(work: Sequence[Callable[[], Any]], sizes: Sequence[int], label: str) -> list[Any]:
    """Return what each pattern's work does. That of a large one is started here, to make tasks."""
    found = {n: work[n]() for n, size in enumerate(sizes) if size > LARGE}
    small = [n for n in range(len(sizes)) if n not in found]
    rounds = list(_in_runs(small, sizes, _ROUND_POINTS * resources().threads))
    for number, some in enumerate(rounds, 1):
        batches = sorted(
            _in_runs(some, sizes, _TASK_POINTS), key=lambda b: -sum(sizes[n] for n in b)
        )
        tasks = [task(_fit_patterns, [work[n] for n in batch]) for batch in batches]
        light = sum(sizes[n] for n in some) < _LIGHT * len(some)
        shown = label + f" {number}/{len(rounds)}" * (len(rounds) > 1)
        for batch, results in zip(batches, run(tasks, shown, light), strict=True):
            found.update(zip(batch, results, strict=True))
    return [found[n] for n in range(len(sizes))]


def _in_runs(numbers: list[int], sizes: Sequence[int], most: int) -> Iterator[list[int]]:
    some: list[int] = []
    points = 0
    for n in numbers:
        if points and points + sizes[n] > most:
            yield some
            some, points = [], 0
        some, points = [*some, n], points + sizes[n]
    if some:
        yield some


def _fit_patterns(work: list[Callable[[], Any]]) -> list[Any]:
    return [each() for each in work]
