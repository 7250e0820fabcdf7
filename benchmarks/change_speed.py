"""The time and memory of `multigibbs change` on BCI, and on ten copies of it side by side."""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

import fates
import measure
import pandas as pd

COPIES = 10


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds bci")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    (file,), (_, width, _, height) = fates.PLOTS["BCI"]
    trees = pd.read_csv(given.data / file)
    with tempfile.TemporaryDirectory() as folder:
        files = {1: given.data / file, COPIES: Path(folder, "copies.csv")}
        copies = [trees.assign(gx=(trees["gx"] + width * n).round(1)) for n in range(COPIES)]
        pd.concat(copies).to_csv(files[COPIES], index=False)

        def run(count):
            out = ["--out", Path(folder, "out"), "--overwrite", "--quiet"]
            words = ["change", files[count], "--window", 0, width * count, 0, height, *out]
            return measure.run_command([sys.executable, "-m", "multigibbs", *words])

        run(1)  # to compile
        runs = [{count: run(count) for count in files} for _ in range(given.repeats)]
    seconds = {count: statistics.median(each[count][0] for each in runs) for count in files}
    for count in files:
        peak = max(each[count][1] for each in runs)
        ratio = seconds[count] / seconds[1]
        print(f"{count} of BCI: {seconds[count]:.1f} s ({ratio:.1f} times), {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
