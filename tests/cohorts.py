"""Small simulated studies."""

from functools import cache

import numpy as np
import pandas as pd
from tissues import packed_cells, striped_cells

import multigibbs as mg

RANGE = 13
FACTS = pd.DataFrame(
    {
        "patient": [f"p{n:02d}" for n in range(12) for _ in "ab"],
        "arm": ["control"] * 12 + ["treated"] * 12,
    },
    [f"p{n:02d}{half}" for n in range(12) for half in "ab"],
)


def image(seed, b_with_t=0.0, side=26):
    """Stroma and tumour repel in every image."""
    beta = {("stroma", "tumour"): -0.3, ("B", "T"): b_with_t}
    cells = packed_cells(side=side, seed=seed)
    return mg.simulate_mixing(cells, ranges=RANGE, beta=beta, sweeps=30, seed=seed)


@cache
def _images():
    treated = FACTS["arm"] == "treated"
    return {name: image(n, 0.4 * treated[name]) for n, name in enumerate(FACTS.index)}


def images():
    """Two images of each of 12 patients. B and T attract in the last six."""
    return dict(_images())


@cache
def _striped_images():
    widths = {"control": (1, 2, 2), "treated": (3, 2, 2)}
    return {
        name: striped_cells(n, 27, widths[arm])
        for n, (name, arm) in enumerate(FACTS["arm"].items())
    }


def striped_trial(**facts):
    """Every image has three compartments. That of B and T is larger in the treated."""
    return trial(dict(_striped_images()), **facts)


def trial(patterns=None, **facts):
    patterns = patterns or images()
    return mg.Study(patterns, unit="patient", group="arm", facts=FACTS.assign(**facts))


def fit(study, **options):
    return mg.fit_study(study, **{"ranges": RANGE, "fdr": 0.01, "progress": False} | options)


def without(pattern, name):
    kept = pattern.types != name
    return mg.Pattern(pattern.x[kept], pattern.y[kept], pattern.types[kept])


def cell_table(names=FACTS.index):
    frames = [images()[name].to_frame()[["x", "y", "type"]].assign(image=name) for name in names]
    return pd.concat(frames, ignore_index=True).join(FACTS, on="image")


def row_of(table, a="B", b="T"):
    return table.set_index(["type_a", "type_b"]).loc[a, b]


def found(table, column="sign"):
    rows = table[table["selected"] & (table["type_a"] != table["type_b"])]
    return set(map(tuple, rows[["type_a", "type_b", column]].to_numpy()))


def forest_plot(seed, corner=0):
    """A plot 60 wide, in which some of b sits beside a."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 60, (4, 40, 2))
    xy[1, :12] = (xy[0, :12] + rng.normal(0, 1.2, (12, 2))) % 60
    x, y = xy.reshape(-1, 2).T
    return mg.Pattern(
        x + corner, y, np.repeat(list("abcd"), 40), window=(corner, corner + 60, 0, 60)
    )
