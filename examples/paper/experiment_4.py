"""Experiment 4: Poisson forests, with and without habitat, and at most one interaction."""

import harness
import scenarios

# By (types, inhomogeneous, extra interacting type), then by rule.
# fmt: off
ROWS = {
    (10, True, True): [(.08, .05, 1), (.02, .01, 1), (.13, .13, 1), (.00, .00, 1)],
    (20, True, True): [(.12, .12, 1), (.00, .00, 1), (.04, .04, 1), (.00, .00, 1)],
    (10, True, False): [(.25, .22), (.11, .08), (.19, .18), (.14, .13)],
    (20, True, False): [(.13, .10), (.00, .01), (.02, .01), (.10, .06)],
    (10, False, True): [(.13, .07, 1), (.01, .00, 1), (.14, .13, 1), (.00, .00, 1)],
    (20, False, True): [(.08, .06, 1), (.04, .02, 1), (.06, .06, 1), (.00, .00, 1)],
    (10, False, False): [(.44, .47), (.07, .06), (.08, .12), (.15, .18)],
    (20, False, False): [(.19, .22), (.02, .03), (.04, .07), (.08, .10)],
}
# fmt: on
CASES = {
    f"{'in' if key[1] else ''}homogeneous{' + 1' if key[2] else ''}, p = {key[0]}": key
    for key in ROWS
}
PAPER = {case: dict(zip(harness.PATH_RULES, ROWS[key], strict=True)) for case, key in CASES.items()}


def replicate(case, seed, quick, components, slope):
    types, trended, extra = CASES[case]
    scenario = scenarios.experiment_4(seed, types, components if trended else None, extra, slope)
    return harness.fit_rates(harness.path_fits(scenario, seed, quick), scenario.truth)


if __name__ == "__main__":
    parser = harness.flags(__doc__, 30, maps=True)
    parser.add_argument("--slope", type=float, default=1, help="a trend's size, per component")
    arguments = parser.parse_args()
    components = scenarios.landscape(arguments.soil, arguments.elevation, pca=6)
    measures = ("intra FP", "inter FP", "TP")
    harness.reproduce(replicate, measures, PAPER, arguments, components, arguments.slope)
