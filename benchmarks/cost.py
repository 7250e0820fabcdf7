"""Default fits of up to ten million points, beside the cost model in the manual's timings."""

import json
import subprocess
import sys
from pathlib import Path

import measure
import numpy as np
from distributed import Client
from scaling import peak_bytes, tiled, timed_fit, warm_up
from scipy.optimize import nnls

WORKERS = 2
WORKER_GB = 9
# Seconds: at the start, for each pair, and on one worker for each row, each non-zero, and each
# gigabyte of the design that the workers cannot keep.
MODEL = np.array([2.0, 8e-5, 2.5e-6, 1.2e-7, 83])
# By name: the file, the copies across and up, and the ranges. The last two are not fitted to.
CASES = {
    "adults": ("adults", (1, 1), measure.RANGES),
    "adults x 16": ("adults", (4, 4), measure.RANGES),
    "census, two ranges": ("census", (1, 1), measure.RANGES[:2]),
    "census": ("census", (1, 1), measure.RANGES),
    "census x 4": ("census", (2, 2), measure.RANGES),
    "ten million": ("census", (4, 11), measure.RANGES),
    "adults x 100": ("adults", (10, 10), measure.RANGES),
    "census x 9, two ranges": ("census", (3, 3), measure.RANGES[:2]),
}
HELD_BACK = list(CASES)[-2:]


def terms(found):
    kept = WORKERS * (0.6 * WORKER_GB - 0.3 - 80e-9 * found["points"])
    shared = np.array([found["rows"], found["non-zeros"], max(found["design GB"] - kept, 0)])
    return np.array([1, found["pairs"], *shared / WORKERS])


def fit_one(bci, case):
    """Print one case's figures. It has a process of its own, for the sake of the peak."""
    data, copies, ranges = CASES[case]
    maps = measure.components(bci)
    with Client(
        n_workers=WORKERS, threads_per_worker=1, memory_limit=WORKER_GB * 1e9, **measure.LOOPBACK
    ) as client:
        warm_up(measure.forest(bci), ranges=ranges, covariates=maps)
        pattern, maps = tiled(measure.forest(bci, data), maps, *copies)
        with measure.time_in_tasks() as waiting:
            seconds, fit, summary, disk = timed_fit(pattern, maps, ranges)
        found = {
            "points": len(pattern),
            "pairs": fit.dataset.sizes["pair"],
            "rows": int(summary.block_rows.sum()),
            "non-zeros": int(summary.totals[3].sum()),
            "design GB": summary.block_bytes.sum() / 1e9,
            "disk GB": disk / 1e9,
            "seconds": seconds,
            "in the client": seconds - sum(waiting),
            "client GB": peak_bytes() / 1e9,
            "worker GB": max(client.run(peak_bytes).values()) / 1e9,
            "selected": int(fit.dataset["selected"].sum()),
            "converged": fit.dataset.attrs["converged"],
        }
    print(json.dumps({key: round(value, 2) for key, value in found.items()}))


def main():
    parser = measure.flags(__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--here", action="store_true", help="run one case in this process")
    flags = parser.parse_args()
    if flags.here:
        return fit_one(flags.bci, *flags.cases)
    found = {}
    for case in flags.cases:
        command = [sys.executable, Path(__file__), flags.bci, "--here", "--cases", case]
        found[case] = json.loads(subprocess.check_output(command))
        print(f"{case}: {found[case]}; predicted {terms(found[case]) @ MODEL:.0f} s", flush=True)
    relative = [terms(each) / each["seconds"] for c, each in found.items() if c not in HELD_BACK]
    if len(relative) > len(MODEL):
        print("The model that fits these:", nnls(relative, np.ones(len(relative)))[0])


if __name__ == "__main__":
    main()
