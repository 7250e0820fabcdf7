"""Small forests that are censused twice, with known effects of neighbours."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import multigibbs as mg

SIDE = 200
WINDOW = (0, SIDE, 0, SIDE)
SPECIES = ("ash", "elm", "fir", "oak", "yew")


def first_census(rng, trees=6000, species=SPECIES):
    x, y = rng.uniform(0, SIDE, (2, trees)).round(2)
    dbh = (10 + rng.lognormal(4, 0.9, trees)).round()
    return pd.DataFrame(
        {"treeID": np.arange(trees), "sp": rng.choice(species, trees), "x": x, "y": y, "dbh": dbh}
    ).assign(status="alive", date="2010-06-01")


def crowding(trees, neighbour, scale=3):
    """Every tree's crowding by one species."""
    tree = KDTree(trees[["x", "y"]])
    pairs = tree.sparse_distance_matrix(tree, 6 * scale, output_type="ndarray")
    pairs = pairs[(pairs["i"] != pairs["j"]) & (trees["sp"] == neighbour).to_numpy()[pairs["j"]]]
    weights = (trees["dbh"].to_numpy()[pairs["j"]] / 100) ** 2 * np.exp(1 - pairs["v"] / scale)
    return np.sqrt(np.bincount(pairs["i"], weights, len(trees)))


def next_census(rng, trees, effects=(), rate=0.04, year=2015):
    """Each of the ``effects`` is (outcome, focal, neighbour, coefficient)."""
    sums = {"death": np.zeros(len(trees)), "growth": np.zeros(len(trees))}
    for outcome, focal, neighbour, size in effects:
        own = (trees["sp"] == focal).to_numpy()
        values = crowding(trees, neighbour)[own]
        sums[outcome][own] += size * (values - values.mean())
    died = rng.random(len(trees)) < -np.expm1(-5 * rate * np.exp(sums["death"]))
    roots = 1.5 + 0.3 * (sums["growth"] + rng.normal(size=len(trees)))
    dbh = (trees["dbh"] + 5 * roots**2).round(1).mask(died)
    return trees.assign(dbh=dbh, status=np.where(died, "dead", "alive"), date=f"{year}-06-01")


def two_tables(seed=0, trees=6000, species=SPECIES, **model):
    rng = np.random.default_rng(seed)
    first = first_census(rng, trees, species)
    return first, next_census(rng, first, **model)


def read(*tables, **settings):
    source = list(tables) if len(tables) > 1 else tables[0]
    return mg.read_censuses(source, **({"window": WINDOW, "dbh_unit": "mm"} | settings))


def two_censuses(seed=0, **model):
    return read(*two_tables(seed, **model))
