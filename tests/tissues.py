"""Small tissues, and the mixing model written out from its definition."""

from itertools import pairwise

import numpy as np
from scipy.special import log_softmax

import multigibbs as mg

TYPES = ["B", "NK", "T", "macrophage", "stroma", "tumour"]
RANGES = (13, 24)


def packed_cells(side=45, types=TYPES, seed=0):
    """Cells on a shaken lattice round a hole, typed at random, with a `region` for each half."""
    rng = np.random.default_rng(seed)
    xy = 10 * (np.indices((side, side)).reshape(2, -1).T + rng.normal(0, 0.15, (side**2, 2)))
    x, y = xy[np.hypot(*(xy - 5 * side).T) > 1.5 * side].T
    region = np.where(x < 4 * side, "left", "right")
    return mg.Pattern(x, y, rng.choice(types, len(x)), columns={"region": region})


def planted_cells(seed=0, **options):
    """B and T attract, T and NK attract, and stroma and tumour repel."""
    beta = {("B", "T"): (0.3, 0), ("NK", "T"): (0.3, 0), ("stroma", "tumour"): (-0.3, 0)}
    cells = packed_cells(seed=seed, **options)
    return mg.simulate_mixing(cells, ranges=RANGES, beta=beta, sweeps=60, seed=seed)


def chosen(result):
    pairs = result.to_frame().query("selected and type_a != type_b")
    return {(row.type_a, row.type_b, row.sign) for row in pairs.itertuples()}


def in_rings(points, ranges):
    """Tell whether u and v are neighbours in ring k, shape (K, n, n)."""
    squared = ((points[:, None] - points) ** 2).sum(axis=2) + np.diag([np.inf] * len(points))
    edges = [-1, *np.square(ranges)]
    return np.array([(low < squared) & (squared <= high) for low, high in pairwise(edges)])


def neighbours_twice(rings, codes, types):
    """Return twice each point's neighbours by type and ring, shape (n, p, K)."""
    return 2 * np.einsum("kuv,vj->ujk", rings * 1.0, np.eye(types)[codes], optimize=True)


def log_conditionals(twice, beta, crowding, trend):
    """Return each point's log probability of each type, given all the other points' types."""
    return log_softmax(trend + np.einsum("ujk,ijk->ui", twice, beta + crowding[:, None]), axis=1)


def log_weight(rings, codes, beta, crowding, trend):
    """Return the log probability of all the types together, but for a constant."""
    own = (
        trend[np.arange(len(codes)), codes].sum()
        + 2 * (rings.sum(axis=2).T * crowding[codes]).sum()
    )
    return own + sum(2 * beta[codes[u], codes[v], k] for k, u, v in np.argwhere(rings) if u < v)


STRIPES = {0: ("B", "T"), 1: ("NK", "macrophage"), 2: ("stroma", "tumour")}


def striped_cells(seed=0, side=54, widths=(1, 1, 1), link=0.4):
    """Three wavy compartments, each of which favours two types. B and NK attract, across them.

    The column `stripe` gives the truth, and `widths` their shares of the ground.
    """
    cells = packed_cells(side=side, seed=seed)
    rng = np.random.default_rng(seed)
    along = (cells.x + 25 * np.sin(cells.y / 40)) % 270 / 270
    stripe = np.searchsorted(np.cumsum(widths) / sum(widths), along)
    odds = np.array([[2.0 * (name in STRIPES[k]) for name in TYPES] for k in STRIPES])
    types = np.array(TYPES)[(odds[stripe] + rng.gumbel(size=(len(cells), 6))).argmax(axis=1)]
    columns = cells.columns.assign(stripe=stripe.astype(str))
    cells = mg.Pattern(cells.x, cells.y, types, columns=columns)
    usual, *others = np.argsort(-np.bincount(stripe))
    effects = {
        name: {f"stripe={k}": odds[k, n] - odds[usual, n] for k in others}
        for n, name in enumerate(TYPES)
    }
    model = {"beta": {("B", "NK"): (link, 0)}, "covariates": ["stripe"], "effects": effects}
    return mg.simulate_mixing(cells, ranges=RANGES, sweeps=30, seed=seed, **model)


def specific(result):
    pairs = result.to_frame().query("specific and type_a != type_b")
    return {(row.type_a, row.type_b, row.sign_specific) for row in pairs.itertuples()}
