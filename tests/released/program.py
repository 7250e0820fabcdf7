"""A user's program, which touches only public names. Each step returns a result or a table."""

import numpy as np
import pandas as pd

import multigibbs as mg

WINDOW, R = (0, 100, 0, 100), (2, 4, 6)
FOLDED_RULES = ("cv-raw", "cv-inverse", "cv-pearson", "cv-deviance", "aic0.5")
NULLS = ("inhomogeneous", "csr", "toroidal", "labelling")
PATTERN_ATTRIBUTES = ("x", "y", "type_names", "counts", "dropped", "notes", "source", "trace")


def forest():
    """Type b sits beside type a, and c is in clumps."""
    rng = np.random.default_rng(1)
    a = rng.uniform(0, 100, (90, 2))
    b = a[:60] + rng.normal(0, 2, (60, 2))
    c = np.repeat(rng.uniform(0, 100, (30, 2)), 3, axis=0) + rng.normal(0, 2, (90, 2))
    table = pd.DataFrame(np.vstack([a, b, c]).round(2) % 100, columns=["gx", "gy"])
    return mg.read_pattern(table.assign(sp=np.repeat(list("abc"), [90, 60, 90])), window=WINDOW)


def maps():
    y, x = np.indices((10, 10)).reshape(2, -1) * 10 + 5
    cells = pd.DataFrame({"x": x, "y": y, "elev": np.sin(x / 20 + y / 45), "ph": np.cos(y / 15)})
    return mg.read_maps(cells, window=WINDOW, pca=2)


def fit(**choices):
    return lambda: mg.fit(forest(), ranges=(3, 6), covariates=maps(), **choices)


def tests(null, **choices):
    return lambda: mg.envelope_test(forest(), r=R, null=null(), n_sim=39, **choices)


def simulated(simulate, **model):
    return lambda: simulate(window=WINDOW, **model).to_frame().head(8)


GIBBS = {"ranges": 8, "beta": {("a", "b"): 0.8}, "saturation": 1, "sweeps": 5}
STEPS = {
    "fdr": fit(negative_control=True),
    **{rule: fit(select=rule, folds=(2, 1)) for rule in FOLDED_RULES},
    "cv-deviance, refitted": fit(select="cv-deviance", refit=True, negative_control=1),
    "with_rule": lambda: fit(select="cv-raw", folds=(2, 1), refit=True)().with_rule("aic0.5"),
    "spike-slab": fit(select="spike-slab"),
    "spike-slab-mcmc": fit(select="spike-slab-mcmc"),
    "penalty_fraction": fit(penalty_fraction=0.3),
    "unpenalised": fit(penalty_fraction=0),
    "pairs": fit(pairs=[("a", "b")]),
    **{f"null {name}": tests(lambda name=name: name, bandwidth=30) for name in NULLS},
    "null fitted": tests(fit(saturation=1), sweeps=3),
    "pcf": tests(lambda: "csr", statistic="pcf", intervals=[(0, 4), (0, 6)]),
    "k_function": lambda: mg.k_function(forest(), r=R).to_dataframe().reset_index(),
    "pair_correlation": lambda: mg.pair_correlation(forest(), r=R).to_dataframe().reset_index(),
    "read_maps": lambda: maps().to_dataframe().reset_index().iloc[::11],
    "simulate, counts": simulated(mg.simulate, counts={"a": 30, "b": 30}, **GIBBS),
    "simulate, intensity": simulated(mg.simulate, intensity={"a": 0.003, "b": 0.003}, **GIBBS),
    "simulate_poisson": simulated(mg.simulate_poisson, intensity={"a": 0.003}),
    "simulate_thomas": simulated(
        mg.simulate_thomas, parent_intensity={"a": 0.001}, offspring=4, spread=2
    ),
    "simulate_lgcp": simulated(mg.simulate_lgcp, loadings={"a": 1}, scale=20, counts={"a": 30}),
}


def answer(step):
    """Run a step, and return its table and the layout of its result as plain data."""
    found = STEPS[step]()
    if isinstance(found, pd.DataFrame):
        return {"table": found.to_dict("list"), "layout": {}}
    data, pattern = found.dataset, found.pattern
    layout = {
        "variables": {name: " ".join(each.dims) for name, each in data.variables.items()},
        "attributes": list(data.attrs),
        # The digest of a fitted null follows the processor's rounding.
        "settings": {k: "a digest" if k == "model" else repr(v) for k, v in found.settings.items()},
        "pattern": [name for name in PATTERN_ATTRIBUTES if hasattr(pattern, name)],
        "window": [name for name in ("bounds", "area", "polygon") if hasattr(pattern.window, name)],
    }
    return {"table": found.to_frame().to_dict("list"), "layout": layout}
