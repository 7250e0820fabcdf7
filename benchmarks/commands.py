"""Wall time and peak memory of whole commands on BCI, beside their targets."""

import sys
import tempfile
from pathlib import Path

import measure

import multigibbs as mg

ENVELOPE = ("envelope", "--rmax", 30, "--bandwidth", 30)
LOCAL = (*ENVELOPE, "--null", "local")
LATTICE = (*LOCAL, "--resolution", 0.25)
# By name: the file, the command and its own flags, and the target.
CASES = {
    "adults-fdr": ("adults", ("fit",), "15 s"),
    "adults-ladder": ("adults", ("fit",), "none"),
    "adults-cv": ("adults", ("fit", "--select", "cv-inverse"), "60 s, 2 GB"),
    "adults-spike-slab": ("adults", ("fit", "--select", "spike-slab"), "that of adults-cv"),
    "adults-envelope": ("adults", ENVELOPE, "60 s"),
    "adults-envelope-lattice": ("adults", LATTICE, "none"),
    "census-fdr": ("census", ("fit",), "240 s, 6 GB"),
    "census-ladder": ("census", ("fit",), "1.5 times census-fdr"),
    "census-cv": ("census", ("fit", "--select", "cv-inverse"), "1,800 s"),
    "census-envelope": ("census", ENVELOPE, "1,200 s, 4 GB"),
    "census-envelope-local": ("census", LOCAL, "none"),
    "census-envelope-lattice": ("census", LATTICE, "a fifth of 5efa23f's census-envelope-local"),
}


def command(case, bci, out, data=None):
    own_data, (verb, *own), _ = CASES[case]
    if verb == "fit":
        maps = [word for name in measure.MAPS for word in ("--covariates", bci / name)]
        own += [*maps, "--pca", 6]
        if not case.endswith("ladder"):
            own += ["--ranges", *measure.RANGES]
    common = (
        bci / measure.FILES[data or own_data],
        "--window",
        *measure.PLOT,
        "--quiet",
        "--out",
        out,
    )
    return [sys.executable, "-m", "multigibbs", verb, *common, *own]


def warm_up(case, bci, out):
    """Return a small run of the same command, which fills the cache of compiled kernels."""
    small = command(case, bci, out, "adults")
    if "envelope" in case:
        small += ["--n-sim", 9]
    return [*small, "--min-count", 1400, "--overwrite"]


def main():
    parser = measure.flags(__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--keep", type=Path, help="a new folder to keep the runs in")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for case in flags.cases:
            measure.run_command(warm_up(case, flags.bci, Path(scratch, "warm")))
            out = Path(flags.keep or scratch, case)
            seconds, peak = measure.run_command(command(case, flags.bci, out))
            data = mg.open_result(out).dataset
            sizes = {
                key: data.sizes[key] for key in ("pair", "fold", "path_step") if key in data.sizes
            }
            print(
                f"{case}: {seconds:.1f} s, {peak / 1e9:.2f} GB (target {CASES[case][2]}); {sizes}; "
                f"converged {data.attrs.get('converged', '-')}; "
                f"report {(out / 'report.html').stat().st_size / 1e6:.2f} MB",
                flush=True,
            )
            if case in ("adults-fdr", "adults-cv"):
                fit = mg.open_result(out)
                fit.simulate(sweeps=1)
                seconds = measure.timed(fit.simulate, sweeps=100)[0]
                print(f"  100 sweeps of that model: {seconds:.1f} s (target 30 s)", flush=True)


if __name__ == "__main__":
    main()
