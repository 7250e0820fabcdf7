"""What the spike-and-slab rules share: the units that enter or leave the model together."""

import numpy as np

from multigibbs.gibbs.selection.rule import NO_ERROR_CONTROL, Outcome
from multigibbs.gibbs.solver.groups import Groups


def method_by(algorithm: str) -> str:
    """Return a spike-and-slab rule's `Rule.method`."""
    return (
        "Pairs were selected where their posterior probability exceeded 0.5, under a spike-and-"
        "slab prior with a Beta({prior[0]:g}, {prior[1]:g}) chance of inclusion, "
        f"by {algorithm}. {NO_ERROR_CONTROL}"
    )


def as_units(groups: Groups, grouped: bool) -> tuple[Groups, np.ndarray]:
    """Return the units that can be non-zero, as groups, and the pair that each belongs to."""
    if grouped:
        pair = np.flatnonzero(groups.scales.any(axis=1))
        parts = (groups.starts[pair], groups.sizes[pair], groups.scales[pair])
    else:
        pair, step = np.nonzero(groups.scales)
        parts = (groups.starts[pair] + step[:, None], step * 0 + 1, groups.scales[pair, step, None])
    return Groups(groups.types[pair], *parts, len(pair), groups.free, groups.shape), pair


def pair_outcome(
    groups: Groups,
    units: Groups,
    pair: np.ndarray,
    inclusion: np.ndarray,
    slab_mean: np.ndarray,
    effects: np.ndarray,
) -> Outcome:
    """Select the units that are more likely in than out. A pair takes its likeliest unit's odds."""
    probability = np.full(groups.pairs, np.nan)
    np.fmax.at(probability, pair, inclusion)
    coefficients = units.spread(slab_mean * (inclusion > 0.5)[:, None], effects)
    return Outcome(coefficients, probability > 0.5, {}, {"inclusion": probability})
