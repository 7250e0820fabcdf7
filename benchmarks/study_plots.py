"""The Gibbs model over several plots: BCI's adults cut into eight, and many small random plots."""

import tempfile

import cases
import measure
import numpy as np
import pandas as pd
from study_errors import chosen_in, tally

import multigibbs as mg

SIDE = 250
RANGES = (7, 15)
SMALL_PLOT = (0, 100, 0, 50)
SMALL_PLOTS = 20
SMALL_TYPES = 40


def cut_up(forest):
    table = forest.to_frame()
    plots = {}
    for (x, y), rows in table.groupby([table["x"] // SIDE * SIDE, table["y"] // SIDE * SIDE]):
        window = (x, x + SIDE, y, y + SIDE)
        plots[f"{x:g} {y:g}"] = mg.Pattern(rows["x"], rows["y"], rows["type"], window=window)
    return mg.Study(plots)


def small_plots(seed):
    """Independent types of 1 to 60 points a plot, none of which interacts even with itself."""
    rng = np.random.default_rng(seed)
    plots = {}
    for number in range(SMALL_PLOTS):
        counts = dict(enumerate(1 + rng.poisson(np.geomspace(1, 60, SMALL_TYPES))))
        draw = int(rng.integers(2**31))
        counts = {f"t{code}": int(count) for code, count in counts.items()}
        plots[number] = mg.simulate_poisson(window=SMALL_PLOT, counts=counts, seed=draw)
    return mg.Study(plots)


def rows_of(case, study, truth, seed, folder, ranges):
    for pooled in (True, False):
        model = {"model": "gibbs", "ranges": ranges, "seed": seed, "progress": False}
        pairs = mg.fit_study(
            study, pooled=pooled, store=folder, overwrite=pooled, **model
        ).to_frame()
        chosen = chosen_in(pairs)
        within = pairs["type_a"] == pairs["type_b"]
        row = tally(chosen, truth) if truth else {"any between": bool(chosen), "false": len(chosen)}
        if case == "small plots":
            row["any within"] = pairs["selected"][within].any()
        yield {"case": case, "question": "pooled" if pooled else "across units", **row}


def main():
    parser = measure.flags(__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--no-ranges", action="store_true", help="let each study choose a ladder")
    given = parser.parse_args()
    ranges = None if given.no_ranges else RANGES
    forest = measure.forest(given.bci)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(given.seed, given.seed + given.seeds):
            for case, planted in (("planted", 20), ("shifted", 0)):
                made = cases.shifted(forest, seed, RANGES, planted)
                rows += rows_of(case, cut_up(made.pattern), made.truth, seed, folder, ranges)
            rows += rows_of("small plots", small_plots(seed), set(), seed, folder, ranges)
    table = pd.DataFrame(rows).set_index(["case", "question"]).astype(float)
    print(table.groupby(level=[0, 1], sort=False).agg(["mean", "sem"]).round(3).to_string())


if __name__ == "__main__":
    main()
