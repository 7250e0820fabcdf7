"""Envelope tests that stop early: their level, and how they compare with the full test."""

import os
import tempfile
from pathlib import Path

import cases
import commands
import measure
import numpy as np
import pandas as pd

import multigibbs as mg

TESTS = ("p_rank", "p_studentised")
LEVELS = (0.01, 0.05, 0.1, 0.2, 0.5)
SEED = 1000


def tested(result):
    return result.to_frame().query("status == 'ok'")


def compare(early, full):
    for test in TESTS:
        ours, theirs = early[test] <= 0.05, full[test] <= 0.05
        q = test.replace("p_", "q_")
        print(
            f"  {test}: {(ours == theirs).mean():.2%} of {len(full):,} decisions agree; "
            f"{(theirs & ~ours).sum()} of {theirs.sum():,} rejections lost, "
            f"{(ours & ~theirs).sum()} gained; q <= 0.1 for {(early[q] <= 0.1).sum():,} pairs, "
            f"against {(full[q] <= 0.1).sum():,}"
        )
    print(f"  {early['n_sim'].mean():.0f} simulations a pair", flush=True)


def levels(bci, repeats):
    """Shift the adults' species apart, so that the toroidal null is true for every pair."""
    forest = measure.forest(bci)
    frames = {True: [], False: []}
    for seed in range(SEED, SEED + repeats):
        pattern = cases.shifted(forest, seed, measure.RANGES).pattern
        names = pattern.type_names
        rng = np.random.default_rng(seed)
        # One order of each pair, so that no test is nearly a copy of another.
        pairs = [tuple(rng.permutation([a, b])) for a in names for b in names if a < b]
        common = {"r": np.arange(1, 61) / 2, "null": "toroidal", "pairs": pairs, "seed": seed}
        for stop_early, found in frames.items():
            result = mg.envelope_test(pattern, stop_early=stop_early, progress=False, **common)
            found.append(tested(result))
    early, full = map(pd.concat, frames.values())
    print(f"Independent species; the share of p-values at or below {LEVELS}")
    for name, frame in (("stopping early", early), ("in full", full)):
        for test in TESTS:
            print(f"  {name}, {test}:", *(f"{(frame[test] <= a).mean():.4f}" for a in LEVELS))
    compare(early, full)


def gain(bci, case, commit):
    """Time this checkout stopping early, beside the commit's full test."""
    with tempfile.TemporaryDirectory() as scratch:
        now = measure.ROOT / "src"
        seconds = {}
        runs = {"early": (now, ["--stop-early"]), commit: (measure.sources_of(commit, scratch), [])}
        for name, (sources, flags) in runs.items():
            os.environ["PYTHONPATH"] = str(sources)
            measure.run_command(commands.warm_up(case, bci, Path(scratch, "warm", name)))
            command = commands.command(case, bci, Path(scratch, name))
            seconds[name] = measure.run_command([*command, "--seed", SEED, *flags])[0]
            print(f"{case}, {name}: {seconds[name]:.0f} s", flush=True)
        early, full = (mg.open_result(Path(scratch, name)) for name in runs)
    print(f"  {seconds[commit] / seconds['early']:.2f} times as fast as {commit} (target 3)")
    compare(tested(early), frame := tested(full))
    counts = full.dataset["count"].to_series().astype(float)
    work = counts[frame["fixed"]].values * counts[frame["simulated"]].values
    rejects = (frame[list(TESTS)] <= 0.05).any(axis=1)
    share = np.average(rejects, weights=work)
    print(f"  {rejects.mean():.1%} of pairs reject, and they hold {share:.0%} of the counting")


def main():
    parser = measure.flags(__doc__)
    parser.add_argument("--commit", default=measure.RELEASE)
    parser.add_argument("--repeats", type=int, default=5, help="patterns for the level")
    usual = ["adults-envelope", "census-envelope"]
    parser.add_argument("--cases", nargs="*", choices=usual, default=usual)
    flags = parser.parse_args()
    if flags.repeats:
        levels(flags.bci, flags.repeats)
    for case in flags.cases:
        gain(flags.bci, case, flags.commit)


if __name__ == "__main__":
    main()
