"""Groups of coefficients, and where each stands among the types' local columns."""

from dataclasses import dataclass, replace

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

    def _places(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        step = np.arange(self.scales.shape[1])
        used = (step < self.sizes[:, None]) & (self.types[:, side, None] >= 0)
        flat = (self.types[:, side] * self.shape[1] + self.starts[:, side])[:, None] + step
        return used, flat[used]

    def take(self, local: np.ndarray) -> np.ndarray:
        """Return local coefficients by group, shape (G, K)."""
        grouped, (used, flat) = np.zeros(self.scales.shape), self._places(0)
        grouped[used] = local.reshape(-1)[flat]
        return grouped

    def active(self, local: np.ndarray) -> np.ndarray:
        """Tell which groups have a coefficient that is not zero."""
        return np.asarray(self.take(local).any(axis=1))

    def total(self, local: np.ndarray) -> np.ndarray:
        """Return a local quantity, such as a gradient, summed over each group's types."""
        grouped, (used, flat) = self.take(local), self._places(1)
        grouped[used] += local.reshape(-1)[flat]
        return grouped

    def spread(self, grouped: np.ndarray, free: np.ndarray | float = 0.0) -> np.ndarray:
        """Return local coefficients from those by group and the free ones, shape (p, free)."""
        local = np.zeros(self.shape)
        local[:, : self.free] = free
        for used, flat in map(self._places, (0, 1)):
            local.reshape(-1)[flat] = grouped[used]
        return local

    def rescaled(self, scales: np.ndarray, kept: np.ndarray | bool = True) -> "Groups":
        """Return these groups with other scales, holding all but the ``kept`` ones at zero."""
        return replace(self, scales=scales * (self.scales > 0) * np.reshape(kept, (-1, 1)))


def make_groups(summary: Summary, penalise_covariates: bool = False) -> Groups:
    """Return the groups, scaled by their columns' standard deviations over all fitted rows."""
    p, q = summary.covariate_totals.shape[1:]
    steps = summary.totals.shape[2] // p
    i, j = np.triu_indices(p)
    types = np.column_stack([i, np.where(i == j, -1, j)])
    starts, sizes = q + steps * np.column_stack([j, i]), summary.steps[i, j]
    if penalise_covariates:
        owner, slope = np.indices((p, q - 1)).reshape(2, -1)
        types = np.vstack([types, np.column_stack([owner, np.full_like(owner, -1)])])
        starts = np.vstack([starts, np.column_stack([slope + 1, slope + 1])])
        sizes = np.concatenate([sizes, np.ones_like(owner)])
    free, shape = 1 if penalise_covariates else q, (p, q + p * steps)
    groups = Groups(types, starts, sizes, np.ones((len(sizes), steps)), len(i), free, shape)
    counts = summary.training_rows()
    local = np.concatenate([summary.covariate_totals, summary.totals[:2]], axis=2)
    sums, squares = (groups.total(each * (counts[:, 1:] > 0)) for each in local)
    rows = counts.sum()
    spread = squares - sums**2 / rows
    return replace(
        groups, scales=np.sqrt(np.where(spread > 1e-12 * squares, spread, 0) / (rows - 1))
    )
