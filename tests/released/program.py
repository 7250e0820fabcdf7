"""A user's program, which touches only public names. Each step returns a result or a table."""

from contextlib import suppress
from functools import cache

import numpy as np
import pandas as pd

import multigibbs as mg

WINDOW = (0, 100, 0, 100)
R = (2, 4, 6)
FOLDED_RULES = ("cv-raw", "cv-inverse", "cv-pearson", "cv-deviance", "aic0.5")
NULLS = ("inhomogeneous", "csr", "toroidal", "labelling")
SHARED_ATTRIBUTES = ("type_names", "counts", "dropped", "notes", "source")
PATTERN_ATTRIBUTES = ("x", "y", *SHARED_ATTRIBUTES, "trace", "z", "columns")
STUDY_ATTRIBUTES = ("patterns", "facts", "unit", "group", "left_out", *SHARED_ATTRIBUTES)
# Tables that only some results give.
FURTHER_TABLES = ("axes", "differences", "by_unit", "negative_control")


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


def patchy_forest():
    """Types a to c seek patches that nobody mapped, and d to f shun them. Only h sits beside g."""
    rng = np.random.default_rng(2)
    places = []
    for taste in (2, 2, 2, -2, -2, -2, 0, 0):
        x, y = rng.uniform(0, 100, (2, 2000)).round(2)
        liking = taste * np.sin(x / 3) * np.cos(y / 3) + rng.gumbel(size=2000)
        places.append(np.column_stack([x, y])[np.argsort(-liking)[:150]])
    places[7][:50] = (places[6][:50] + rng.normal(0, 1, (50, 2))).round(2) % 100
    return mg.Pattern(*np.vstack(places).T, np.repeat(list("abcdefgh"), 150), window=WINDOW)


def table_of_images(count):
    """Two images of each patient. Some of b sits beside a, and more of it in the later half."""
    rng = np.random.default_rng(3)
    images = []
    for n in range(count):
        is_treated = n >= count // 2
        beside = 40 if is_treated else 10
        xy = rng.uniform(0, 100, (4, 60, 2))
        xy[1, :beside] = xy[0, :beside] + rng.normal(0, 1.5, (beside, 2))
        image = pd.DataFrame(xy.reshape(-1, 2).round(2) % 100, columns=["x", "y"])
        image["type"] = np.repeat(list("abcd"), 60)
        image["region"] = np.where(image["x"] < 50, "left", "right")
        image["image"] = f"image {n}"
        image["patient"] = f"patient {n // 2}"
        image["arm"] = "treated" if is_treated else "control"
        images.append(image)
    return pd.concat(images, ignore_index=True)


def study(count, **roles):
    return mg.read_study(table_of_images(count), sample="image", window=WINDOW, **roles)


def fit(**choices):
    return lambda: mg.fit(forest(), ranges=(3, 6), covariates=maps(), **choices)


def tests(null, **choices):
    return lambda: mg.envelope_test(forest(), r=R, null=null(), n_sim=39, **choices)


def local_tests(**running):
    choices = {"null": "local", "bandwidth": 20, "n_sim": 199, "stop_early": True}
    return mg.envelope_test(forest(), r=R, **choices, **running)


def fit_with_axes(**running):
    return mg.fit(patchy_forest(), ranges=(2, 4), **running)


def mixing(**running):
    cells = mg.read_pattern(table_of_images(1), window=WINDOW, keep=["region"])
    return mg.fit_mixing(cells, covariates=["region"], negative_control=1, **running)


def mixing_study(**running):
    trial = study(12, unit="patient", group="arm")
    return mg.fit_study(trial, ranges=4, negative_control=1, **running)


def gibbs_study(**running):
    return mg.fit_study(study(2), model="gibbs", ranges=(3, 6), **running)


def simulated(simulate, **model):
    return lambda: simulate(window=WINDOW, **model).to_frame().head(8)


GIBBS = {"ranges": 8, "beta": {("a", "b"): 0.8}, "saturation": 1, "sweeps": 5}
# These take a store, and a release's record keeps the ones that it wrote.
STORED_STEPS = {
    "axes": fit_with_axes,
    "null local": local_tests,
    "mixing": mixing,
    "mixing study": mixing_study,
    "gibbs study": gibbs_study,
}
STEPS = {
    **STORED_STEPS,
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
    "simulate_mixing": lambda: (
        mg.simulate_mixing(forest(), ranges=5, beta={("a", "c"): 0.3}, sweeps=5).to_frame().head(30)
    ),
    "simulate_lgcp": simulated(mg.simulate_lgcp, loadings={"a": 1}, scale=20, counts={"a": 30}),
}


@cache
def result(step):
    """Run a step once, for every test that only reads what it found."""
    return STEPS[step]()


def answer(found):
    """Return the tables and the layout of what a step found, as plain data."""
    if isinstance(found, pd.DataFrame):
        return {"table": found.to_dict("list"), "layout": {}}
    return {
        "table": found.to_frame().to_dict("list"),
        "further tables": _further_tables(found),
        "layout": _layout(found),
    }


def _further_tables(result):
    tables = {}
    for name in FURTHER_TABLES:
        if hasattr(result, name):
            with suppress(mg.InputError):  # this run has none, and says so
                table = getattr(result, name)().reset_index()
                tables[name] = table.astype(object).where(table.notna(), np.nan).to_dict("list")
    return tables


def _layout(result):
    data = result.dataset
    layout = {
        "variables": {name: " ".join(each.dims) for name, each in data.variables.items()},
        "attributes": list(data.attrs),
        # The digest of a fitted null follows the processor's rounding.
        "settings": {
            k: "a digest" if k == "model" else repr(v) for k, v in result.settings.items()
        },
    }
    if hasattr(result, "pattern"):
        layout["pattern"] = _among(PATTERN_ATTRIBUTES, result.pattern)
        layout["window"] = _among(("bounds", "area", "polygon"), result.pattern.window)
    else:
        layout["study"] = _among(STUDY_ATTRIBUTES, study(1))
    return layout


def _among(attributes, holder):
    return [name for name in attributes if hasattr(holder, name)]
