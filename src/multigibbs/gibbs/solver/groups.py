"""Groups of coefficients, and where each stands among the types' local columns."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from multigibbs.gibbs.design.stored import Summary


@dataclass(frozen=True)
class Groups:
    """G groups of up to K coefficients: every unordered pair, then any penalised slopes.

    A pair (i, j) stands in the local columns of type i and, unless i = j, of type j.
    """

    types: np.ndarray  # (G, 2) the types whose rows it touches; the second is -1 if there is one
    starts: np.ndarray  # (G, 2) its first local column in each
    sizes: np.ndarray  # (G,)
    scales: np.ndarray  # (G, K) the penalty acts on scale * coefficient; 0 holds it at zero
    pairs: int
    free: int  # leading local columns that belong to no group and are never penalised
    shape: tuple[int, int]  # of local coefficients

    @cached_property
    def _places(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each side, the coefficients' flat places by group and among the local ones."""
        places = []
        step = np.arange(self.scales.shape[1])
        for types, starts in zip(self.types.T, self.starts.T, strict=True):
            used = np.flatnonzero((step < self.sizes[:, None]) & (types[:, None] >= 0))
            places.append((used, ((types * self.shape[1] + starts)[:, None] + step).ravel()[used]))
        return places

    def take(self, local: np.ndarray) -> np.ndarray:
        """Return local coefficients by group, shape (G, K)."""
        grouped = np.zeros(self.scales.shape)
        used, flat = self._places[0]
        grouped.reshape(-1)[used] = local.reshape(-1)[flat]
        return grouped

    def active(self, local: np.ndarray) -> np.ndarray:
        """Tell which groups have a coefficient that is not zero."""
        return np.asarray(self.take(local).any(axis=1))

    def total(self, local: np.ndarray) -> np.ndarray:
        """Return a local quantity, such as a gradient, summed over each group's types."""
        grouped = self.take(local)
        used, flat = self._places[1]
        grouped.reshape(-1)[used] += local.reshape(-1)[flat]
        return grouped

    def spread(self, grouped: np.ndarray, free: np.ndarray | float = 0.0) -> np.ndarray:
        """Return local coefficients from those by group and the free ones, shape (p, free)."""
        local = np.zeros(self.shape)
        local[:, : self.free] = free
        for used, flat in self._places:
            local.reshape(-1)[flat] = grouped.reshape(-1)[used]
        return local

    @cached_property
    def _flat_columns(self) -> np.ndarray:
        """Each group's flat places among the local columns, (G, 2 K), padded with a free one's."""
        flat = np.zeros((2, self.scales.size), np.intp)
        for side, (used, places) in zip(flat, self._places, strict=True):
            side[used] = places
        return np.hstack(list(flat.reshape(2, *self.scales.shape)))

    def columns(self, chosen: np.ndarray) -> np.ndarray:
        """Mark the free local columns, and those of the groups that the mask ``chosen`` marks."""
        marked = np.zeros(self.shape, bool)
        marked[:, : self.free] = True
        marked.ravel()[self._flat_columns[chosen]] = True
        return marked

    def varying(self) -> "Groups":
        """Return the groups that are not held at zero."""
        kept = np.flatnonzero(self.scales.any(axis=1))
        parts = (self.types[kept], self.starts[kept], self.sizes[kept], self.scales[kept])
        return Groups(*parts, int(np.searchsorted(kept, self.pairs)), self.free, self.shape)

    def rescaled(self, scales: np.ndarray, kept: np.ndarray | bool = True) -> "Groups":
        """Return these groups with other scales, holding all but the ``kept`` ones at zero."""
        return replace(self, scales=scales * (self.scales > 0) * np.reshape(kept, (-1, 1)))


def make_groups(summary: Summary, penalise_covariates: bool = False) -> Groups:
    """Return the groups, scaled by their columns' standard deviations over all fitted rows."""
    p, q = summary.covariate_totals.shape[1:]
    steps = summary.totals.shape[2] // p
    i, j = np.triu_indices(p)
    types = np.column_stack([i, np.where(i == j, -1, j)])
    starts = q + steps * np.column_stack([j, i])
    sizes = summary.steps[i, j]
    if penalise_covariates:
        owner, slope = np.indices((p, q - 1)).reshape(2, -1)
        types = np.vstack([types, np.column_stack([owner, np.full_like(owner, -1)])])
        starts = np.vstack([starts, np.column_stack([slope + 1, slope + 1])])
        sizes = np.concatenate([sizes, np.ones_like(owner)])
    free = 1 if penalise_covariates else q
    shape = (p, q + p * steps)
    groups = Groups(types, starts, sizes, np.ones((len(sizes), steps)), len(i), free, shape)
    counts = summary.training_rows()
    local = np.concatenate([summary.covariate_totals, summary.totals[:2]], axis=2)
    sums, squares = (groups.total(each * (counts[:, 1:] > 0)) for each in local)
    rows = counts.sum()
    spread = squares - sums**2 / rows
    return replace(
        groups, scales=np.sqrt(np.where(spread > 1e-12 * squares, spread, 0) / (rows - 1))
    )
