"""Power, false discoveries and reaches of the fit that is given no ranges, on known answers.

Seeds below 2000 played a part in choosing its constants, so seeds here start there.
"""

from dataclasses import replace

import cases  # also puts the paper's scenarios and harness on the path
import harness
import numpy as np
import scenarios

import multigibbs as mg

FIRST_SEED = 2000
PAPER = (7, 15, 30)
FOOT = 0.3048
HALF_HEIGHT = np.sqrt(2 * np.log(2))  # a bell's reach, in spreads


def discoveries(fit, truth, column="selected"):
    """Return what a fit found between types, and falsely within them."""
    pairs = fit.to_frame()
    between = pairs["type_a"] != pairs["type_b"]
    chosen = pairs[column]
    true = np.array([pair in truth for pair in zip(pairs["type_a"], pairs["type_b"], strict=True)])
    false = (chosen & between & ~true).sum()
    measures = {"false": false, "FDR": false / max((chosen & between).sum(), 1)}
    if (true & between).any():
        measures["power"] = chosen[true & between].mean()
    measures["any false own kind"] = (chosen & ~between & ~true).any()
    return measures


def both_ways(scenario, seed, ranges=None, column="selected"):
    """Fit with no ranges, and with these or else the scenario's own model."""
    models = {"no ranges": {}}
    if ranges or scenario.model:
        models["given"] = {"ranges": ranges} if ranges else scenario.model
    fits = {
        name: harness.fit(replace(scenario, model=model), seed, refit=False)
        for name, model in models.items()
    }
    return fits, {name: discoveries(fit, scenario.truth, column) for name, fit in fits.items()}


def simulated(make):
    return lambda seed, data: both_ways(make(seed), seed)[1]


def real(make, column="selected"):
    """Real species cluster in unknown ways, so no finding about their own kind is false."""

    def measure(seed, data):
        found = both_ways(make(seed, data), seed, column=column)[1]
        for measures in found.values():
            del measures["any false own kind"]
        return found

    return measure


def scale_forest(forest):
    def measure(seed, data):
        scenario, kinds = cases.scale_forest(data[forest], seed)
        fits, found = both_ways(scenario, seed, PAPER)
        for name, fit in fits.items():
            del found[name]["any false own kind"]
            chosen = fit.to_frame().set_index(["type_a", "type_b"])["selected"]
            for kind in dict.fromkeys(kinds.values()):
                found[name][kind] = np.mean([chosen[pair] for pair in kinds if kinds[pair] == kind])
        return found

    return measure


def in_feet(seed, data):
    metres = cases.scale_forest(data["adults"], seed)[0].pattern
    window = np.array(scenarios.PLOT) / FOOT
    feet = mg.Pattern(metres.x / FOOT, metres.y / FOOT, metres.types, window=window)

    one, other = (
        mg.fit(each, seed=seed, refit=False, progress=False).to_frame().query("type_a != type_b")
        for each in (metres, feet)
    )
    differ = one["selected"] != other["selected"]
    measures = {"pairs": one["selected"].sum(), "differ": differ.sum()}
    if differ.any():
        measures["their least q"] = np.minimum(one["q_value"], other["q_value"])[differ].min()
    return {"no ranges": measures}


def reaches(spread):
    def measure(seed, data):
        scenario, heights = cases.bells(seed, spread)
        pairs = harness.fit(scenario, seed).to_frame().set_index(["type_a", "type_b"])
        truth = HALF_HEIGHT * spread
        found = {}
        for pair, height in heights.items():
            row = pairs.loc[pair]
            measures = found[" & ".join(pair)] = {"power": row["selected"]}
            if row["selected"]:
                measures["reach / truth"] = row["reach"] / truth
                measures["covered"] = row["reach_low"] <= truth <= row["reach_high"]
                measures["open end"] = row["reach_low"] == 0 or row["reach_high"] == np.inf
                measures["height / truth"] = row["height"] / height
                measures["mixed"] = row["sign"] == "mixed"
        return found

    return measure


def called_mixed(make):
    def measure(seed, data):
        scenario = make(seed)
        fit = harness.fit(scenario, seed)
        signs = fit.to_frame().set_index(["type_a", "type_b"])["sign"]
        mixed = np.mean([signs[pair] == "mixed" for pair in scenario.truth])
        return {"no ranges": discoveries(fit, scenario.truth) | {"mixed": mixed}}

    return measure


def shifted(forest):
    return real(lambda seed, data: cases.shifted_in_its_box(data[forest], seed))


# By case: from a seed and the data to each method's measures, and the number of seeds.
CASES = {
    "adults, scale forest": (scale_forest("adults"), 20),
    "census, scale forest": (scale_forest("census"), 5),
    "adults, shifted": (shifted("adults"), 40),
    "scbi, shifted": (shifted("scbi"), 200),
    "census, shifted": (shifted("census"), 30),
    "adults, gaps": (
        real(lambda seed, data: cases.gap_forest(data["adults"], seed)[0], "specific"),
        20,
    ),
    "adults, in feet": (in_feet, 5),
    "clumps": (simulated(lambda seed: cases.clumps(seed, 20, 3)), 40),
    "Poisson types": (simulated(lambda seed: cases.own_kind(seed, 0)), 100),
    "chains": (simulated(cases.chains), 100),
    "Experiment 1": (simulated(scenarios.experiment_1), 400),
    "Experiment 2": (simulated(lambda seed: scenarios.experiment_2(seed, 50)), 100),
    "near and far": (called_mixed(cases.near_and_far), 40),
    "sharp steps": (called_mixed(cases.sharp_steps), 100),
    **{f"bells of {spread} m": (reaches(spread), 60) for spread in (1.5, 3, 6)},
}


def replicate(case, seed, data):
    found = CASES[case][0](seed, data)
    return [
        (method, name, float(value))
        for method, measures in found.items()
        for name, value in measures.items()
    ]


if __name__ == "__main__":
    table = cases.run(__doc__, replicate, {case: n for case, (_, n) in CASES.items()}, FIRST_SEED)
    bells = table[table["case"].str.startswith("bells")]
    if len(bells):
        print(bells.groupby(["case", "measure"])["value"].agg(["median", "mean", "size"]).round(3))
