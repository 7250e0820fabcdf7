"""Patterns with a known answer, beside the paper's, and a way to run many of them."""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

import multigibbs as mg

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "examples" / "paper"))
import harness
from scenarios import PLOT, PLOT_AREA, SQUARE, SWEEPS, Scenario, landscape, merge, names

SIZE = np.array(PLOT[1::2])
SCBI = (0, 400, 0, 640)
# The scale forest's links: a spread in metres, and the share of the rarer species that moves.
LINKS = {0.7: 0.05, 2: 0.14, 6: 0.35, 12: 0.70}


@dataclass
class Habitat:
    """Fields that nobody mapped, and each species' taste for them."""

    fields: np.ndarray  # (habitats, x, y), in cells of 1 m
    tastes: np.ndarray  # (species, habitats), of -1, 0 and 1


def shifted(forest, seed, ranges, planted=0, covariates=None):
    """Shift every species on the torus, so that no pair interacts, then plant some attractions."""
    rng = np.random.default_rng([7, seed])
    xy, codes = _shift(forest, rng)
    return _plant(forest, xy, codes, planted, rng, {"ranges": ranges, "covariates": covariates})


def gap_forest(forest, seed, habitats=1, width=10, step=12):
    """Shift the species apart, let them seek or shun hidden fields, then plant 20 attractions.

    A field is white noise smoothed by ``width``. A third of the species seek it and a third shun
    it: each stem moves to one of 20 places about ``step`` away, chosen by the species' taste.
    """
    rng = np.random.default_rng([8, seed])
    xy, codes = _shift(forest, rng)
    fields = gaussian_filter(rng.normal(size=(habitats, *SIZE)), (0, width, width), mode="wrap")
    fields /= fields.std(axis=(1, 2), keepdims=True)
    thirds = np.arange(codes.max() + 1) % 3 - 1
    tastes = np.column_stack([rng.permutation(thirds) for _ in fields])
    places = (xy[:, None] + rng.normal(0, step, (len(xy), 20, 2))) % SIZE
    appeal = np.einsum(
        "hnc,nh->nc", fields[:, *places.astype(int).transpose(2, 0, 1)], tastes[codes]
    )
    xy = places[np.arange(len(xy)), (appeal + rng.gumbel(size=appeal.shape)).argmax(axis=1)]
    return _plant(forest, xy, codes, 20, rng, {"ranges": (7, 15)}), Habitat(fields, tastes)


def scale_forest(forest, seed):
    """Shift the species apart, then plant links at four distances, and three gaps.

    Return the scenario, and each linked pair's kind.
    """
    rng = np.random.default_rng([12, seed])
    xy, codes = _shift(forest, rng)
    xy %= SIZE
    types = np.unique(forest.types.astype(str))
    counts = np.bincount(codes)
    common = np.flatnonzero((counts >= 400) & (counts < 3000))
    avoiding = rng.choice(common, (3, 2), replace=False)
    eligible = np.setdiff1d(np.flatnonzero((counts >= 50) & (counts < 3000)), avoiding)
    attracted = rng.choice(eligible, (len(LINKS), 6, 2), replace=False)
    kinds = {}
    for (spread, share), pairs in zip(LINKS.items(), attracted, strict=True):
        for pair in pairs:
            rare, other = (np.flatnonzero(codes == code) for code in pair[np.argsort(counts[pair])])
            moved = rng.choice(rare, round(share * len(rare)), replace=False)
            xy[moved] = xy[rng.choice(other, len(moved))] + rng.normal(0, spread, (len(moved), 2))
            kinds[tuple(types[np.sort(pair)].tolist())] = f"{spread:g} m"
    for pair in avoiding:
        _keep_apart(xy, np.flatnonzero(codes == pair[0]), xy[codes == pair[1]], rng)
        kinds[tuple(types[np.sort(pair)].tolist())] = "gap"
    return Scenario(mg.Pattern(*(xy % SIZE).T, forest.types, window=PLOT), set(kinds), {}), kinds


