"""This checkout beside an earlier commit: are BCI's results the same, and how do times compare?"""

import os
import statistics
import tempfile
from pathlib import Path

import commands
import measure
import numpy as np
import pandas as pd

import multigibbs as mg


def seconds_of(command, sources):
    os.environ["PYTHONPATH"] = str(sources)  # it comes before the installed package
    return measure.run_command(command)[0]


def differences(then, now):
    """Name the tables and the variables that differ in any bit. New columns do not count."""
    tables = [path.name for path in then.glob("*.csv") if not _kept(path, now / path.name)]
    old, new = (mg.open_result(folder).dataset.variables for folder in (then, now))
    return tables + [
        name + _gap(old[name], new.get(name))
        for name in old
        if name not in new or _bits(old[name]) != _bits(new[name])
    ]


def _gap(old, new):
    if new is None or old.shape != new.shape:
        return ""
    if old.dtype.kind == "f":
        gaps = np.abs(old.values - new.values)
        sizes = np.abs(old.values) + np.abs(new.values)
        share = np.nanmax(2 * gaps / np.where(sizes > 0, sizes, 1))
        return f" (by {np.nanmax(gaps):.1g}, or {share:.1g} of the value)"
    return f" ({(old.values != new.values).sum()} values)"


def _kept(then, now):
    old, new = (pd.read_csv(path, dtype=str) for path in (then, now))
    return old.equals(new.iloc[:, : old.shape[1]])


def _bits(variable):
    values = variable.values
    return variable.dims, values.tolist() if values.dtype == object else values.tobytes()


def main():
    parser = measure.flags(__doc__)
    parser.add_argument("--commit", default=measure.RELEASE)
    usual = ["adults-fdr", "adults-cv", "adults-envelope"]
    parser.add_argument("--cases", nargs="+", choices=commands.CASES, default=usual)
    parser.add_argument("--repeats", type=int, default=3)
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        versions = {"then": measure.sources_of(flags.commit, scratch), "now": measure.ROOT / "src"}
        for case in flags.cases:
            seconds = {name: [] for name in versions}
            for name, sources in versions.items():
                seconds_of(commands.warm_up(case, flags.bci, Path(scratch, "warm", name)), sources)
            for repeat in range(flags.repeats):
                # Taking turns at going first cancels a drift in the machine's speed.
                for name in sorted(versions, reverse=repeat % 2 == 1):
                    command = commands.command(case, flags.bci, Path(scratch, case, name))
                    seconds[name].append(seconds_of([*command, "--overwrite"], versions[name]))
            changed = differences(*(Path(scratch, case, name) for name in versions))
            then, now = map(statistics.median, seconds.values())
            spans = [f"{min(each):.1f} to {max(each):.1f}" for each in seconds.values()]
            print(
                f"{case}: {flags.commit} {then:.1f} s ({spans[0]}), now {now:.1f} s ({spans[1]}), "
                f"ratio {now / then:.2f}; differing: {', '.join(changed) or 'nothing'}",
                flush=True,
            )


if __name__ == "__main__":
    main()
