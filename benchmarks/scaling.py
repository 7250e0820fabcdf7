"""Two worker processes beside one, and ten times the adults beside once."""

import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import measure
import numpy as np
import xarray as xr
from distributed import Client

import multigibbs as mg

JOBS = {
    "census-fdr": ("census", {}),
    "adults-fdr": ("adults", {}),
    "adults-cv": ("adults", {"select": "cv-inverse"}),
    "adults-envelope": ("adults", {"r": np.arange(1, 61) / 2, "bandwidth": 30}),
}


def warm_up(adults, **model):
    """Load the libraries and kernels in every worker, which a long-lived cluster has done."""
    few = mg.read_pattern(adults.to_frame(), window=measure.PLOT, min_count=2600)
    mg.fit(few, progress=False, **model)


def timed_job(bci, job, workers):
    """Print one job's seconds, its rounds of tasks, and the seconds between those rounds."""
    data, choices = JOBS[job]
    adults = measure.forest(bci)
    pattern = measure.forest(bci, data)
    if "r" in choices:
        analyse = mg.envelope_test
        model = {**choices, "progress": False}
    else:
        maps = measure.components(bci)
        analyse = mg.fit
        model = {"ranges": measure.RANGES, "covariates": maps, **choices}
        model["progress"] = False
    few = mg.read_pattern(adults.to_frame(), window=measure.PLOT, min_count=1400)
    with Client(n_workers=workers, threads_per_worker=1, **measure.LOOPBACK):
        # This loads the libraries and kernels in every worker, which a long-lived cluster has done.
        analyse(few, **model | ({"n_sim": 9, "batch_size": 1} if "r" in choices else {}))
        with measure.time_in_tasks() as rounds:
            seconds = measure.timed(analyse, pattern, **model)[0]
    print(json.dumps([seconds, len(rounds), seconds - sum(rounds)]))


def start_job(bci, job, workers, sources):
    command = [sys.executable, __file__, bci, "--jobs", job, "--here", str(workers)]
    environment = {**os.environ, "PYTHONPATH": str(sources)}
    return subprocess.Popen(command, stdout=subprocess.PIPE, env=environment)


def speed_up(bci, job, versions, repeats):
    """Time one worker, two, and two separate runs at once, which shows what the machine allows."""
    runs = defaultdict(list)
    for _ in range(repeats):
        for name, sources in versions.items():
            for workers in (1, 2):
                runs[name, workers].append(outcome(start_job(bci, job, workers, sources)))
        together = [start_job(bci, job, 1, versions["now"]) for _ in range(2)]
        runs["together"] += map(outcome, together)
    medians = {key: np.median(found, axis=0) for key, found in runs.items()}
    for name in versions:
        (alone, _, _), (seconds, rounds, in_client) = medians[name, 1], medians[name, 2]
        print(
            f"{job}, {name}: {alone:.1f} s on one, {seconds:.1f} s on two, {alone / seconds:.2f} "
            f"times; {rounds:.0f} rounds, {in_client / seconds:.1%} in the client"
        )
    print(f"  two separate runs: {2 * medians['now', 1][0] / medians['together'][0]:.2f} times")


def outcome(process):
    return json.loads(process.communicate()[0])


def tiled(adults, maps, across, up):
    """Lay copies of the plot side by side, each species shifted anew in every copy."""
    rng = np.random.default_rng(0)
    size = np.array([1000, 500])
    copies = np.empty((across, up, *adults.xy.shape))
    for corner in np.ndindex(across, up):
        shifts = (rng.random((len(adults.counts), 2)) * size)[adults.codes]
        copies[corner] = (adults.xy + shifts) % size + size * corner
    window = (0, 1000 * across, 0, 500 * up)
    layers = {name: (("y", "x"), np.tile(layer, (up, across))) for name, layer in maps.items()}
    centres = {"x": np.arange(10, window[1], 20), "y": np.arange(10, window[3], 20)}
    pattern = mg.Pattern(
        *copies.reshape(-1, 2).T, np.tile(adults.types, across * up), window=window
    )
    return pattern, xr.Dataset(layers, centres)


def peak_bytes():
    with open("/proc/self/status") as status:
        return 1024 * int(next(line for line in status if line.startswith("VmHWM")).split()[1])


def timed_fit(pattern, maps, ranges):
    """Return a default fit's seconds, its result, its design's summary and its store's bytes."""
    # Not at the top, since an earlier commit runs this file too.
    from multigibbs.gibbs.design.stored import Design
    from multigibbs.runtime.store import Store

    with tempfile.TemporaryDirectory() as store:
        model = {"ranges": ranges, "covariates": maps, "store": store, "progress": False}
        seconds, fit = measure.timed(mg.fit, pattern, **model)
        disk = sum(path.stat().st_size for path in Path(store).rglob("*"))
        return seconds, fit, Design.open(Store.open(store)).summary, disk


def growth(adults, maps, ranges, limit):
    with Client(
        n_workers=2, threads_per_worker=1, memory_limit=limit, **measure.LOOPBACK
    ) as client:
        warm_up(adults, ranges=ranges, covariates=maps)
        before = set(client.nthreads())
        seconds = []
        for shape in ((1, 1), (2, 5)):
            pattern, covariates = tiled(adults, maps, *shape)
            taken, _, summary, _ = timed_fit(pattern, covariates, ranges)
            seconds.append(taken)
            print(
                f"ranges {ranges}, {len(pattern):,} points, {summary.totals[3].sum() / 1e6:.0f} M "
                f"non-zeros, design {summary.block_bytes.sum() / 1e6:.0f} MB: {seconds[-1]:.1f} s"
            )
        print(
            f"  {seconds[1] / seconds[0]:.1f} times the time (target 12); workers limited to "
            f"{limit} peaked at {max(client.run(peak_bytes).values()) / 1e6:.0f} MB; "
            f"{len(before - set(client.nthreads()))} restarted",
            flush=True,
        )


def main():
    parser = measure.flags(__doc__)
    parser.add_argument("--only", choices=("workers", "size"))
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--commit", help="time this one too")
    parser.add_argument("--here", type=int, help="run one job in this process, on so many workers")
    flags = parser.parse_args()
    if flags.here:
        return timed_job(flags.bci, *flags.jobs, flags.here)
    if flags.only != "size":
        with tempfile.TemporaryDirectory() as scratch:
            versions = {"now": measure.ROOT / "src"}
            if flags.commit:
                versions[flags.commit] = measure.sources_of(flags.commit, scratch)
            for job in flags.jobs:
                speed_up(flags.bci, job, versions, flags.repeats)
    if flags.only != "workers":
        forest = measure.forest(flags.bci)
        components = measure.components(flags.bci)
        growth(forest, components, measure.RANGES, "4GB")
        growth(forest, components, measure.RANGES, "550MB")
        # A worker's libraries alone are as large as that design, so this one has more ranges.
        growth(forest, components, (7, 15, 30, 45, 60), "550MB")


if __name__ == "__main__":
    main()
