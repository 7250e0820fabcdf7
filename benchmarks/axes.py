"""How well the default fit tells unmapped habitat from links between pairs, on known answers.

The axes' constants were chosen on seeds below 100, so seeds here start at 1000.
"""

from dataclasses import replace

import cases  # also puts the paper's scenarios and harness on the path
import harness
import numpy as np
import scenarios
from scipy.special import comb
from scipy.stats import spearmanr
from scipy.stats.contingency import crosstab

import multigibbs as mg

FIRST_SEED = 1000
SHORT = (7, 15)
LONG = (7, 15, 30)
BLOCKS = [(correlation, n) for correlation in (0.8, 0.6) for n in (100, 50)]


def gaps(forest, ranges=SHORT, **habitat):
    def make(seed, data):
        scenario, hidden = cases.gap_forest(data[forest], seed, **habitat)
        return replace(scenario, model={"ranges": ranges}), hidden

    return make


def apart(forest, ranges=SHORT, planted=0):
    return lambda seed, data: (cases.shifted(data[forest], seed, ranges, planted), None)


def blocks(correlation, n, shifted=False):
    def make(seed, data):
        scenario = scenarios.experiment_3(seed, correlation, n)
        if not shifted:
            return scenario, np.arange(24) // 8
        points = scenario.pattern
        rng = np.random.default_rng([11, seed])
        xy = (np.column_stack([points.x, points.y]) + 10 * rng.random((24, 2))[points.codes]) % 10
        moved = mg.Pattern(*xy.T, points.types, window=scenarios.SQUARE)
        return replace(scenario, pattern=moved, truth=set()), None

    return make


# By case: from a seed and the data to a scenario and what is hidden in it, and the number of seeds.
CASES = {
    "adults, gaps": (gaps("adults"), 20),
    "adults, two habitats": (gaps("adults", habitats=2), 20),
    "adults, 30 m habitat": (gaps("adults", width=30), 20),
    "adults, 30 m habitat, 36 m moves": (gaps("adults", width=30, step=36), 20),
    "adults, gaps, 3 ranges": (gaps("adults", LONG), 20),
    "adults, shifted": (apart("adults"), 40),
    "adults, shifted, 3 ranges": (apart("adults", LONG), 20),
    "adults, planted": (apart("adults", planted=20), 40),
    "census, gaps": (gaps("census"), 10),
    "census, shifted": (apart("census"), 20),
    **{f"Experiment 3, {c}, n = {n}": (blocks(c, n), 50) for c, n in BLOCKS},
    **{f"Experiment 3, {c}, n = {n}, shifted": (blocks(c, n, True), 50) for c, n in BLOCKS},
    "soil, unmapped": (lambda seed, data: (cases.own_kind(seed, 0, data["pca"]), None), 20),
    "chains": (lambda seed, data: (cases.chains(seed), None), 50),
}


def pair_measures(fit, truth):
    pairs = fit.to_frame()
    measures = {"specific = selected": pairs["specific"].equals(pairs["selected"])}
    pairs = pairs[pairs["type_a"] != pairs["type_b"]]
    true = np.array([pair in truth for pair in zip(pairs["type_a"], pairs["type_b"], strict=True)])
    for column in ("selected", "specific"):
        false = (pairs[column] & ~true).sum()
        measures[f"{column}: false"] = false
        measures[f"{column}: FDR"] = false / max(pairs[column].sum(), 1)
        if true.any():
            measures[f"{column}: power"] = pairs[column][true].mean()
    return measures


def habitat_measures(fit, habitat):
    """Compare the first axis with the nearest habitat, and each habitat with all the axes.

    Two equally strong habitats fix only the plane of two axes. A run with no axis counts as 0.
    """
    loadings = fit.axes().drop(columns="guild").to_numpy()
    maps = fit.axis_maps()
    names = ("first axis", "first map", "all axes", "all maps")
    if not len(maps):
        return dict.fromkeys(names, 0)
    tested = ~np.isnan(loadings[:, 0])
    cells = np.ix_(maps["x"].values.astype(int), maps["y"].values.astype(int))
    found = loadings[tested], maps.transpose("x", "y", "axis").values.reshape(-1, len(maps))
    first = []
    every = []
    for taste, field in zip(habitat.tastes.T, habitat.fields, strict=True):
        truths = taste[tested], field[cells].ravel()
        mixes = (each @ np.linalg.lstsq(each, t)[0] for each, t in zip(found, truths, strict=True))
        first.append(agreement(truths, *(each[:, 0] for each in found)))
        every.append(agreement(truths, *mixes))
    return dict(zip(names, [*max(first), *np.mean(every, axis=0)], strict=True))


def agreement(truths, loading, layer):
    return abs(spearmanr(loading, truths[0])[0]), abs(np.corrcoef(layer, truths[1])[0, 1])


def adjusted_rand(guilds, blocks):
    """A type in no guild counts as a group of its own, so a run with no axis scores 0."""
    groups = np.where(guilds.isna(), -1 - np.arange(len(guilds)), guilds.fillna(0).to_numpy(int))
    table = crosstab(groups, blocks).count
    both, one, other = (comb(each, 2).sum() for each in (table, table.sum(0), table.sum(1)))
    chance = one * other / comb(len(groups), 2)
    return (both - chance) / ((one + other) / 2 - chance)


def replicate(case, seed, data):
    scenario, hidden = CASES[case][0](seed, data)
    fit = harness.fit(scenario, seed, refit=False)
    count = len(fit.axis_maps())
    guilds = fit.axes()["guild"]
    measures = {"any axis": count > 0, "axes": count, "guilds": guilds.nunique()}
    measures |= pair_measures(fit, scenario.truth)
    if isinstance(hidden, cases.Habitat):
        measures |= habitat_measures(fit, hidden)
    elif hidden is not None:
        measures["adjusted Rand"] = adjusted_rand(guilds, hidden)
    return [("fdr", name, float(value)) for name, value in measures.items()]


if __name__ == "__main__":
    cases.run(__doc__, replicate, {case: n for case, (_, n) in CASES.items()}, FIRST_SEED)
