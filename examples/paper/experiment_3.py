"""Experiment 3: three blocks of eight correlated log-Gaussian Cox processes."""

import harness
import scenarios

# fmt: off
ROWS = {
    (0.6, 50): [(.60, .16), (.60, .14), (.75, .41), (.20, .00)],
    (0.6, 100): [(.60, .16), (.64, .17), (.71, .31), (.22, .00)],
    (0.8, 50): [(.62, .08), (.67, .11), (.77, .32), (.23, .00)],
    (0.8, 100): [(.65, .07), (.73, .17), (.80, .31), (.27, .00)],
}
# fmt: on
CASES = {"correlation {}, n = {}".format(*key): key for key in ROWS}
PAPER = {case: dict(zip(harness.PATH_RULES, ROWS[key], strict=True)) for case, key in CASES.items()}


def replicate(case, seed, quick):
    scenario = scenarios.experiment_3(seed, *CASES[case])
    return harness.fit_rates(harness.path_fits(scenario, seed, quick), scenario.truth)


if __name__ == "__main__":
    arguments = harness.flags(__doc__, 15).parse_args()
    harness.reproduce(replicate, ("inter TP", "inter FP"), PAPER, arguments)
