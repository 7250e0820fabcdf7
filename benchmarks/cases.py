"""Patterns with a known answer, beside the paper's: shifted and planted forests, and chains."""

import sys
from pathlib import Path

import numpy as np

import multigibbs as mg

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "examples" / "paper"))
from scenarios import PLOT, PLOT_AREA, SQUARE, SWEEPS, Scenario, names


def shifted(forest, seed, ranges, planted=0, covariates=None):
    """Shift every species on the torus, so that no pair interacts, then plant some attractions.

    In each planted pair, of species with 50 to 2,999 stems, a quarter of the rarer one's stems
    move to a random stem of the other, give or take 3 m along each axis.
    """
    rng, size = np.random.default_rng([7, seed]), np.array(PLOT[1::2], float)
    types, codes = np.unique(forest.types.astype(str), return_inverse=True)
    xy = np.column_stack([forest.x, forest.y]) + (rng.random((len(types), 2)) * size)[codes]
    counts, truth = np.bincount(codes), set()
    eligible = np.flatnonzero((counts >= 50) & (counts < 3000))
    for pair in rng.choice(eligible, (planted, 2), replace=False):
        rare, common = (np.flatnonzero(codes == code) for code in pair[np.argsort(counts[pair])])
        moved = rng.choice(rare, len(rare) // 4, replace=False)
        xy[moved] = xy[rng.choice(common, len(moved))] + rng.normal(0, 3, (len(moved), 2))
        truth.add(tuple(types[np.sort(pair)].tolist()))
    pattern = mg.Pattern(*(xy % size).T, forest.types, window=PLOT)
    return Scenario(pattern, truth, {"ranges": ranges, "covariates": covariates})


def chains(seed):
    """Four chains A-B-C. A and C go together, but only through B."""
    types, model = names(12), {"ranges": (0.15, 0.3), "saturation": 1}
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
