"""Time and peak memory of `multigibbs mixing` on whole slides, from the file to the report."""

import os
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import tissue
from compartments import PREFERENCE, compartments_of
from measure import ROOT, run_command, sources_of

import multigibbs as mg

SPACING = 10.0
RANGES = (12, 22)
COMPARTMENTS = 6
# Cells and types.
SLIDES = ((1_000, 30), (100_000, 30), (1_000_000, 30), (100_000, 64), (1_000_000, 64))


def slide(cells, types, seed=1000, compartments=0):
    """Packed cells with holes, of types whose shares fall with rank, with ten linked pairs."""
    rng = np.random.default_rng(seed)
    side = int((2 * cells) ** 0.5)
    xy = SPACING * (np.indices((side, side)).reshape(2, -1).T + rng.normal(0, 0.2, (side**2, 2)))
    in_tissue = np.sin(xy / 170).prod(axis=1) > -0.4
    xy = xy[in_tissue][:cells].round(2)
    shares = 1 / np.arange(3, types + 3)
    names = [f"type {n:02d}" for n in range(types)]
    pattern = mg.Pattern(*xy.T, rng.choice(names, cells, p=shares / shares.sum()))
    beta = {(name, name): (0.2, 0.03) for name in names}
    beta |= {(names[n], names[n + 1]): (0.3, 0) for n in range(0, 20, 2)}
    model = {"beta": beta}
    if compartments:
        where = compartments_of(pattern, compartments, 5 * RANGES[-1], rng)
        columns = {
            f"in {k}": (where == k) + rng.normal(0, 1e-6, cells) for k in range(compartments)
        }
        pattern = mg.Pattern(*xy.T, pattern.types, columns=columns)
        model["covariates"] = list(columns)
        # Each type favours one compartment. Effects are per standard deviation of its column.
        homes = [f"in {n % compartments}" for n in range(types)]
        model["effects"] = {
            name: {home: PREFERENCE * columns[home].std()}
            for name, home in zip(names, homes, strict=True)
        }
    return mg.simulate_mixing(pattern, ranges=RANGES, sweeps=20, seed=seed, **model)


def write(pattern, file):
    table = pattern.to_frame()[["x", "y", "type"]]
    table.rename(columns={"type": "cell_type"}).to_csv(file, index=False)


def measure(name, file, out, *flags):
    seconds, peak = run_command(
        [sys.executable, "-m", "multigibbs", "mixing", file, "--out", out, "--overwrite", *flags]
    )
    pairs = pd.read_csv(out / "interactions.csv").query("specific and type_a != type_b")
    print(f"{name:<42}{seconds:6.1f} s {peak / 1e9:5.2f} GB {len(pairs):4} pairs", flush=True)


def beside(commit, file, folder, repeats=3):
    """Time a fit with no niches beside a commit that had none, and compare their pairs."""
    versions = {"then": (sources_of(commit, folder), []), "now": (ROOT / "src", ["--niches", 0])}
    small = Path(folder, "small.csv")
    write(slide(40_000, 20), small)
    seconds = {name: [] for name in versions}
    for table in (small, *[file] * repeats):  # the small one compiles
        for name, (sources, flags) in versions.items():
            os.environ["PYTHONPATH"] = str(sources)
            words = ["mixing", table, "--ranges", *RANGES, "--out", Path(folder, name), *flags]
            command = [sys.executable, "-m", "multigibbs", *words, "--overwrite"]
            seconds[name].append(run_command(command)[0])
    then, now = (statistics.median(each[1:]) for each in seconds.values())
    old, new = (mg.open_result(Path(folder, name)).dataset for name in versions)
    print(
        f"  with no niches: {commit} {then:.1f} s, now {now:.1f} s, {then / now:.2f} times as fast "
        f"(target 3); {int((old['selected'] != new['selected']).sum())} of "
        f"{int(old['selected'].sum())} pairs differ, and p-values by at most "
        f"{float(abs(old['p_value'] - new['p_value']).max()):.1g}",
        flush=True,
    )


def main():
    parser = tissue.flags(__doc__)
    parser.add_argument("--commit", default="5efa23f")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "slide.csv"), Path(folder, "out")
        for cells, types in SLIDES:
            write(slide(cells, types, compartments=COMPARTMENTS), file)
            measure(f"{cells:,} cells, {types} types", file, out, "--ranges", *RANGES)
            if (cells, types) == (1_000_000, 30):
                measure("  on two worker processes", file, out, "--ranges", *RANGES, "--workers", 2)
            if (cells, types) == (100_000, 64):
                beside(given.commit, file, folder)
        measure(
            "twelve sections in three dimensions", given.tissue / tissue.SECTIONS, out, "--z", "z"
        )


if __name__ == "__main__":
    main()
