"""A study's error rates and power on real cells' positions, beside squidpy's with a t-test."""

import numpy as np
import pandas as pd
import tissue
from scipy import stats

import multigibbs as mg
from multigibbs.statistics.multiplicity import adjust_within_and_between

LEVEL = 0.10
BY_RING = np.array([1, 0.15])
BETWEEN_PATIENTS = 0.06
# Places among the nine commonest types, in random order.
IN_ALL = ((0, 1, 0.2), (1, 2, 0.2), (3, 4, -0.2))
IN_ONE_GROUP = ((5, 6, 0.25), (7, 8, -0.25))
FEW_UNITS = 4
DRAWS = 3


def planted(study, ranges, seed):
    """Return the study with new types, and its true pairs and differences. Groups take turns."""
    rng = np.random.default_rng(seed)
    names = np.array(study.type_names)
    common = rng.permutation(names[np.argsort(-study.counts, kind="stable")[:9]]).tolist()
    in_all, in_one = (
        {tuple(sorted((common[a], common[b]))): size for a, b, size in pairs}
        for pairs in (IN_ALL, IN_ONE_GROUP)
    )
    own_kind = {(name, name): rng.uniform(0.05, 0.35) for name in study.type_names}
    marked = sorted(set(study.facts["group"]))[seed % 2]
    images = {}
    for _, facts in study.facts.groupby("patient"):
        sizes = own_kind | in_all | (in_one if facts["group"].iloc[0] == marked else {})
        beta = {k: BY_RING * rng.normal(size, BETWEEN_PATIENTS) for k, size in sizes.items()}
        for name in facts.index:
            image = study.patterns[name]
            own = {pair: b for pair, b in beta.items() if set(pair) <= set(image.type_names)}
            draw = int(rng.integers(2**31))
            images[name] = mg.simulate_mixing(image, ranges=ranges, beta=own, seed=draw)
    return like(study, images), {*in_all, *in_one}, set(in_one), marked


def like(study, images):
    return mg.Study(images, unit="patient", group="group", facts=study.facts)


def few_patients(study, rng):
    patients = study.facts.groupby("group")["patient"].unique()
    kept = np.concatenate([rng.permutation(each)[:FEW_UNITS] for each in patients])
    return like(
        study, {n: study.patterns[n] for n in study.facts.index[study.facts["patient"].isin(kept)]}
    )


def chosen_in(table):
    chosen = table[table["selected"] & (table["type_a"] != table["type_b"])]
    return set(zip(chosen["type_a"], chosen["type_b"], strict=True))


def squidpy_choices(python, study, ranges):
    """Average its z-scores within patients. Test their mean against 0, and between the groups."""
    images = list(study.patterns.values())
    rows = []
    scores = tissue.squidpy_scores(python, images, [ranges[0]] * len(images))[0]
    for image, z in zip(images, scores, strict=True):
        names = np.array(image.type_names)
        i, j = np.triu_indices(len(z))
        enough = (np.minimum(image.counts[i], image.counts[j]) >= 10) & np.isfinite(z[i, j])
        rows.append(pd.Series(z[i, j], [names[i], names[j]])[enough])
    table = pd.DataFrame(rows).groupby(study.facts["patient"].to_numpy()).mean()
    groups = [rows for _, rows in table.groupby(study.facts.groupby("patient")["group"].first())]
    within = np.array([a == b for a, b in table.columns])
    tests = (
        stats.ttest_1samp(table, 0, nan_policy="omit"),
        stats.ttest_ind(*groups, equal_var=False, nan_policy="omit"),
    )
    q_values = (adjust_within_and_between(np.asarray(test.pvalue), within) for test in tests)
    return [set(table.columns[(q <= LEVEL) & ~within]) for q in q_values]


def tally(chosen, true):
    false = len(chosen - true)
    return {
        "power": len(chosen & true) / len(true),
        "FDR": false / max(len(chosen), 1),
        "false": false,
    }


def planted_rows(study, ranges, seed, peer):
    made, pairs, differing, marked = planted(study, ranges, seed)
    result = mg.fit_study(made, ranges=ranges, niches=0, progress=False)
    rng = np.random.default_rng(seed)
    found = [
        ("pairs", "multigibbs", chosen_in(result.to_frame()), pairs),
        ("differences", "multigibbs", chosen_in(result.differences()), differing),
    ]
    for _ in range(DRAWS):
        small = mg.fit_study(few_patients(made, rng), ranges=ranges, niches=0, progress=False)
        found.append(("four a group", "multigibbs", chosen_in(small.differences()), differing))
    if peer:
        theirs = squidpy_choices(peer, made, ranges)
        found += [
            ("pairs", "squidpy", theirs[0], pairs),
            ("differences", "squidpy", theirs[1], differing),
        ]
    return [
        {"question": question, "method": method, "planted in": marked, **tally(chosen, true)}
        for question, method, chosen, true in found
    ]


def real_labels(study, ranges, seed, shuffles):
    result = mg.fit_study(
        study, ranges=ranges, niches=0, negative_control=shuffles, seed=seed, progress=False
    )
    any_found = (result.negative_control().iloc[1:] > 0).mean()
    print(f"{shuffles} shuffles with any difference:", any_found.to_dict())
    columns = ["type_a", "type_b", "higher_in", "q_value"]
    print(result.differences().query("selected")[columns].to_string(index=False))


def random_labels(study, ranges, seeds):
    """Each image keeps its counts, so the groups still differ in what they hold."""
    rows = []
    for rng in map(np.random.default_rng, seeds):
        images = {
            name: mg.Pattern(each.x, each.y, rng.permutation(each.types))
            for name, each in study.patterns.items()
        }
        result = mg.fit_study(like(study, images), ranges=ranges, progress=False)
        tables = {"pairs": result.to_frame(), "differences": result.differences()}
        rows.append(
            {
                f"{name} {family}": table["selected"][
                    (table["type_a"] == table["type_b"]) == same
                ].any()
                for name, table in tables.items()
                for family, same in (("between", False), ("within", True))
            }
        )
    print(f"Of {len(rows)} random labellings, with any:", pd.DataFrame(rows).sum().to_dict())


def main():
    parser = tissue.flags(__doc__)
    parser.add_argument("--peer", help="the Python of an environment that has squidpy")
    parser.add_argument("--only", nargs="+", default=list(tissue.STUDIES), choices=tissue.STUDIES)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--shuffles", type=int, default=200)
    given = parser.parse_args()
    for name in given.only:
        study, ranges = tissue.study(given.tissue, name)
        seeds = range(given.seeds)
        print(f"\n{name}: {study}")
        real_labels(study, ranges, given.seed, given.shuffles)
        random_labels(study, ranges, [given.seed + n for n in seeds])
        if study.facts["group"].nunique() == 2 and seeds:
            rows = [
                r for n in seeds for r in planted_rows(study, ranges, given.seed + n, given.peer)
            ]
            table = pd.DataFrame(rows).set_index(["question", "method", "planted in"])
            print(table.groupby(level=[0, 1]).agg(["mean", "sem"]).round(3).to_string())
            print(table["power"].groupby(level=[0, 1, 2]).mean().unstack().round(3).to_string())


if __name__ == "__main__":
    main()
