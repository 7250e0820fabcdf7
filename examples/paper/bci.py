"""The BCI analysis: the share of pairs that each method finds, up to 15 m and up to 30 m."""

import harness
import numpy as np
import pandas as pd
import scenarios

import multigibbs as mg

PAPER = {
    "up to 15 m": {
        "studentised, 0.5-15 m": (0.89, 0.05),
        "rank, 0.5-15 m": (0.88, 0.06),
        "cv-raw": (0.14, 0.00),
        "cv-inverse": (0.55, 0.04),
    },
    "up to 30 m": {
        "studentised, 0.5-30 m": (0.95, 0.02),
        "rank, 0.5-30 m": (0.96, 0.05),
        "cv-raw": (0.33, 0.00),
        "cv-inverse": (0.60, 0.06),
    },
}


def analyse(adults, components, quick):
    n_sim = 39 if quick else 999
    intervals = [(0.5, 15), (0.5, 30)]
    tests = mg.envelope_test(
        adults, r=np.arange(1, 61) / 2, intervals=intervals, bandwidth=30, n_sim=n_sim
    )
    tables = []
    for case, ranges in zip(PAPER, [(7, 15), (7, 15, 30)], strict=True):
        model = {"ranges": ranges, "covariates": components, "border": 30}
        fits = harness.path_fits(scenarios.Scenario(adults, set(), model, (6, 3)), 0, quick)
        # With no true pairs given, the "false positive" rate is simply the share found.
        rows = harness.fit_rates(fits, set()) + harness.envelope_rates(tests, set())
        tables.append(pd.DataFrame(rows, columns=["method", "measure", "value"]).assign(case=case))
    return pd.concat(tables).replace({"intra FP": "intra", "inter FP": "inter"})


if __name__ == "__main__":
    parser = harness.flags(__doc__, maps=True)
    parser.add_argument("--adults", help="the table of adult trees; --quick needs none")
    arguments = parser.parse_args()
    if arguments.adults:
        adults = mg.read_pattern(arguments.adults, window=scenarios.PLOT, min_count=50)
    elif arguments.quick:
        adults = scenarios.experiment_5(0, scenarios.landscape(None, None), per_model=1).pattern
    else:
        parser.error("give --adults, or --quick for a simulated stand-in")
    components = scenarios.landscape(arguments.soil, arguments.elevation, pca=6)
    with harness.cluster(arguments):
        table = analyse(adults, components, arguments.quick)
    if arguments.out:
        table.to_csv(arguments.out, index=False)
    harness.print_table(table, ("intra", "inter"), PAPER)
