"""The model's coefficients as one vector, and the weights of columns that they add up to.

The vector holds beta (pairs, K), then the crowding (p, K), then the covariates' effects (p, q).
Where there are niches it ends with a slope for each ring, (K,). That slope, times how much a pair
shares its niches, is added to the pair's beta.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from multigibbs.mixing.curvature import triangle
from multigibbs.runtime.jit import kernel
from multigibbs.runtime.tasks import side_by_side


@dataclass(frozen=True)
class Layout:
    """Where each coefficient is. Unordered pairs are in the order of ``numpy.triu_indices``."""

    types: int
    steps: int
    terms: int
    tied: tuple[int, ...] = ()  # types that share one interaction with their own kind
    sharing: np.ndarray | None = None  # (pairs,), where there are niches

    @property
    def size(self) -> int:
        """The length of the vector."""
        return self.slopes.stop

    @property
    def slopes(self) -> slice:
        """Where the slopes on `sharing` are."""
        count = 0 if self.sharing is None else self.steps
        return slice(self._plain_size, self._plain_size + count)

    @property
    def _plain_size(self) -> int:
        return (triangle(self.types) + self.types) * self.steps + self.types * self.terms

    @cached_property
    def ends(self) -> tuple[np.ndarray, ...]:
        """Each pair's two types."""
        return np.triu_indices(self.types)

    @cached_property
    def pair_of(self) -> np.ndarray:
        """The pair whose beta two types use, shape (p, p)."""
        i, j = self.ends
        pairs = np.empty((self.types, self.types), np.int64)
        pairs[i, j] = pairs[j, i] = np.arange(len(i))
        for other in self.tied[1:]:
            pairs[other, other] = pairs[self.tied[0], self.tied[0]]
        return pairs

    def split(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return views of beta, the crowding and the effects."""
        pairs = triangle(self.types)
        cut = self._plain_size - self.types * self.terms
        by_ring = vector[:cut].reshape(-1, self.steps)
        effects = vector[cut : self._plain_size].reshape(self.types, self.terms)
        return by_ring[:pairs], by_ring[pairs:], effects

    def weights(self, vector: np.ndarray) -> np.ndarray:
        """Return each column's weight for each type, shape (D, p)."""
        padded = np.append(vector, 0)
        if self.sharing is not None:
            self.split(padded)[0][:] += self.sharing[:, None] * vector[self.slopes]
        return np.asarray(padded[self._parts].sum(axis=0))

    def gradient(self, of_weights: np.ndarray) -> np.ndarray:
        """Turn a gradient in the weights into one in the coefficients."""
        twice = np.concatenate([of_weights, of_weights]).ravel()
        return self.with_slopes(np.bincount(self._parts.ravel(), twice, self.size + 1)[:-1])

    def hessian(self, curvature: np.ndarray) -> np.ndarray:
        """Turn `Sums.curvature` into the Hessian in the coefficients."""
        hessian = np.zeros((self.size + 1, self.size + 1))

        def fold(columns: np.ndarray) -> None:
            _fold(curvature, self._parts, columns, np.empty(self.size + 1), hessian)

        # No two rings share a coefficient, so their rows can be filled at once.
        columns = np.arange(self._parts.shape[1])
        by_ring = [columns[self.terms + ring :: self.steps].copy() for ring in range(self.steps)]
        side_by_side(fold, [*by_ring, columns[: self.terms]])
        self.with_slopes(hessian)
        self.with_slopes(hessian.T)
        return hessian[:-1, :-1]

    def with_slopes(self, derivatives: np.ndarray) -> np.ndarray:
        """Fill in the slopes' entries or rows from those of beta, by the chain rule, in place."""
        if self.sharing is not None:
            for ring in range(self.steps):
                of_beta = derivatives[ring : len(self.sharing) * self.steps : self.steps]
                derivatives[self.slopes.start + ring] = self.sharing @ of_beta
        return derivatives

    @cached_property
    def _parts(self) -> np.ndarray:
        """The two coefficients in each weight, (2, D, p). One past the end stands for none."""
        beta, crowding, effects = self.split(np.arange(self.size))
        of_pairs = beta[self.pair_of].transpose(1, 2, 0).reshape(-1, self.types)
        of_crowds = np.tile(crowding.T, (self.types, 1))
        nothing = np.full(effects.T.shape, self.size)
        parts = [np.concatenate([effects.T, of_pairs]), np.concatenate([nothing, of_crowds])]
        return np.ascontiguousarray(parts)


@kernel(allocates=False)
def _fold(
    curvature: np.ndarray,
    parts: np.ndarray,
    some: np.ndarray,
    line: np.ndarray,
    hessian: np.ndarray,
) -> None:
    """Gather the Hessian's row for each weight of ``some`` columns, and add it to that weight's."""
    _, columns, types = parts.shape
    for a in some:
        for i in range(types):
            for n in range(len(line)):
                line[n] = 0.0
            for b in range(columns):
                block = curvature[max(a, b) * (max(a, b) + 1) // 2 + min(a, b)]
                for j in range(types):
                    value = block[max(i, j) * (max(i, j) + 1) // 2 + min(i, j)]
                    line[parts[0, b, j]] += value
                    line[parts[1, b, j]] += value
            for part in range(2):
                total = hessian[parts[part, a, i]]
                for n in range(len(line)):
                    total[n] += line[n]
