"""How often envelope tests reject at 0.05 when their null hypothesis is true."""

import warnings

import numpy as np
import xarray as xr

import multigibbs as mg

WINDOW, R, SEEDS = (0, 500, 0, 250), np.arange(1, 61) / 2, range(1000, 1150)
COUNTS = dict.fromkeys("abcdefgh", 150)
# Disjoint pairs, so that the tests of one pattern are independent.
PAIRS = [("a", "b"), ("c", "d"), ("e", "f"), ("g", "g"), ("h", "h")]


def forest(null, seed):
    rng = np.random.default_rng(seed)
    if null == "csr":
        return mg.simulate_poisson(window=WINDOW, counts=COUNTS, seed=seed)
    if null == "inhomogeneous":
        x, y = np.arange(5, 500, 10), np.arange(5, 250, 10)
        hills = xr.DataArray(
            np.sin(x / 60) + np.cos(y[:, None] / 50), {"y": y, "x": x}, name="hills"
        )
        effects = {name: {"hills": 0.7} for name in COUNTS}
        return mg.simulate_poisson(
            window=WINDOW, counts=COUNTS, covariates=hills, effects=effects, seed=seed
        )
    size, types = np.array(WINDOW[1::2]), np.repeat(list(COUNTS), 150)
    xy = (np.repeat(rng.random((240, 2)) * size, 5, axis=0) + rng.normal(0, 8, (1200, 2))) % size
    return mg.Pattern(
        *xy.T, rng.permutation(types) if null == "labelling" else types, window=WINDOW
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", mg.MultigibbsWarning)
    exact = [{"null": null} for null in ("csr", "toroidal", "labelling")]
    estimated = [{"null": "inhomogeneous", "bandwidth": width} for width in (30, 90)]
    for choice in exact + estimated:
        null = choice["null"]
        common = {"r": R, "n_sim": 99, "pairs": PAIRS, "progress": False, **choice}
        runs = [mg.envelope_test(forest(null, seed), seed=seed, **common).dataset for seed in SEEDS]
        for test in ("p_rank", "p_studentised"):
            p_values = np.array([run[test].values[0] for run in runs])
            for kind, some in (("inter", p_values[:, :3]), ("intra", p_values[:, 3:])):
                if not np.isnan(some).any():
                    error = np.sqrt(0.05 * 0.95 / some.size)
                    print(
                        f"{choice} {test} {kind}: {(some <= 0.05).mean():.3f} (0.05 ± {error:.3f})"
                    )
