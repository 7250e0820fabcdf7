"""Write the simulated data of the manual's guides into the folder `practice`.

Run it as `python practice_data.py`. What is planted in each file is stated beside its function, so
that you can check what an analysis finds.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

import multigibbs as mg

FOLDER = Path("practice")
CELL_COUNTS = {"B": 700, "NK": 500, "T": 900, "macrophage": 700, "stroma": 1300, "tumour": 1900}


def write(table, name):
    path = FOLDER / name
    path.parent.mkdir(parents=True, exist_ok=True)
    table.round(2).to_csv(path, index=False)


def untidy_stem_map():
    """An L-shaped plot, whose table also lists dead trees, second stems and a few strays."""
    rng = np.random.default_rng(1)
    corners = pd.DataFrame({"x": [0, 200, 200, 100, 100, 0], "y": [0, 0, 70, 70, 140, 140]})
    parents = {"ash": 0.0012, "elm": 0.0008, "oak": 0.0005}
    forest = mg.simulate_thomas(window=corners, parent_intensity=parents, offspring=12, spread=6)
    trees = forest.to_frame().rename(columns={"x": "gx", "y": "gy", "type": "sp"})
    trees["treeID"] = np.arange(1, len(trees) + 1)
    trees["status"] = rng.choice(["alive", "dead"], len(trees), p=[0.9, 0.1])
    trees.loc[:2, "gx"] += 200
    stems = pd.concat([trees, trees.sample(40, random_state=1)]).sort_values("treeID")
    stems["dbh"] = (10 + rng.lognormal(4, 0.8, len(stems))).round()
    write(stems, "stems.csv")
    write(corners, "outline.csv")


def patchy_forest():
    """Six species seek wet ground and six shun it. The only true link is of hazel with holly."""
    rng = np.random.default_rng(2)
    window = (0, 500, 0, 300)
    field = gaussian_filter(rng.normal(size=(60, 100)), 2.5)
    y, x = 5 * np.indices(field.shape).reshape(2, -1) + 2.5
    wetness = pd.DataFrame({"x": x, "y": y, "wetness": field.ravel() / field.std()})
    tastes = dict.fromkeys(["alder", "ash", "aspen", "birch", "poplar", "willow"], 0.8)
    tastes |= dict.fromkeys(["beech", "juniper", "oak", "pine", "rowan", "yew"], -0.8)
    tastes |= dict.fromkeys(["cherry", "hazel", "holly", "hornbeam", "lime", "maple"], 0.0)
    forest = mg.simulate(
        window=window,
        counts=dict.fromkeys(tastes, 300),
        ranges=4,
        beta={("hazel", "holly"): 0.8},
        covariates=wetness,
        effects={name: {"wetness": taste} for name, taste in tastes.items()},
    )
    density = 0.6 - 0.12 * np.array(list(tastes.values())) + rng.normal(0, 0.04, len(tastes))
    write(forest.to_frame(), "patchy.csv")
    write(wetness, "wetness.csv")
    write(pd.DataFrame({"species": list(tastes), "wood_density": density}), "traits.csv")


def crowding(trees, species):
    """Return each tree's crowding by one species, less its mean."""
    search = KDTree(trees[["x", "y"]])
    pairs = search.sparse_distance_matrix(search, 18, output_type="ndarray")
    counts = (pairs["i"] != pairs["j"]) & (trees["sp"] == species).to_numpy()[pairs["j"]]
    pairs = pairs[counts]
    weights = (trees["dbh"].to_numpy()[pairs["j"]] / 100) ** 2 * np.exp(1 - pairs["v"] / 3)
    values = np.sqrt(np.bincount(pairs["i"], weights, len(trees)))
    return values - values.mean()


def two_censuses():
    """Every species dies more among its own kind (by 0.25), and oak slows the growth of ash."""
    rng = np.random.default_rng(3)
    names = ["ash", "oak", "elm", "fir", "beech", "lime", "yew", "maple", "holly", "rowan"]
    counts = dict(zip(names, np.geomspace(4000, 500, 10).astype(int).tolist(), strict=True))
    trees = mg.simulate_poisson(window=(0, 400, 0, 300), counts=counts, seed=3).to_frame()
    trees = trees.rename(columns={"type": "sp"})
    trees["treeID"] = np.arange(1, len(trees) + 1)
    trees["dbh"] = (10 + rng.lognormal(4, 0.9, len(trees))).round()
    own_kind = sum((trees["sp"] == name) * crowding(trees, name) for name in names)
    deaths_a_year = 0.04 * np.exp(0.25 * own_kind)
    died = rng.random(len(trees)) < 1 - np.exp(-5 * deaths_a_year)
    vigour = rng.normal(size=len(trees)) - 0.3 * (trees["sp"] == "ash") * crowding(trees, "oak")
    grown = (trees["dbh"] + 5 * (1.5 + 0.3 * vigour) ** 2).round(1)
    later = trees.assign(dbh=grown.mask(died), status=np.where(died, "dead", "alive"))
    write(trees.assign(status="alive"), "census_2010.csv")
    write(later, "census_2015.csv")


def biopsy():
    """Tumour keeps to itself. The only link between types is that B attracts T."""
    places = mg.simulate_poisson(window=(0, 700, 0, 700), counts=CELL_COUNTS, seed=4)
    beta = {("tumour", "tumour"): (0.22, 0), ("B", "T"): (0.3, 0)}
    cells = mg.simulate_mixing(places, ranges=(10, 20), beta=beta, seed=4)
    write(cells.to_frame(), "biopsy.csv")


def slide_with_compartments():
    """B and T only share the follicles. The only link is that NK attracts macrophage."""
    places = mg.simulate_poisson(window=(0, 700, 0, 700), counts=CELL_COUNTS, seed=5)
    x, y = places.x, places.y
    follicles = [(130, 150, 100), (170, 520, 120), (350, 320, 70), (560, 620, 60)]
    in_follicle = np.any([np.hypot(x - a, y - b) < radius for a, b, radius in follicles], axis=0)
    in_mass = np.hypot(x - 680, y - 180) < 290
    zones = {"follicle": in_follicle.astype(float), "mass": in_mass.astype(float)}
    cells = mg.simulate_mixing(
        mg.Pattern(x, y, places.types, window=places.window, columns=zones),
        ranges=10,
        beta={("NK", "macrophage"): 0.3},
        covariates=list(zones),
        effects={"B": {"follicle=1": 3}, "T": {"follicle=1": 3}, "tumour": {"mass=1": 3}},
    )
    write(cells.to_frame()[["x", "y", "type"]], "slide.csv")


def trial():
    """Stroma repels tumour in all twelve patients. B attracts T only in the six treated."""
    counts = dict.fromkeys(["B", "NK", "T", "stroma", "tumour"], 150)
    facts = []
    for number in range(24):
        image = f"image_{number + 1:02d}"
        group = "treated" if number >= 12 else "control"
        beta = {("stroma", "tumour"): -0.3, ("B", "T"): 0.3 if group == "treated" else 0}
        places = mg.simulate_poisson(window=(0, 250, 0, 250), counts=counts, seed=number)
        cells = mg.simulate_mixing(places, ranges=10, beta=beta, seed=number)
        write(cells.to_frame(), f"cells/{image}.csv")
        facts.append({"image": image, "patient": f"P{number // 2 + 1:02d}", "group": group})
    write(pd.DataFrame(facts), "images.csv")


if __name__ == "__main__":
    untidy_stem_map()
    patchy_forest()
    two_censuses()
    biopsy()
    slide_with_compartments()
    trial()
    print(f"Wrote the practice data in {FOLDER}")
