"""Experiment 2: two blocks of five interacting types, fitted with the wrong ranges."""

import harness
import scenarios

PRIORS = {
    "variational (1, 1)": (1, 1),
    "variational (0.1, 1)": (0.1, 1),
    "variational (0.1, 10)": (0.1, 10),
}
METHODS = (*harness.PATH_RULES, *PRIORS)
# fmt: off
ROWS = {
    "n = 50": [(.51, .97, .04), (.41, .96, .04), (.90, .99, .55), (.00, .61, .00),
               (.85, .95, .50), (.37, .58, .23), (.09, .14, .07)],
    "n = 100": [(.65, .99, .03), (.63, .95, .15), (.97, 1.0, .78), (.00, .64, .00),
                (.97, .99, .91), (.97, .85, .87), (.98, .62, .77)],
    "n = 200": [(.89, 1.0, .20), (.17, .76, .06), (.99, 1.0, .90), (.00, .57, .00),
                (.91, 1.0, .86), (.90, 1.0, .46), (.84, .97, .34)],
}
# fmt: on
PAPER = {case: dict(zip(METHODS, rows, strict=True)) for case, rows in ROWS.items()}


def replicate(case, seed, quick):
    scenario = scenarios.experiment_2(seed, int(case.removeprefix("n = ")))
    fits = harness.path_fits(scenario, seed, quick)
    for method, prior in PRIORS.items():
        fits[method] = harness.fit(scenario, seed, select="spike-slab", prior=prior)
    return harness.fit_rates(fits, scenario.truth)


if __name__ == "__main__":
    measures = ("intra TP", "inter TP", "inter FP")
    harness.reproduce(replicate, measures, PAPER, harness.flags(__doc__, 30).parse_args())
