"""How well niches are found, and links told from them, on the positions of real cells."""

import numpy as np
import pandas as pd
import tissue
from compartments import LINKS, compartment_tissue, even_odds, uneven_odds
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from study_errors import BETWEEN_PATIENTS, like, tally

import multigibbs as mg
from multigibbs.geometry.spacing import Spacing
from multigibbs.mixing.niches.placing import place
from multigibbs.mixing.niches.sample import Typed
from multigibbs.runtime.store import Store

WINDOWS = (5, 10, 20, 40)  # cells, over which k-means's local shares are taken


def errors_in(table, true):
    """Return the power and the false discovery rate, without niches and within them."""
    between = table[table["type_a"] != table["type_b"]].set_index(["type_a", "type_b"])
    return {
        f"{column} {name}": value
        for column in ("selected", "specific")
        for name, value in tally(set(between.index[between[column]]), true).items()
    }


def by_k_means(cells, window, count):
    """Cluster the local shares, as is usual, but knowing how many compartments there are."""
    nearest = KDTree(cells.xy).query(cells.xy, min(window, len(cells)))[1]
    shares = np.eye(len(cells.type_names))[cells.codes][nearest].mean(axis=1)
    return KMeans(count, n_init=3, random_state=0).fit_predict(shares)


def single_images(given):
    images = list(tissue.some_images(given.tissue, given.images, given.seed))
    for width in given.widths:
        rows = []
        for seed, (study, image, ranges) in enumerate(images, given.seed):
            rng = np.random.default_rng(seed)
            ranges = ranges if given.fixed_ranges else Spacing(image.xy).two_ranges()
            odds = given.odds(rng)
            cells, where = compartment_tissue(image, ranges, width, odds, rng)
            result = mg.fit_mixing(cells, ranges=ranges, progress=False)
            row = {"study": study, "niches": len(result.niches())}
            row |= errors_in(result.to_frame(), set(LINKS))
            row["ARI"] = adjusted_rand_score(where, result.point_niches()["niche"].cat.codes)
            for window in WINDOWS:
                labels = by_k_means(cells, window, len(odds))
                row[f"k-means over {window}"] = adjusted_rand_score(where, labels)
            rows.append(row)
        table = pd.DataFrame(rows).set_index("study")
        figures = pd.concat([table.agg(["mean", "sem"]), table.groupby("study").mean()])
        print(
            f"\nwidth {width}, {len(images)} images\n{figures.T.round(3).to_string()}", flush=True
        )


def planted_study(study, ranges, width, odds_of, seed):
    """Every image has its own compartments, of the same mixtures."""
    rng = np.random.default_rng(seed)
    odds = odds_of(rng)
    images = {}
    for _, facts in study.facts.groupby("patient"):
        links = {pair: rng.normal(size / 2, BETWEEN_PATIENTS) for pair, size in LINKS.items()}
        for name in facts.index:
            image = study.patterns[name]
            images[name] = compartment_tissue(image, ranges, width, odds, rng, links)[0]
    return like(study, images)


def planted_studies(given):
    for name in given.only:
        study, ranges = tissue.study(given.tissue, name)
        for width in given.widths:
            rows = []
            for seed in range(given.seed, given.seed + given.seeds):
                made = planted_study(study, ranges, width, given.odds, seed)
                result = mg.fit_study(made, ranges=ranges, progress=False)
                row = errors_in(result.to_frame(), set(LINKS))
                row["niches"] = len(result.niches())
                row["any niche differs"] = result.niche_differences()["selected"].any()
                rows.append(row)
            figures = pd.DataFrame(rows).agg(["mean", "sem"]).T.round(3).to_string()
            print(f"\n{name}, width {width}, {given.seeds} seeds\n{figures}", flush=True)


def halves_of(study, rng):
    patients = rng.permutation(study.facts["patient"].unique())
    for half in (patients[::2], patients[1::2]):
        names = study.facts.index[study.facts["patient"].isin(half)]
        yield like(study, {name: study.patterns[name] for name in names})


def niches_under(mixtures, study):
    """Give all of a study's cells their niches, under mixtures that were found elsewhere."""
    names = pd.Index(study.type_names)
    patterns = [
        Typed(p.xy, names.get_indexer(p.type_names)[p.codes]) for p in study.patterns.values()
    ]
    store = Store.create(None, "halves", {})
    found = [place(store.of_pattern(n), each, mixtures) for n, each in enumerate(patterns)]
    return np.concatenate([each["niche"] for each in found])


def agreement(study, ranges, rng):
    """Find niches in each half of the patients, and map every cell by both."""
    maps = []
    for half in halves_of(study, rng):
        counts = mg.fit_study(half, ranges=ranges, progress=False).dataset["niche_count"]
        counts = counts.reindex(type=list(study.type_names), fill_value=0).values + 0.5
        maps.append(niches_under(counts / counts.sum(axis=1, keepdims=True), study))
    both = pd.crosstab(*maps).to_numpy()
    return {
        "fewer niches": min(both.shape),
        "more niches": max(both.shape),
        "ARI": adjusted_rand_score(*maps),
        "cells in matched niches": both[linear_sum_assignment(-both)].sum() / both.sum(),
    }


def real_studies(given):
    for name in given.only:
        study, ranges = tissue.study(given.tissue, name)
        result = mg.fit_study(
            study, ranges=ranges, negative_control=given.shuffles, seed=given.seed, progress=False
        )
        print(f"\n{name}\n{result.niche_differences().round(4).to_string()}")
        any_differs = result.dataset["control_niches"].any("niche").mean().item()
        print(f"Of {given.shuffles} shuffles, those with any niche that differs: {any_differs}")
        pairs = result.to_frame().query("type_a != type_b and p_value.notna()")
        print(f"Of {len(pairs)} pairs:", pairs[["selected", "specific"]].sum().to_dict())
        seeds = range(given.seed, given.seed + given.seeds)
        halves = pd.DataFrame(agreement(study, ranges, np.random.default_rng(n)) for n in seeds)
        print(halves.agg(["mean", "min", "max"]).round(2).to_string(), flush=True)


CASES = {"images": single_images, "planted": planted_studies, "real": real_studies}


def main():
    parser = tissue.flags(__doc__)
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=CASES)
    parser.add_argument("--only", nargs="+", default=list(tissue.STUDIES), choices=tissue.STUDIES)
    parser.add_argument("--widths", nargs="+", type=float, default=[2, 1, 0])
    parser.add_argument("--fixed-ranges", action="store_true", help="the study's, for each image")
    parser.add_argument(
        "--uneven", dest="odds", action="store_const", const=uneven_odds, default=even_odds
    )
    parser.add_argument("--images", type=int, default=60)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--shuffles", type=int, default=200)
    given = parser.parse_args()
    for case in given.cases:
        CASES[case](given)


if __name__ == "__main__":
    main()
