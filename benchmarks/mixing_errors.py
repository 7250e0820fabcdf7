"""The mixing model's error rates and power on the positions of real cells, beside squidpy's."""

import numpy as np
import pandas as pd
import tissue
from scipy.special import ndtr

import multigibbs as mg
from multigibbs.statistics.multiplicity import adjust_within_and_between

LEVEL = 0.10
OWN_KIND = (0.2, 0.03)
CHAIN = ((0, 1, 0.4), (1, 2, 0.4), (3, 4, -0.4))  # places among the six commonest types
PREFERENCE = 2.0  # in log odds: half the types favour a compartment, and half shun it


def planted_pairs(image, rng):
    common = np.array(image.type_names)[np.argsort(-image.counts, kind="stable")[:6]]
    common = rng.permutation(common).tolist()
    beta = {(name, name): OWN_KIND for name in image.type_names}
    return beta | {(common[a], common[b]): (size, 0) for a, b, size in CHAIN if b < len(common)}


def shuffled(image, ranges, rng, seed):
    return mg.Pattern(image.x, image.y, rng.permutation(image.types)), {}


def planted(image, ranges, rng, seed):
    beta = planted_pairs(image, rng)
    return mg.simulate_mixing(image, ranges=ranges, beta=beta, seed=seed), beta


def compartments(image, ranges, rng, seed):
    """The same pairs, in an image whose central disc has another mixture than the rest."""
    radius = np.hypot(image.x - np.median(image.x), image.y - np.median(image.y))
    region = np.where(radius < np.quantile(radius, 0.4), "inner", "outer")
    image = mg.Pattern(image.x, image.y, image.types, columns={"region": region})
    signs = rng.permutation(len(image.type_names)) % 2 * 2 - 1
    effects = {
        n: {"region=inner": PREFERENCE * s} for n, s in zip(image.type_names, signs, strict=True)
    }
    model = {"beta": planted_pairs(image, rng), "covariates": ["region"], "effects": effects}
    return mg.simulate_mixing(image, ranges=ranges, seed=seed, **model), model["beta"]


def squidpy_choice(scores, pattern):
    """Its z-scores as normal p-values, adjusted as ours are and over the same types."""
    i, j = np.triu_indices(len(scores))
    enough = np.minimum(pattern.counts[i], pattern.counts[j]) >= 10
    p_values = np.where(enough, 2 * ndtr(-np.abs(scores[i, j])), np.nan)
    return adjust_within_and_between(p_values, i == j) <= LEVEL


def tally(chosen, truth, within):
    chosen = np.asarray(chosen)
    true = truth != 0
    found, false = (chosen & ~within).sum(), (chosen & ~true & ~within).sum()
    return {
        "any between": found > 0,
        "any within": (chosen & within).any(),
        "false": false,
        "FDR": false / max(found, 1),
        "power": chosen[true & ~within].mean() if true.any() else np.nan,
    }


def run_case(make, images, first_seed, peer):
    seeds = range(first_seed, first_seed + len(images))
    made = [
        make(image, ranges, np.random.default_rng(seed), seed)
        for seed, (_, image, ranges) in zip(seeds, images, strict=True)
    ]
    patterns, radii = [pattern for pattern, _ in made], [ranges[0] for *_, ranges in images]
    scores = tissue.squidpy_scores(peer, patterns, radii)[0] if peer else None
    rows = []
    covered = []
    for n, ((study, _, ranges), (pattern, beta)) in enumerate(zip(images, made, strict=True)):
        result = mg.fit_mixing(pattern, ranges=ranges, progress=False)
        pairs = result.to_frame()
        ends = list(zip(pairs["type_a"], pairs["type_b"], strict=True))
        truth = np.array([beta.get(end, beta.get(end[::-1], (0,)))[0] for end in ends])
        within = (pairs["type_a"] == pairs["type_b"]).to_numpy()
        choices = {
            "selected": pairs["selected"],
            "specific": pairs["specific"],
            "enrichment": pairs["q_enrichment"] <= LEVEL,
        }
        if len(pattern.columns.columns):
            fit = mg.fit_mixing(pattern, ranges=ranges, covariates=["region"], progress=False)
            pairs = fit.to_frame()
            choices["selected, given the region"] = pairs["selected"]
            choices["specific, given the region"] = pairs["specific"]
        if scores:
            choices["squidpy"] = squidpy_choice(scores[n], pattern)
        image = {"study": study, "any niche": len(result.niches()) > 0}
        rows += [{"method": m, **image, **tally(c, truth, within)} for m, c in choices.items()]
        holds = ((pairs["low_1"] <= truth) & (truth <= pairs["high_1"]))[pairs["status"] == "ok"]
        kinds = np.where(within, "within", np.where(truth != 0, "planted", "ordinary"))
        covered.append(pd.DataFrame({"holds": holds, "kind": kinds[holds.index]}))
    return pd.DataFrame(rows), pd.concat(covered).groupby("kind")["holds"].mean()


def main():
    parser = tissue.flags(__doc__)
    parser.add_argument("--peer", help="the Python of an environment that has squidpy")
    parser.add_argument("--images", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1000)
    given = parser.parse_args()
    images = list(tissue.some_images(given.tissue, given.images, given.seed))
    for make in (shuffled, planted, compartments):
        rows, coverage = run_case(make, images, given.seed, given.peer)
        overall = rows.drop(columns="study").groupby("method", sort=False).agg(["mean", "sem"])
        by_study = rows.groupby(["method", "study"], sort=False).mean()
        print(f"\n{make.__name__}, {len(images)} images", overall.round(3).to_string(), sep="\n")
        print(by_study.round(3).to_string())
        print("95% intervals of the first ring that hold the truth:", coverage.round(3).to_dict())


if __name__ == "__main__":
    main()