def _keep_apart(xy, movers, others, rng):
    """Let stems jump about 6 m until none is within 5 m of the others."""
    tree = KDTree(others)
    while len(movers := movers[tree.query(xy[movers])[0] < 5]):
        xy[movers] = (xy[movers] + rng.normal(0, 6, (len(movers), 2))) % SIZE


def shifted_in_its_box(forest, seed):
    """Shift every species of any rectangular plot on its torus."""
    rng = np.random.default_rng([13, seed])
    window = forest.window
    size = np.array([window.width, window.height])
    xy = (forest.xy + size * rng.random((len(forest.counts), 2))[forest.codes]) % size
    return Scenario(mg.Pattern(*xy.T, forest.types, window=(0, size[0], 0, size[1])), set(), {})


def _shift(forest, rng):
    codes = np.unique(forest.types.astype(str), return_inverse=True)[1]
    shifts = rng.random((codes.max() + 1, 2)) * SIZE
    return np.column_stack([forest.x, forest.y]) + shifts[codes], codes


def _plant(forest, xy, codes, planted, rng, model):
    """Link pairs of species with 50 to 2,999 stems.

    A quarter of the rarer one's stems move to a random stem of the other, give or take 3 m along
    each axis.
    """
    types = np.unique(forest.types.astype(str))
    counts = np.bincount(codes)
    truth = set()
    eligible = np.flatnonzero((counts >= 50) & (counts < 3000))
    for pair in rng.choice(eligible, (planted, 2), replace=False):
        rare, common = (np.flatnonzero(codes == code) for code in pair[np.argsort(counts[pair])])
        moved = rng.choice(rare, len(rare) // 4, replace=False)
        xy[moved] = xy[rng.choice(common, len(moved))] + rng.normal(0, 3, (len(moved), 2))
        truth.add(tuple(types[np.sort(pair)].tolist()))
    return Scenario(mg.Pattern(*(xy % SIZE).T, forest.types, window=PLOT), truth, model)


def chains(seed):
    """Four chains A-B-C. A and C go together, but only through B."""
    types = names(12)
    model = {"ranges": (0.15, 0.3), "saturation": 1}
    links = [(types[n], types[n + 1]) for n in range(12) if n % 3 != 2]
    beta, counts = dict.fromkeys(links, (1.2, 0.6)), dict.fromkeys(types, 150)
    pattern = mg.simulate(
        window=SQUARE, counts=counts, beta=beta, sweeps=SWEEPS, seed=seed, **model
    )
    return Scenario(pattern, set(links), model)


def clumps(seed, offspring, spread):
    """Thirty independent Thomas types of about 400 points, far more clumped than BCI's."""
    parents = dict.fromkeys(names(30), 400 / offspring / PLOT_AREA)
    pattern = mg.simulate_thomas(
        window=PLOT, parent_intensity=parents, offspring=offspring, spread=spread, seed=seed
    )
    return Scenario(pattern, {(name, name) for name in parents}, {"ranges": (7, 15)})


def own_kind(seed, clustered, habitat=None, mapped=False):
    """Forty Poisson types of 30 to 3,000 points, and some ``clustered`` ones of about 200.

    The Poisson types respond to each map of a ``habitat``, with slopes of standard deviation 0.3.
    """
    types = names(40 + clustered)
    rng = np.random.default_rng([10, seed])
    counts = dict(zip(types[:40], np.geomspace(30, 3000, 40).astype(int), strict=True))
    effects = habitat and {t: {each: rng.normal(0, 0.3) for each in habitat} for t in counts}
    common = {"window": PLOT, "seed": seed}
    parts = [mg.simulate_poisson(counts=counts, covariates=habitat, effects=effects, **common)]
    if clustered:
        parents = dict.fromkeys(types[40:], 100 / PLOT_AREA)
        parts.append(mg.simulate_thomas(parent_intensity=parents, offspring=2, spread=5, **common))
    model = {"ranges": (7, 15), "covariates": habitat if mapped else None}
    return Scenario(merge(parts, PLOT), {(name, name) for name in types[40:]}, model)


def bells(seed, spread):
    """Eight types on 24 ha, of which two pairs attract by a bell, one repels, and one type repels.

    The plot is cut from a larger forest, so its edge has neighbours that nobody mapped. Return the
    scenario, and the linked pairs' heights.
    """
    a, b, c, d, e, f, g, _ = types = names(8)
    # A wider bell has more neighbours under it, so a lower one is as easy to see.
    size = np.sqrt(2 / spread)
    heights = {(a, b): 0.7 * size, (c, d): 0.5 * size, (e, f): -size, (g, g): -size}
    edges = spread * np.arange(13) * 0.3
    shape = np.exp(-(edges[1:] ** 2 + edges[:-1] ** 2) / (4 * spread**2))
    forest = mg.simulate(
        window=(-30, 630, -30, 430),
        counts=dict.fromkeys(types, 700),
        ranges=edges[1:],
        beta={pair: height * shape for pair, height in heights.items()},
        seed=seed,
    )
    inside = (forest.x > 0) & (forest.x < 600) & (forest.y > 0) & (forest.y < 400)
    points = (forest.x[inside], forest.y[inside], forest.types[inside])
    return Scenario(mg.Pattern(*points, window=(0, 600, 0, 400)), set(heights), {}), heights


def near_and_far(seed):
    """Eight types, of which two pairs repel within 4 m and attract from there to 10 m."""
    a, b, c, d, *_ = types = names(8)
    beta = dict.fromkeys([(a, b), (c, d)], (-1, 0.3))
    model = {"ranges": (4, 10), "saturation": 3, "beta": beta}
    forest = mg.simulate(
        window=(0, 400, 0, 400), counts=dict.fromkeys(types, 500), seed=seed, **model
    )
    return Scenario(forest, set(beta), {})


def sharp_steps(seed):
    """Eight types, of which two pairs attract and two repel, out to a sharp edge at 4 to 8 m."""
    edge = 4 * 2 ** np.random.default_rng(seed).random()  # anywhere within a ring of the ladder
    types = names(8)
    pairs = zip(types[::2], types[1::2], strict=True)
    beta = dict(zip(pairs, (0.6, 0.6, -0.6, -0.6), strict=True))
    forest = mg.simulate(
        window=(0, 600, 0, 400), counts=dict.fromkeys(types, 800), ranges=edge, beta=beta, seed=seed
    )
    return Scenario(forest, set(beta), {})


def run(description, replicate, counts, first_seed):
    """Read the flags and BCI's files, run ``counts[case]`` seeds of each case, and print means.

    Return every replicate's measures.
    """
    parser = harness.flags(description, maps=True)
    parser.add_argument("--adults", help="BCI's adults; without it, those cases are left out")
    parser.add_argument("--census", help="BCI's 1982 census; likewise")
    parser.add_argument("--scbi", help="SCBI's third census; likewise")
    parser.add_argument("--only", nargs="+", default=[""], help="cases that start with these words")
    arguments = parser.parse_args()
    files = {"adults": arguments.adults, "census": arguments.census, "scbi": arguments.scbi}
    windows = {"adults": PLOT, "census": PLOT, "scbi": SCBI}
    data = {key: mg.read_pattern(path, window=windows[key]) for key, path in files.items() if path}
    data["maps"] = landscape(arguments.soil, arguments.elevation)
    data["pca"] = landscape(arguments.soil, arguments.elevation, pca=6)
    seeds = {
        case: range(first_seed, first_seed + (2 if arguments.quick else count))
        for case, count in counts.items()
        if case.startswith(tuple(arguments.only)) and files.get(case.split()[0].rstrip(","), True)
    }
    table = harness.run_replicates(replicate, seeds, arguments, data)
    harness.print_means(table)
    return table
