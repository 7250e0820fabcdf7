"""Power and false discoveries of every rule, and the coverage of intervals, on known answers.

The default rule's constants were chosen on seeds below 100, so seeds here start at 1000.
"""

import cases  # also puts the paper's scenarios and harness on the path
import harness
import numpy as np
import scenarios
import xarray as xr

import multigibbs as mg

FIRST_SEED = 1000
SHORT = (7, 15)
LONG = (7, 15, 30)
# By case: how to make it from a seed and the data, seeds for "fdr", and seeds for the others.
CASES = {
    "Experiment 1": (lambda seed, data: scenarios.experiment_1(seed), 50, 20),
    "Experiment 2, n = 50": (lambda seed, data: scenarios.experiment_2(seed, 50), 50, 20),
    "Experiment 3": (lambda seed, data: scenarios.experiment_3(seed, 0.6, 50), 20, 20),
    "Experiment 4": (
        lambda seed, data: scenarios.experiment_4(seed, 10, data["pca"], True),
        50,
        20,
    ),
    "Experiment 5": (lambda seed, data: scenarios.experiment_5(seed, data["maps"]), 20, 2),
    "chains": (lambda seed, data: cases.chains(seed), 50, 20),
    "clumps": (lambda seed, data: cases.clumps(seed, 20, 3), 20, 2),
    "adults shifted": (lambda seed, data: cases.shifted(data["adults"], seed, SHORT), 20, 3),
    "adults shifted, 3 ranges, maps": (
        lambda seed, data: cases.shifted(data["adults"], seed, LONG, 0, data["pca"]),
        20,
        0,
    ),
    "adults planted": (lambda seed, data: cases.shifted(data["adults"], seed, SHORT, 20), 30, 3),
    "census shifted": (lambda seed, data: cases.shifted(data["census"], seed, SHORT), 5, 0),
    "census shifted, 3 ranges": (
        lambda seed, data: cases.shifted(data["census"], seed, LONG),
        5,
        0,
    ),
    "census planted, 3 ranges": (
        lambda seed, data: cases.shifted(data["census"], seed, LONG, 20),
        5,
        0,
    ),
    **{
        f"own kind, {clustered} cluster, {habitat} habitat": (
            lambda seed, data, clustered=clustered, habitat=habitat: cases.own_kind(
                seed, clustered, None if habitat == "no" else data["pca"], habitat == "mapped"
            ),
            40,
            0,
        )
        for clustered in (0, 10)
        for habitat in ("no", "mapped", "unmapped")
    },
}
COVERAGE_SEEDS = 400
COVERAGE_OFFSET = 1000  # the intervals were developed on seeds below 2000


def discoveries(rule, result, truth, own_kind_known):
    pairs = result.to_frame()
    inter = pairs["type_a"] != pairs["type_b"]
    chosen = pairs["selected"]
    true = np.array([pair in truth for pair in zip(pairs["type_a"], pairs["type_b"], strict=True)])
    false = (chosen & inter & ~true).sum()
    measures = {"false pairs": false, "FDR": false / max((chosen & inter).sum(), 1)}
    for name, members in (("power", true & inter), ("intra power", true & ~inter)):
        if members.any():
            measures[name] = chosen[members].mean()
    if own_kind_known:
        false = (chosen & ~inter & ~true).sum()
        measures |= {"intra false": false, "intra FDR": false / max((chosen & ~inter).sum(), 1)}
    if rule == "fdr":
        measures["warned"] = any("correlation ranges" in note for note in result.notes)
    return [(rule, name, float(value)) for name, value in measures.items()]


def coverage(seed):
    """Fit the true pairs of a Gibbs pattern with a trend, and see which intervals hold."""
    centres = np.arange(0.25, 20, 0.5)
    wave = np.sin(centres / 2) + np.cos(centres[:, None] / 3)
    model = {"ranges": (0.2, 0.4), "saturation": 2}
    model["covariates"] = xr.Dataset({"soil": (("y", "x"), wave)}, {"x": centres, "y": centres})
    beta = {
        ("a", "a"): (-0.8, 0.2),
        ("a", "b"): (0.5, 0.2),
        ("b", "c"): (-0.6, -0.2),
        ("d", "d"): (0.5, 0.15),
    }
    slopes = {"a": 0.3, "b": -0.3, "c": 0.0, "d": 0.2}
    pattern = mg.simulate(
        window=(0, 20, 0, 20),
        intensity={"a": 0.7, "b": 0.8, "c": 1.5, "d": 0.4},
        beta=beta,
        effects={name: {"soil": slope} for name, slope in slopes.items()},
        seed=seed,
        **model,
    )
    data = mg.fit(pattern, pairs=list(beta), seed=seed, **model).dataset
    chosen = data.isel(pair=data["selected"].values)
    soil = data.sel(term="soil")
    truth, effects = np.array(list(beta.values())), np.array(list(slopes.values()))
    held = (chosen["beta_low"].values <= truth) & (truth <= chosen["beta_high"].values)
    intra = (chosen["type_a"] == chosen["type_b"]).values
    return [
        ("95% intervals", "intra-type", held[intra].mean()),
        ("95% intervals", "inter-type", held[~intra].mean()),
        (
            "95% intervals",
            "effects",
            float(((soil["effect_low"] <= effects) & (effects <= soil["effect_high"])).mean()),
        ),
    ]


def replicate(case, seed, data):
    if case == "coverage":
        return coverage(seed + COVERAGE_OFFSET)
    make, _, others = CASES[case]
    scenario = make(seed, data)
    fits = {"fdr": harness.fit(scenario, seed, refit=False)}
    if seed - FIRST_SEED < others:
        folded = harness.fit(scenario, seed, select="cv-inverse", folds=scenario.folds)
        fits |= {rule: folded.with_rule(rule) for rule in folded.dataset["rule"].values}
        fits["spike-slab"] = harness.fit(scenario, seed, select="spike-slab")
        if case == "Experiment 1":
            fits["spike-slab-mcmc"] = harness.fit(scenario, seed, select="spike-slab-mcmc")
    simulated = not case.startswith(("adults", "census"))  # real species cluster in unknown ways
    return [
        row
        for rule, fit in fits.items()
        for row in discoveries(rule, fit, scenario.truth, simulated)
    ]


if __name__ == "__main__":
    counts = {case: seeds for case, (_, seeds, _) in CASES.items()}
    cases.run(__doc__, replicate, {**counts, "coverage": COVERAGE_SEEDS}, FIRST_SEED)
