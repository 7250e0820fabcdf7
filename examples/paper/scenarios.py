"""The simulated forests of Rajala, Murrell and Olhede (2018), section "Simulation trials".

Comments marked "Our choice" settle what the paper leaves open.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import xarray as xr

import multigibbs as mg

SQUARE = (0, 10, 0, 10)
PLOT = (0, 1000, 0, 500)
PLOT_AREA = 500_000
SWEEPS = 500  # Our choice, with a free boundary.
HABITAT = ["Mn", "P", "pH", "slope"]


@dataclass
class Scenario:
    """A pattern, the pairs that truly interact in it, and how the paper fits it."""

    pattern: mg.Pattern
    truth: set
    model: dict  # arguments of mg.fit for every rule
    folds: tuple | None = None


def names(count):
    return [f"t{n:02d}" for n in range(1, count + 1)]


def merge(patterns, window):
    x, y, types = (
        np.concatenate([getattr(p, key) for p in patterns]) for key in ("x", "y", "types")
    )
    return mg.Pattern(x, y, types, window=window)


def landscape(soil, elevation, pca=None):
    """Read BCI's 13 soil maps, elevation and slope; or, with no files, make smooth stand-ins."""
    if soil is not None:
        return mg.read_maps([soil, elevation], window=PLOT, pca=pca)
    x = np.arange(10, 1000, 20)
    y = np.arange(10, 500, 20)
    rng = np.random.default_rng(0)
    layers = {}
    for name in [*HABITAT, "Al", "Ca", "K"]:
        across, up = rng.normal(0, 0.01, 2)
        phase = rng.uniform(0, 6)
        layers[name] = (("y", "x"), np.sin(across * x + up * y[:, None] + phase))
    return mg.read_maps(xr.Dataset(layers, {"x": x, "y": y}), window=PLOT, pca=pca)


def experiment_1(seed):
    a, b, c, d = names(4)
    beta = {(a, a): (-1, 1, 0), (b, b): (-1, 1, 0), (c, c): (0, 1, 0)}
    beta |= {(a, b): (0.6, 0.3), (c, d): (0.6, 0.3)}
    model = {"ranges": {"intra": (0.1, 0.2, 0.3), "inter": (0.1, 0.4)}, "saturation": 1}
    counts = {a: 100, b: 100, c: 50, d: 150}
    pattern = mg.simulate(
        window=SQUARE, counts=counts, beta=beta, sweeps=SWEEPS, seed=seed, **model
    )
    return Scenario(pattern, set(beta), model, (4, 4))


def experiment_2(seed, n):
    types = names(10)
    beta = {}
    for block, own in ((types[:5], (1, 0.5)), (types[5:], (-1, 0.5))):
        beta |= {(name, name): own for name in block}
        beta |= dict.fromkeys(combinations(block, 2), (0.5, 0.25))
    pattern = mg.simulate(
        window=SQUARE,
        counts=dict.fromkeys(types, n),
        ranges=(0.25, 0.5),
        beta=beta,
        saturation=1,
        sweeps=SWEEPS,
        seed=seed,
    )
    # Our choice: the fit has the simulation's saturation.
    return Scenario(pattern, set(beta), {"ranges": (0.15, 0.3), "saturation": 1}, (5, 5))


def experiment_3(seed, correlation, n):
    types = names(24)
    variance = 2.0
    loadings = np.zeros((24, 27))
    loadings[np.arange(24), np.arange(24)] = np.sqrt(variance * (1 - correlation))
    loadings[np.arange(24), 24 + np.arange(24) // 8] = np.sqrt(variance * correlation)
    pattern = mg.simulate_lgcp(
        window=SQUARE,
        counts=dict.fromkeys(types, n),
        loadings=dict(zip(types, loadings, strict=True)),
        scale=1.39,  # where the correlation at distance 3 is 0.1
        smoothness=10,
        seed=seed,
    )
    truth = {(name, name) for name in types}
    truth |= {pair for first in (0, 8, 16) for pair in combinations(types[first : first + 8], 2)}
    # Our choice: automatic saturation, as for BCI.
    return Scenario(pattern, truth, {"ranges": (0.25, 0.5)}, (3, 3))


def experiment_4(seed, p, components, extra, slope=1):
    """``components`` are the six principal components, or None for the homogeneous case."""
    types = names(p)
    rng = np.random.default_rng([4, seed])
    effects = None
    counts = dict(zip(types, np.geomspace(50, 300, p).round().astype(int), strict=True))
    if components is not None:
        # Our choice: components of unit variance, and the two trends alternate by abundance.
        trends = slope * rng.choice([-1, 0, 1], (2, 6), p=[0.25, 0.5, 0.25])
        effects = {
            t: dict(zip(components, trends[n % 2], strict=True)) for n, t in enumerate(types)
        }
    parts = [
        mg.simulate_poisson(
            window=PLOT, counts=counts, covariates=components, effects=effects, seed=seed
        )
    ]
    truth = {("extra", "extra")} if extra else set()
    if extra:
        model = {"ranges": (1, 20), "beta": dict.fromkeys(truth, (-10, 1)), "saturation": 3}
        parts.append(
            mg.simulate(window=PLOT, counts={"extra": 100}, sweeps=SWEEPS, seed=seed, **model)
        )
    # Our choice: BCI's 6 x 3 folds, and covariates in the fit only where there is a trend.
    return Scenario(
        merge(parts, PLOT), truth, {"ranges": (7, 15), "covariates": components}, (6, 3)
    )


def experiment_5(seed, maps, per_model=16):
    """Thomas 1, Thomas 2, Geyer 1 and Geyer 2 types, all independent, on four habitat maps."""
    maps = maps[HABITAT]
    types = names(4 * per_model)
    standard = (maps - maps.mean()) / maps.std()
    habitats = np.random.default_rng(5)  # the same over replicates, as in the paper
    targets = np.tile(np.geomspace(50, 1000, per_model).round().astype(int), 4)
    parts = []
    for n, (name, count) in enumerate(zip(types, targets.tolist(), strict=True)):
        used = habitats.permutation(HABITAT)[: habitats.integers(5)].tolist()
        slopes = {key: (len(used) - rank) / (len(used) + 1) for rank, key in enumerate(used)}
        common = {
            "window": PLOT,
            "covariates": maps,
            "effects": {name: slopes},
            "seed": 100 * seed + n,
        }
        # Our choice: every number below. The paper describes the four models only in words.
        if n < 2 * per_model:
            offspring, spread = (10, 10) if n < per_model else (5, 5)
            mean_trend = float(np.mean(np.exp(sum(a * standard[k] for k, a in slopes.items()))))
            parents = {name: count / offspring / PLOT_AREA / mean_trend}
            parts.append(
                mg.simulate_thomas(
                    parent_intensity=parents, offspring=offspring, spread=spread, **common
                )
            )
        else:
            spacing = np.sqrt(PLOT_AREA / count)
            shares, beta = ((0.1, 0.3), (-1, 1)) if n < 3 * per_model else ((0.3,), (-1,))
            model = {"ranges": spacing * np.array(shares), "beta": {(name, name): beta}}
            parts.append(mg.simulate(counts={name: count}, saturation=1, **model, **common))
    model = {"ranges": (10, 20), "covariates": maps}
    return Scenario(merge(parts, PLOT), {(name, name) for name in types}, model, (7, 4))
