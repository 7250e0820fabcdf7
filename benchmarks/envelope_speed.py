"""Envelope tests beside a release: rare pairs, and the census's local tests on a lattice."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import commands
import measure
import numpy as np

import multigibbs as mg

SEED = 1000
# On one thread, all pairs of the census's species that have 3 to 30 trees.
RARE_PAIRS = """
import hashlib, json, sys, time, warnings
import dask, numpy as np, multigibbs as mg
warnings.simplefilter("ignore")
dask.config.set(num_workers=1)
plot = (0, 1000, 0, 500)
trees = mg.read_pattern(sys.argv[1], window=plot).to_frame()
trees = trees[trees.groupby("type")["x"].transform("size").between(3, 30)]
rare = mg.Pattern(trees["x"], trees["y"], trees["type"].astype(str), window=plot)
choices = {"r": np.arange(1, 61) / 2, "bandwidth": 30, "progress": False, **json.loads(sys.argv[2])}
mg.envelope_test(rare, n_sim=3, **choices)
start = time.process_time()
data = mg.envelope_test(rare, **choices).dataset
seconds = (time.process_time() - start) / int((data["status"] == "ok").sum())
numbers = [data[name].values.tobytes() for name in sorted(data) if data[name].dtype.kind == "f"]
print(seconds, hashlib.sha256(b"".join(numbers)).hexdigest())
"""


def rare_pair(bci, sources, **choices):
    """Return the milliseconds of CPU a pair, and a digest of every number in the result."""
    command = [sys.executable, "-c", RARE_PAIRS, bci / measure.FILES["census"], json.dumps(choices)]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(sources)})
    seconds, digest = printed.split()
    return 1000 * float(seconds), digest


def rare_pairs(bci, versions):
    for null in ("inhomogeneous", "local", "csr", "toroidal"):
        (then, old), (now, new) = (rare_pair(bci, each, null=null) for each in versions)
        print(f"{null}: {then:.2f} ms then, {now:.2f} now (target 1); the same bits: {old == new}")
    on_a_lattice = rare_pair(bci, versions[1], null="local", resolution=0.25)[0]
    print(f"local, on a lattice: {on_a_lattice:.2f} ms", flush=True)


def census(bci, versions, folder):
    seconds = []
    cases = ("census-envelope-local", "census-envelope-lattice")
    for case, sources in zip(cases, versions, strict=True):
        os.environ["PYTHONPATH"] = str(sources)
        measure.run_command(commands.warm_up(case, bci, Path(folder, "warm", case)))
        command = [*commands.command(case, bci, Path(folder, case)), "--seed", SEED]
        taken, peak = measure.run_command(command)
        seconds.append(taken)
        print(f"{case}: {taken:.0f} s, {peak / 1e9:.2f} GB", flush=True)
    print(f"  {seconds[0] / seconds[1]:.1f} times as fast (target 5)")
    compare(*(mg.open_result(Path(folder, case)).dataset for case in cases))


def compare(exact, rounded):
    """Rounding moves single pairs of trees across a distance, so curves of few pairs move most."""
    between = ((exact["status"] == "ok") & (exact["fixed"] != exact["simulated"])).values
    beyond = exact["r"].values >= 3
    counts = exact["count"].to_series()
    rarer = np.minimum(*(counts[exact[side].values].values for side in ("fixed", "simulated")))
    for curve in ("observed", "expected"):
        for least in (3, 100, 1000):
            chosen = between & (rarer >= least)
            old, new = (each[curve].values[chosen][:, beyond] for each in (exact, rounded))
            gaps = np.abs(new - old) / np.maximum(old, 1e-9)
            print(
                f"  {curve}, {chosen.sum():,} pairs of types of {least} trees or more: "
                f"{np.mean(gaps <= 0.02):.2%} of values within 2%, median {np.median(gaps):.2%}"
            )
    for test in ("p_rank", "p_studentised"):
        old, new = (each[test].values[0, between] <= 0.05 for each in (exact, rounded))
        print(f"  {test}: {old.sum():,} and {new.sum():,} reject, {(old & new).sum():,} in both")


def main():
    parser = measure.flags(__doc__)
    parser.add_argument("--commit", default="5efa23f")
    parser.add_argument("--only", choices=("rare", "census"))
    parser.add_argument("--keep", type=Path, help="a new folder to keep the runs in")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        versions = (measure.sources_of(given.commit, scratch), measure.ROOT / "src")
        if given.only != "census":
            rare_pairs(given.bci, versions)
        if given.only != "rare":
            census(given.bci, versions, given.keep or scratch)


if __name__ == "__main__":
    main()
