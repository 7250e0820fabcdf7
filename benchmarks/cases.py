"""Patterns with a known answer, beside the paper's, and a way to run many of them."""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

import multigibbs as mg

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "examples" / "paper"))
import harness
from scenarios import PLOT, PLOT_AREA, SQUARE, SWEEPS, Scenario, landscape, merge, names

SIZE = np.array(PLOT[1::2])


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


def run(description, replicate, counts, first_seed):
    """Read the flags and BCI's files, run ``counts[case]`` seeds of each case, and print means."""
    parser = harness.flags(description, maps=True)
    parser.add_argument("--adults", help="BCI's adults; without it, those cases are left out")
    parser.add_argument("--census", help="BCI's 1982 census; likewise")
    parser.add_argument("--only", nargs="+", default=[""], help="cases that start with these words")
    arguments = parser.parse_args()
    files = {"adults": arguments.adults, "census": arguments.census}
    data = {key: mg.read_pattern(path, window=PLOT) for key, path in files.items() if path}
    data["maps"] = landscape(arguments.soil, arguments.elevation)
    data["pca"] = landscape(arguments.soil, arguments.elevation, pca=6)
    seeds = {
        case: range(first_seed, first_seed + (2 if arguments.quick else count))
        for case, count in counts.items()
        if case.startswith(tuple(arguments.only)) and files.get(case.split()[0].rstrip(","), True)
    }
    harness.print_means(harness.run_replicates(replicate, seeds, arguments, data))
