"""Record a run's tasks on one thread, and project how fast many workers would finish them.

The projection knows each task's time and what it waits for. It charges nothing for the network,
the scheduler or a shared store, so a real cluster will do less well.
"""

import contextlib
import heapq
import time
from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from unittest import mock

import measure
import numpy as np
import tissue

import multigibbs as mg
from multigibbs.runtime import context, resources, tasks

WORKERS = (8, 32, 128)


@dataclass
class Recording:
    """Rounds of tasks. Each task is its name, its seconds and the places of those that it needs."""

    rounds: list = field(default_factory=list)
    seconds: float = 0.0  # the client's own included

    def tasks(self):
        return [each for tasks_of_round in self.rounds for each in tasks_of_round]

    def in_client(self):
        return self.seconds - sum(seconds for _, seconds, _ in self.tasks())

    def projected(self, workers):
        return self.in_client() + sum(finishing_time(each, workers) for each in self.rounds)


def finishing_time(tasks_of_round, workers):
    """Give each free worker the earliest task that is ready, as Dask's priorities do."""
    waiting = dict(enumerate(tasks_of_round))
    running = []
    done = set()
    now = 0.0
    while waiting or running:
        ready = [n for n, (_, _, needs) in waiting.items() if done.issuperset(needs)]
        for n in ready[: workers - len(running)]:
            heapq.heappush(running, (now + waiting.pop(n)[1], n))
        now, finished = heapq.heappop(running)
        done.add(finished)
    return now


@contextlib.contextmanager
def recording(workers):
    """Cut the work as for so many workers, but run it in turn, so that no task slows another."""
    found = Recording()
    pool = resources.Resources((), workers, 1, resources.machine_memory())
    alone = resources.Resources((), 1, 1, pool.memory)

    def in_turn(client, wanted, finished):
        recorded = []

        def start(each, needs):
            seconds, result = measure.timed(each.call, *(result for _, result in needs))
            recorded.append((each.name, seconds, [place for place, _ in needs]))
            return len(recorded) - 1, result

        found.rounds.append(recorded)
        return [result for _, result in tasks._in_order(wanted, start)]

    with (
        mock.patch.object(tasks, "current_client", lambda: None if context.inside_task() else pool),
        mock.patch.object(tasks, "_run_on_cluster", in_turn),
        mock.patch.object(tasks, "local_threads", lambda: 1),
        mock.patch.object(tasks.cluster, "say_no_workers"),
        mock.patch.object(
            resources, "Resources", lambda *_: alone if context.inside_task() else pool
        ),
    ):
        start = time.perf_counter()
        yield found
        found.seconds = time.perf_counter() - start


def describe(found):
    by_name = defaultdict(list)
    for name, seconds, _ in found.tasks():
        by_name[name].append(seconds)
    for name, times in sorted(by_name.items(), key=lambda item: -max(item[1]))[:8]:
        print(
            f"    {name}: {len(times):,} tasks, {sum(times):.1f} s; the longest "
            f"{max(times):.2f} s, or {max(times) / found.seconds:.1%} of the whole"
        )


def project(name, analyse, counts):
    """Work cut for more workers may take longer in all, so the base is that cut for one."""
    print(name)
    with recording(1) as base:
        analyse()
    print(f"  one worker: {base.seconds:.1f} s, {base.in_client():.1f} s of it in the client")
    for workers in counts:
        with recording(workers) as found:
            analyse()
        print(
            f"  {workers} workers: {found.seconds:.1f} s of work in {len(found.rounds)} rounds, "
            f"{base.seconds / found.projected(workers):.1f} times as fast",
            flush=True,
        )
        describe(found)


def main():
    parser = measure.flags(__doc__)
    parser.add_argument("tissue", type=Path, help="the folder of the colorectal study")
    parser.add_argument("--workers", nargs="+", type=int, default=WORKERS)
    parser.add_argument("--only", nargs="+", default=[""], help="cases that start with these words")
    given = parser.parse_args()
    census = measure.forest(given.bci, "census")
    adults = measure.forest(given.bci)
    maps = measure.components(given.bci)
    study, ranges = tissue.study(given.tissue, "colorectal")
    few_images = mg.Study(dict(list(study.patterns.items())[:4]))
    local = {"r": np.arange(1, 61) / 2, "null": "local", "bandwidth": 30, "resolution": 0.25}
    # By name: the analysis, its data, a small case that loads the kernels, and its settings.
    cases = {
        "fit": (mg.fit, census, adults, {"ranges": measure.RANGES, "covariates": maps}),
        "no ranges": (mg.fit, census, adults, {"covariates": maps}),
        "envelope": (mg.envelope_test, census, adults, local),
        "study": (mg.fit_study, study, few_images, {"ranges": ranges}),
    }
    for name, (analysis, data, small, settings) in cases.items():
        if name.startswith(tuple(given.only)):
            analyse = partial(analysis, progress=False, **settings)
            analyse(small)
            project(name, partial(analyse, data), given.workers)


if __name__ == "__main__":
    main()
