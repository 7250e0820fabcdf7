"""Experiment 1: interactions in a small pattern of four types."""

import harness
import scenarios

PAPER = {
    "4 types": {
        "aic0.5": (0.77, 0.03),
        "cv-inverse": (0.78, 0.10),
        "cv-pearson": (0.95, 0.51),
        "cv-raw": (0.99, 0.94),
        "MCMC, ungrouped": (0.78, 0.02),
        "variational, grouped": (0.83, 0.21),
        "variational, ungrouped": (0.80, 0.12),
    }
}


def replicate(case, seed, quick):
    scenario = scenarios.experiment_1(seed)
    fits = harness.path_fits(scenario, seed, quick)
    for method, select, grouped in (
        ("MCMC, ungrouped", "spike-slab-mcmc", False),
        ("variational, grouped", "spike-slab", True),
        ("variational, ungrouped", "spike-slab", False),
    ):
        fits[method] = harness.fit(scenario, seed, select=select, grouped=grouped, prior=(0.1, 10))
    return harness.fit_rates(fits, scenario.truth)


if __name__ == "__main__":
    harness.reproduce(replicate, ("TP", "FP"), PAPER, harness.flags(__doc__, 50).parse_args())
