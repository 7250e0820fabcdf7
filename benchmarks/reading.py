"""Reading large tables with this checkout and with an earlier commit, taking turns."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import measure
import numpy as np
import pandas as pd

READ = """
import sys, time, warnings, multigibbs
warnings.simplefilter("ignore")
start = time.perf_counter()
points = len(multigibbs.read_pattern(sys.argv[1]))
print(time.perf_counter() - start, points)
"""


def census(rows, rng):
    """Stems of one census, a third of them further stems, with the usual other columns."""
    trees = 2 * rows // 3
    tree = np.sort(np.concatenate([np.arange(trees), rng.integers(0, trees, rows - trees)]))
    x, y = rng.uniform(0, 2000, (2, trees)).round(2)[:, tree]
    days = pd.date_range("2015-03-01", periods=200).astype(str).to_numpy()
    return pd.DataFrame(
        {
            "treeID": tree,
            "tag": tree + 100_000,
            "sp": np.array([f"sp{n}" for n in range(300)])[rng.integers(0, 300, trees)][tree],
            "quadrat": (x // 20 * 100 + y // 20).astype(int),
            "gx": x,
            "gy": y,
            "dbh": rng.lognormal(3, 0.8, rows).round(),
            "date": days[(x // 10).astype(int) % 200],
            "status": rng.choice(["A", "D"], rows, p=[0.85, 0.15]),
        }
    )


def cells(rows, rng):
    """Cells of one slide, in fields that tile it, with ten markers."""
    x, y = rng.uniform(0, 20_000, (2, rows)).round(1)
    table = {"cell_id": np.arange(rows), "fov": (x // 2000 * 10 + y // 2000).astype(int)}
    table |= {"x": x, "y": y, "cell_type": rng.choice(list("abcdefghijkl"), rows)}
    return pd.DataFrame(table | {f"CD{n}": rng.integers(0, 2, rows) for n in range(10)})


def made_files(rows, folder):
    rng = np.random.default_rng(0)
    stems = census(rows, rng)
    tables = {"plain": stems[["sp", "gx", "gy"]], "census": stems, "cells": cells(rows, rng)}
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
        table.to_parquet(folder / f"{name}.parquet")
        yield from (folder / f"{name}.csv", folder / f"{name}.parquet")


def read(path, sources):
    environment = os.environ | {"PYTHONPATH": str(sources)}
    seconds, points = subprocess.check_output(
        [sys.executable, "-c", READ, path], env=environment
    ).split()
    return float(seconds), int(points)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="real files to time as well")
    parser.add_argument("--commit", default="91b160f")
    parser.add_argument("--rows", type=int, default=2_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        versions = measure.sources_of(flags.commit, scratch), measure.ROOT / "src"
        for path in [*flags.files, *made_files(flags.rows, Path(scratch))]:
            runs = [[read(path, sources) for sources in versions] for _ in range(flags.repeats)]
            then, now = (statistics.median(run[n][0] for run in runs) for n in (0, 1))
            print(
                f"{path.name}: {flags.commit} {then:.2f} s, now {now:.2f} s, ratio "
                f"{now / then:.2f}; points {runs[0][0][1]:,} and {runs[0][1][1]:,}",
                flush=True,
            )


if __name__ == "__main__":
    main()
