"""CPU for the adults' envelope curves beside spatstat's, which is timed on a sample of pairs.

spatstat is charged for Kcross alone. We are charged for simulating and testing as well.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import measure
import numpy as np

import multigibbs as mg

SAMPLE = 200
R = np.arange(1, 61) / 2


def main():
    adults = measure.forest(measure.flags(__doc__).parse_args().bci)
    mg.envelope_test(adults, r=R, bandwidth=30, n_sim=1, pairs=[adults.type_names[:2]])
    start = time.process_time()
    tests = mg.envelope_test(adults, r=R, bandwidth=30, progress=False)
    ours = time.process_time() - start
    pairs = tests.to_frame()
    sample = pairs.sample(SAMPLE, random_state=0)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("trees.csv", "pairs.csv")]
        for frame, file in zip((adults.to_frame(), sample), files, strict=True):
            frame.to_csv(file)
        command = ["Rscript", Path(__file__).with_name("spatstat_peer.R"), *files]
        each, *ends = map(
            float, subprocess.run(command, check=True, capture_output=True).stdout.split()
        )
    own_ends = np.pi * tests.dataset["observed"].values[sample.index, -1] ** 2
    theirs = each * len(pairs) * 1000
    print(
        f"K(30) agrees to 1e-5 in {np.isclose(own_ends, ends, rtol=1e-5).sum()} of {SAMPLE} pairs"
    )
    print(f"spatstat: {1000 * each:.2f} ms a curve, so {theirs:,.0f} s for {len(pairs):,} x 1,000")
    print(f"ours: {ours:.1f} s of CPU, {theirs / ours:.0f} times less (target 200)")


if __name__ == "__main__":
    main()
