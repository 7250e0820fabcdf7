"""Belief propagation: what each point's neighbours say of its niche."""

import numpy as np

from multigibbs.mixing.niches.lattice import Lattice
from multigibbs.runtime.jit import helper, kernel


def pull_of(niches: int) -> float:
    """Return by how much more a link favours one niche at both its ends, as a share of the odds.

    With three niches it doubles them. More niches need more, or each shrinks to one type's clumps.
    """
    return float(np.sqrt(niches / 3))


class Beliefs:
    """The messages among n points about m niches. A point of the type code p is hidden."""

    def __init__(self, lattice: Lattice, types: np.ndarray, niches: int) -> None:
        self._lattice = lattice
        self._types = types.astype(np.int64)
        self._messages = np.ones((len(lattice.back), niches), np.float32)
        self.heard = np.empty((len(types), niches), np.float32)  # from the neighbours alone

    def sweep(self, mixtures: np.ndarray) -> np.ndarray:
        """Update every point once. Return each niche's expected points by type, shape (m, p)."""
        niches, types = mixtures.shape
        likelihoods = np.ones((types + 1, niches), np.float32)
        likelihoods[:types] = mixtures.T
        counts = np.zeros(likelihoods.shape)
        room = np.empty((2, niches), np.float32)
        pull = np.float32(pull_of(niches))
        _sweep(
            self._lattice, self._types, likelihoods, pull, room, self._messages, self.heard, counts
        )
        return counts[:types].T


@kernel(reorder=True, allocates=False)
def _sweep(
    lattice: Lattice,
    types: np.ndarray,
    likelihoods: np.ndarray,
    pull: np.float32,
    room: np.ndarray,
    messages: np.ndarray,
    heard: np.ndarray,
    counts: np.ndarray,
) -> None:
    """A link's entry of ``messages`` is what its owner hears: a factor for each niche's odds."""
    niches = likelihoods.shape[1]
    belief = room[0]
    without = room[1]
    for u in range(len(types)):
        links = range(lattice.starts[u], lattice.starts[u + 1])
        for k in range(niches):
            belief[k] = 1
        for link in links:
            for k in range(niches):
                belief[k] *= messages[link, k]
        total = _total(belief)
        for k in range(niches):
            heard[u, k] = belief[k] / total
            belief[k] = heard[u, k] * likelihoods[types[u], k]
        total = _total(belief)
        for k in range(niches):
            counts[types[u], k] += belief[k] / total
        for link in links:
            for k in range(niches):
                without[k] = belief[k] / messages[link, k]
            scale = pull / _total(without)
            back = lattice.back[link]
            for k in range(niches):
                messages[back, k] = np.float32(1) + scale * without[k]


@helper(reorder=True)
def _total(values: np.ndarray) -> np.float32:
    total = np.float32(0)
    for n in range(len(values)):
        total += values[n]
    return total
