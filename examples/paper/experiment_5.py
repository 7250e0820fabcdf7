"""Experiment 5: 64 independent types in BCI's landscape, by the model and by Monte Carlo."""

import harness
import numpy as np
import scenarios

import multigibbs as mg

PAPER = {
    "64 types": {
        "cv-raw": (0.76, 0.01),
        "cv-inverse": (0.91, 0.05),
        "cv-pearson": (0.96, 0.20),
        "aic0.5": (0.35, 0.00),
        "studentised, 0.5-15 m": (0.74, 0.02),
        "studentised, 1-50 m": (0.89, 0.00),
        "rank, 0.5-15 m": (0.80, 0.03),
        "rank, 1-50 m": (0.96, 0.02),
    }
}


def replicate(case, seed, quick, maps):
    scenario = scenarios.experiment_5(seed, maps, per_model=1 if quick else 16)
    tests = mg.envelope_test(
        scenario.pattern,
        r=np.arange(1, 101) / 2,
        intervals=[(0.5, 15), (1, 50)],
        bandwidth=30,
        n_sim=39 if quick else 999,
        seed=seed,
        progress=False,
    )
    rows = harness.fit_rates(harness.path_fits(scenario, seed, quick), scenario.truth)
    return rows + harness.envelope_rates(tests, scenario.truth)


if __name__ == "__main__":
    arguments = harness.flags(__doc__, 10, maps=True).parse_args()
    maps = scenarios.landscape(arguments.soil, arguments.elevation)
    harness.reproduce(replicate, ("TP", "FP"), PAPER, arguments, maps)
