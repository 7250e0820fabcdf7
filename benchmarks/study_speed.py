"""The colorectal study's cost beside squidpy's, and how it scales with copies and workers."""

import contextlib
import os
import signal
import statistics
import threading
import time

import measure
import pandas as pd
import tissue
from distributed import Client
from scaling import peak_bytes

import multigibbs as mg

COPIES = 10


def copies_of(study):
    """Each copy is moved a little, so that it is not taken for a second census."""
    images = {}
    facts = study.facts
    for copy in range(COPIES):
        for name, image in study.patterns.items():
            images[f"{copy} {name}"] = mg.Pattern(image.x + copy / 16, image.y, image.types)
    units = [f"{copy} {patient}" for copy in range(COPIES) for patient in facts["patient"]]
    return mg.Study(images, unit=units, group=list(facts["group"]) * COPIES)


def cpu_seconds(function, *arguments, **keywords):
    start = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - start


@contextlib.contextmanager
def workers(count, warm_up):
    """Yield a client, once its workers have loaded the kernels."""
    with Client(n_workers=count, threads_per_worker=1, **measure.LOOPBACK) as client:
        warm_up()
        yield client


def main():
    parser = tissue.flags(__doc__)
    parser.add_argument("--peer", help="the Python of an environment that has squidpy")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    study, ranges = tissue.study(given.tissue, "colorectal")
    repeats = range(given.repeats)

    def fit(which=study):
        return mg.fit_study(which, ranges=ranges, niches=0, progress=False)

    expected = fit()
    large = copies_of(study)
    reading = statistics.median(
        cpu_seconds(tissue.study, given.tissue, "colorectal") for _ in repeats
    )
    fitting = statistics.median(cpu_seconds(fit) for _ in repeats)
    print(f"CPU: {reading:.1f} s to read, and {fitting:.1f} s to fit")
    if given.peer:
        theirs = tissue.squidpy_scores(
            given.peer, list(study.patterns.values()), [ranges[0]] * len(study)
        )[1]
        shares = (
            f"{fitting / theirs:.2f} of that, or {(reading + fitting) / theirs:.2f} with reading"
        )
        print(f"squidpy: {theirs:.1f} s. The fit takes {shares}")
    rows = []
    for count in (1, 2) * given.repeats:  # in turn, since a shared machine's speed drifts
        with workers(count, fit) as client:
            for name, which in [("the study", study)] * 3 + [(f"{COPIES} copies", large)]:
                seconds = measure.timed(fit, which)[0]
                rows.append((name, count, seconds, max(client.run(peak_bytes).values()) / 1e6))
    runs = pd.DataFrame(rows, columns=["case", "workers", "seconds", "MB"])
    figures = {"seconds": ["median", "min", "max"], "MB": "max"}
    print(runs.groupby(["case", "workers"]).agg(figures).round(2).to_string())
    with workers(2, fit) as client:
        victim = min(client.run(os.getpid).values())
        threading.Timer(fitting / 5, os.kill, [victim, signal.SIGKILL]).start()
        print("The same with a worker killed:", fit().dataset.identical(expected.dataset))


if __name__ == "__main__":
    main()
