"""The mixing model's sampler: points stay where they are, and swap their types."""

from dataclasses import dataclass

import numpy as np

from multigibbs.errors import whole_number
from multigibbs.geometry.pattern import Pattern, points_of, with_types
from multigibbs.geometry.rings import Rings, find_rings
from multigibbs.geometry.spacing import Spacing, require_room
from multigibbs.runtime.jit import helper, kernel
from multigibbs.runtime.resources import has_room, memory_limit
from multigibbs.simulation.traces import trace_table

_PAIR_BYTES = 29  # in `Rings`, and while the first energy is added up


@dataclass(frozen=True)
class MixingModel:
    """A law for the types of n points, given how many there are of each of p types."""

    ranges: np.ndarray  # (K,)
    beta: np.ndarray  # (p, p, K), symmetric
    crowding: np.ndarray  # (p, K), on twice a ring's points
    covariates: np.ndarray  # (n, q)
    effects: np.ndarray  # (p, q)

    def draw(self, pattern: Pattern, sweeps: int, rng: np.random.Generator) -> Pattern:
        """Run a chain from a shuffle of a pattern's types, and keep its trace."""
        whole_number(sweeps, "sweeps", 1)
        count = len(pattern)
        _check_room(pattern, self.ranges[-1])
        rings = find_rings(points_of(pattern), self.ranges)
        owners = np.repeat(np.arange(count), np.diff(rings.starts))
        terms = np.column_stack([2.0 * rings.crowds(len(self.ranges)), self.covariates])
        slopes = np.column_stack([self.crowding, self.effects])
        pair_energy = 2.0 * self.beta
        types = rng.permutation(pattern.codes).astype(np.int32)
        energy = self.beta[types[owners], types[rings.neighbours], rings.ring].sum()
        energy += (terms * slopes[types]).sum()
        trace = []
        for _ in range(sweeps):
            partners = rng.integers(count, size=count)
            hurdles = -rng.exponential(size=count)
            swaps, gained = _sweep(rings, pair_energy, terms, slopes, types, partners, hurdles)
            energy += gained
            trace.append((count, energy, swaps / count))
        drawn = with_types(pattern, types)
        drawn.trace = trace_table(trace)
        return drawn


def _check_room(pattern: Pattern, reach: float) -> None:
    """A chain holds the whole pattern's neighbours at once."""
    memory = memory_limit()
    if not has_room(len(pattern) ** 2 * _PAIR_BYTES, memory):  # or no count is needed
        pairs = Spacing(points_of(pattern)).pairs_by_place(reach)[1].sum()
        require_room(int(pairs), _PAIR_BYTES, memory, f"{reach:g}")


@kernel(allocates=False)
def _sweep(
    rings: Rings,
    pair_energy: np.ndarray,
    terms: np.ndarray,
    slopes: np.ndarray,
    types: np.ndarray,
    partners: np.ndarray,
    hurdles: np.ndarray,
) -> tuple[int, float]:
    """Offer each point a swap with its partner, by Metropolis's rule."""
    swaps = 0
    gained = 0.0
    for u in range(len(types)):
        v = partners[u]
        mine, theirs = types[u], types[v]
        if mine == theirs:
            continue
        # One after the other, so that a pair of neighbours is counted rightly.
        gain = _gain(rings, pair_energy, terms, slopes, types, u, theirs)
        types[u] = theirs
        gain += _gain(rings, pair_energy, terms, slopes, types, v, mine)
        if gain > hurdles[u]:
            types[v] = mine
            swaps += 1
            gained += gain
        else:
            types[u] = mine
    return swaps, gained


@helper
def _gain(
    rings: Rings,
    pair_energy: np.ndarray,
    terms: np.ndarray,
    slopes: np.ndarray,
    types: np.ndarray,
    u: int,
    new: int,
) -> float:
    """Return the change in log probability if point u alone took a new type."""
    old = types[u]
    gain = 0.0
    for term in range(terms.shape[1]):
        gain += terms[u, term] * (slopes[new, term] - slopes[old, term])
    for entry in range(rings.starts[u], rings.starts[u + 1]):
        other = types[rings.neighbours[entry]]
        ring = rings.ring[entry]
        gain += pair_energy[new, other, ring] - pair_energy[old, other, ring]
    return gain
