"""Start-up beside a release: help, ``inspect``, and a tiny fit before and after compiling."""

import argparse
import os
import statistics
import sys
import tempfile
from pathlib import Path

import measure
import numpy as np
import pandas as pd

TINY_FIT = """
import numpy as np, multigibbs as mg
places = np.random.default_rng(0).uniform(0, 100, (2, 400))
mg.fit(mg.Pattern(*places, ["a", "b"] * 200, window=(0, 100, 0, 100)), ranges=(3, 8))
"""


def seconds_of(sources, cache, *words):
    os.environ.update(PYTHONPATH=str(sources), NUMBA_CACHE_DIR=str(cache))
    return measure.run_command([sys.executable, *words])[0]


def quick_commands(versions, scratch, repeats=7):
    table = Path(scratch, "trees.csv")
    points = np.random.default_rng(0).uniform(0, 100, (1000, 2))
    pd.DataFrame(points, columns=["x", "y"]).assign(species=list("abcd") * 250).to_csv(table)
    for words in (["--help"], ["inspect", table]):
        runs = [
            [seconds_of(each, scratch, "-m", "multigibbs", *words) for each in versions.values()]
            for _ in range(repeats)
        ]
        then, now = np.median(runs, axis=0)
        print(f"{words[0]}: {then:.2f} s then, {now:.2f} s now, ratio {now / then:.2f}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default=measure.RELEASE)
    parser.add_argument("--repeats", type=int, default=3)
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        now = measure.ROOT / "src"
        versions = {flags.commit: measure.sources_of(flags.commit, scratch), "now": now}
        quick_commands(versions, scratch)
        runs = {name: [] for name in versions}
        for repeat in range(flags.repeats):
            for name, sources in versions.items():
                cache = Path(scratch, f"{name}-{repeat}")
                runs[name].append([seconds_of(sources, cache, "-c", TINY_FIT) for _ in range(2)])
        cold = {}
        for name, found in runs.items():
            cold[name], warm = map(statistics.median, zip(*found, strict=True))
            print(f"{name}: {cold[name]:.1f} s with nothing compiled, then {warm:.1f} s")
        print(f"ratio {cold['now'] / cold[flags.commit]:.2f}")
        ahead = seconds_of(now, Path(scratch, "ahead"), "-m", "multigibbs", "compile")
        after = seconds_of(now, Path(scratch, "ahead"), "-c", TINY_FIT)
        print(f"multigibbs compile takes {ahead:.1f} s, and the first fit then {after:.1f} s")


if __name__ == "__main__":
    main()
