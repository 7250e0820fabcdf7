"""How often envelope tests reject at 0.05 when their null hypothesis is true, and their power."""

import cases  # also puts the paper's scenarios and harness on the path
import harness
import numpy as np
import shapely
import xarray as xr
from scenarios import PLOT

import multigibbs as mg

WINDOW = (0, 500, 0, 250)
R = np.arange(1, 61) / 2
FIRST_SEED = 1000
POLYGON = shapely.Polygon(
    [(0, 0), (500, 0), (500, 130), (330, 150), (300, 250), (60, 250)],
    [[(150, 90), (210, 100), (180, 150)]],
)
COUNTS = dict.fromkeys("abcdefgh", 150)
# Disjoint pairs, so that the tests of one pattern are independent.
PAIRS = [("a", "b"), ("c", "d"), ("e", "f"), ("g", "g"), ("h", "h")]
ESTIMATED = [("inhomogeneous", 30), ("inhomogeneous", 90)]
LOCAL = [("local", 30), ("local", 30, 0.25), ("local", 60), ("local", 60, 0.25)]
EVERY = [("csr", None), ("toroidal", None), ("labelling", None), *ESTIMATED, *LOCAL]


def uniform(seed):
    return mg.simulate_poisson(window=WINDOW, counts=COUNTS, seed=seed)


def habitat(seed, window=WINDOW, counts=COUNTS):
    x, y = np.arange(5, 500, 10), np.arange(5, 250, 10)
    hills = xr.DataArray(np.sin(x / 60) + np.cos(y[:, None] / 50), {"y": y, "x": x}, name="hills")
    effects = {name: {"hills": 0.7} for name in counts}
    return mg.simulate_poisson(
        window=window, counts=counts, covariates=hills, effects=effects, seed=seed
    )


def clumps(seed, shuffled):
    rng = np.random.default_rng(seed)
    size = np.array(WINDOW[1::2])
    types = np.repeat(list(COUNTS), 150)
    xy = (np.repeat(rng.random((240, 2)) * size, 5, axis=0) + rng.normal(0, 8, (1200, 2))) % size
    return mg.Pattern(*xy.T, rng.permutation(types) if shuffled else types, window=WINDOW)


def linked(pattern, seed):
    """Move a tenth of each simulated type to other points of its fixed type, give or take 3 m."""
    rng = np.random.default_rng([9, seed])
    xy = np.column_stack([pattern.x, pattern.y])
    for pair in PAIRS:
        hosts, guests = (np.flatnonzero(pattern.types == name) for name in pair)
        moved = rng.choice(guests, len(guests) // 10, replace=False)
        xy[moved] = xy[rng.choice(np.setdiff1d(hosts, moved), len(moved))]
        xy[moved] += rng.normal(0, 3, (len(moved), 2))
    return mg.Pattern(*(xy % pattern.window.bounds[1::2]).T, pattern.types, window=pattern.window)


def species(adults, seed):
    """Eight of BCI's species of 50 stems or more, each shifted round the torus."""
    forest = cases.shifted(adults, seed, None).pattern
    common = np.array(forest.type_names)[forest.counts >= 50]
    names = dict(zip(np.random.default_rng(seed).choice(common, 8, False), COUNTS, strict=True))
    points = forest.to_frame().assign(type=lambda table: table["type"].map(names)).dropna()
    return mg.Pattern(points["x"], points["y"], points["type"], window=PLOT)


# By case: how to make it from a seed and BCI's adults, and the nulls to try, each with its
# bandwidth and any resolution.
CASES = {
    "uniform": (lambda seed, _: uniform(seed), [("csr", None), *LOCAL]),
    "clumps": (lambda seed, _: clumps(seed, False), [("toroidal", None), *LOCAL]),
    "clumps, labels shuffled": (lambda seed, _: clumps(seed, True), [("labelling", None)]),
    "habitat": (lambda seed, _: habitat(seed), ESTIMATED + LOCAL),
    "habitat, polygon": (lambda seed, _: habitat(seed, POLYGON), LOCAL[:2]),
    "habitat, 1,500 points": (
        lambda seed, _: habitat(seed, counts=dict.fromkeys(COUNTS, 1500)),
        [ESTIMATED[0], ("local", 15), *LOCAL[:2]],
    ),
    "BCI shifted": (lambda seed, adults: species(adults, seed), [ESTIMATED[0], *LOCAL]),
    "power, uniform": (lambda seed, _: linked(uniform(seed), seed), EVERY),
    "power, BCI": (lambda seed, adults: linked(species(adults, seed), seed), EVERY[1:2] + LOCAL),
}


def replicate(case, seed, shared):
    adults, n_sim, only = shared
    make, nulls = CASES[case]
    pattern = make(seed, adults)
    rows = []
    for null in (each for each in nulls if each[0].startswith(only)):
        choices = dict(zip(("null", "bandwidth", "resolution"), null, strict=False))
        choices |= {"n_sim": n_sim, "seed": seed}
        name = " ".join(str(each) for each in null if each)
        data = mg.envelope_test(pattern, r=R, pairs=PAIRS, progress=False, **choices).dataset
        for test in ("rank", "studentised"):
            for (fixed, simulated), p in zip(PAIRS, data[f"p_{test}"].values[0], strict=True):
                if not np.isnan(p):
                    kind = "within" if fixed == simulated else "between"
                    rows.append((name, f"{kind}, {test}", float(p <= 0.05)))
    return rows


if __name__ == "__main__":
    parser = harness.flags(__doc__, replicates=300)
    parser.add_argument("--adults", help="BCI's adults; without it, those cases are left out")
    parser.add_argument("--only", nargs="+", default=[""], help="cases that start with these words")
    parser.add_argument("--null", default="", help="only this null")
    parser.add_argument("--n-sim", type=int, default=99)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    adults = arguments.adults and mg.read_pattern(arguments.adults, window=PLOT)
    count = 2 if arguments.quick else arguments.replicates
    seeds = {
        case: range(arguments.first_seed, arguments.first_seed + count)
        for case in CASES
        if case.startswith(tuple(arguments.only)) and (adults or "BCI" not in case)
    }
    shared = (adults, arguments.n_sim, arguments.null)
    harness.print_means(harness.run_replicates(replicate, seeds, arguments, shared))
