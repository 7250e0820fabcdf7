"""Slow, plain answers from the definitions, which share no code with the package."""

import numpy as np
import pandas as pd
from scipy.special import expit

import multigibbs as mg
from multigibbs.geometry.window import Window

SQUARE = (0, 100, 0, 100)


def statistics(xy, codes, ranges, caps):
    """S[i, j, k], symmetric, for ranges and caps of shape (p, p, K)."""
    p = len(caps)
    squared = ((xy[:, None] - xy[None]) ** 2).sum(axis=2)
    np.fill_diagonal(squared, np.inf)
    is_type = np.eye(p)[codes]  # (n, p)
    within = squared[:, :, None] <= ranges[codes][:, codes] ** 2  # (n, n, K)
    in_ring = within.copy()
    in_ring[:, :, 1:] &= ~within[:, :, :-1]
    neighbours = is_type.T @ in_ring  # (n, p, K)
    sides = np.einsum("ui,ujk->ijk", is_type, np.minimum(neighbours, caps[codes]))
    return sides + sides.transpose(1, 0, 2) * (1 - np.eye(p))[:, :, None]


def change(xy, codes, place, code, ranges, caps):
    """S(x with u) - S(x without u) for u's own type, shape (p, K)."""
    added = statistics(np.vstack([xy, place]), np.append(codes, code), ranges, caps)
    return (added - statistics(xy, codes, ranges, caps))[code]


def brute_design(pattern, design, ranges, caps):
    xy, types = np.column_stack([pattern.x, pattern.y]), pattern.types
    codes, rows = np.searchsorted(np.array(pattern.type_names), types.astype(str)), []
    for name, x, y, is_data in zip(
        *(design[key].values for key in ("type", "x", "y", "is_data")), strict=True
    ):
        others = np.ones(len(xy), bool)
        if is_data:
            others[np.flatnonzero((types == name) & (xy == (x, y)).all(axis=1))[0]] = False
        code = pattern.type_names.index(name)
        rows.append(change(xy[others], codes[others], (x, y), code, ranges, caps).ravel())
    return np.array(rows)


def entries(result):
    return result.design().data.compute().todense().astype(float)


class Regression:
    """A fit's logistic regression as plain dense arrays: a column per pair and step."""

    def __init__(self, result):
        design, data = result.design(), result.dataset
        names, local = list(data["type"].values), entries(result)
        self.code = np.array([names.index(name) for name in design["type"].values])
        p, self.steps = len(names), data.sizes["step"]
        self.x = np.zeros((len(local), data.sizes["pair"], self.steps))
        local = local.reshape(len(local), p, self.steps)
        for pair, (i, j) in enumerate(zip(*np.triu_indices(p), strict=True)):
            self.x[self.code == i, pair] = local[self.code == i, j]
            self.x[self.code == j, pair] = local[self.code == j, i]
        self.xy = np.column_stack([design["x"], design["y"]])
        self.z = np.ones((len(local), 1))
        if "maps" in data:
            at = {"map_x": design["x"], "map_y": design["y"]}
            self.z = np.column_stack([self.z, data["maps"].sel(at, method="nearest").T])
        self.y, self.offset = (
            design["is_data"].values,
            -np.log(data["dummy_intensity"].values)[self.code],
        )
        used = data["data_rows"].values[self.code] > 0
        for key in ("code", "x", "xy", "z", "y", "offset"):
            setattr(self, key, getattr(self, key)[used])
        self.scale = self.x.std(axis=0, ddof=1)
        self.sizes = data["range"].notnull().sum("step").values

    def eta(self, beta, effect):
        linear = (self.x * np.nan_to_num(beta)).sum(axis=(1, 2))
        return linear + (self.z * effect[self.code]).sum(axis=1) + self.offset

    def gradients(self, beta, effect):
        """Of the mean loss with its ridge: in scaled pair coefficients, and in the effects."""
        residual = (expit(self.eta(beta, effect)) - self.y) / len(self.y)
        by_pair = np.einsum("n,ngk->gk", residual, self.x) / np.where(
            self.scale > 0, self.scale, np.inf
        )
        by_type = 0.01 * np.nan_to_num(effect) * (np.arange(effect.shape[1]) > 0) / len(self.y)
        np.add.at(by_type, self.code, residual[:, None] * self.z)
        return by_pair, by_type

    def violation(self, beta, effect, gamma):
        """The group lasso's largest KKT violation, relative to the thresholds."""
        gradient, u = self.gradients(beta, effect)[0], np.nan_to_num(beta) * self.scale
        threshold, norm = gamma * np.sqrt(self.sizes), np.linalg.norm(u, axis=1)
        pulled = gradient + (threshold / np.where(norm > 0, norm, 1))[:, None] * u
        return (np.linalg.norm(pulled, axis=1) / threshold - (norm == 0)).max()


def random_pattern(seed, counts, window=SQUARE):
    rng, total = np.random.default_rng(seed), sum(counts)
    x, y = rng.uniform(*window[:2], total), rng.uniform(*window[2:], total)
    return mg.Pattern(
        x, y, np.repeat([f"t{n:02d}" for n in range(len(counts))], counts), window=window
    )


def paired_forest(seed=0):
    """Type b sits beside type a, c is in tight clumps, and d is on its own."""
    rng = np.random.default_rng(seed)
    a, d = rng.uniform(0, 100, (2, 150, 2))
    b = a[:110] + rng.normal(0, 1.2, (110, 2))
    c = np.repeat(rng.uniform(0, 100, (50, 2)), 3, axis=0) + rng.normal(0, 1.2, (150, 2))
    xy = np.vstack([a, b, c, d]) % 100
    return mg.Pattern(*xy.T, np.repeat(list("abcd"), [150, 110, 150, 150]), window=SQUARE)


def patchiness(x, y):
    """A habitat of patches about 12 wide."""
    return np.sin(x / 4) * np.cos(y / 5) + np.sin((x + y) / 7)


def patchy_forest(seed=0, window=(0, 300, 0, 200), names=None):
    """Types t00 to t05 seek the patches and t06 to t11 shun them. Only t12 and t13 are linked.

    t14 is on its own, and t15 too rare to test. Returns the pattern and each type's taste.
    """
    rng, shape = np.random.default_rng(seed), Window(window)
    tastes, counts = np.repeat([1, -1, 0], [6, 6, 4]), [*[200, 400] * 6, 200, 200, 200, 3]
    points = []
    for taste, count in zip(tastes, counts, strict=True):
        xy = shape.uniform(20 * count, rng) + shape.origin
        points.append(xy[np.argsort(-taste * patchiness(*xy.T) - rng.gumbel(size=len(xy)))[:count]])
    beside = points[12][:80] + rng.normal(0, 1, (80, 2))
    points[13][:80] = np.where(
        shape.contains(beside - shape.origin)[:, None], beside, points[13][:80]
    )
    types = np.repeat(names or [f"t{n:02d}" for n in range(16)], counts)
    return mg.Pattern(*np.vstack(points).T, types, window=window), tastes


def soil():
    x, y = np.meshgrid(np.arange(5, 100, 10), np.arange(5, 100, 10))
    return pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "ph": np.sin(x / 20 + y / 45).ravel()})


def chosen(result):
    frame = result.to_frame()
    return set(
        frame.loc[frame["selected"], ["type_a", "type_b"]].itertuples(index=False, name=None)
    )
