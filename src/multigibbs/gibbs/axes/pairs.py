"""One z-score for each pair of different types, and its test once the axes are allowed for."""

from dataclasses import dataclass

import numpy as np

from multigibbs.geometry.interaction import Interaction
from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.selection.pair_tests import floored
from multigibbs.gibbs.selection.scale_tests import p_values_of
from multigibbs.gibbs.selection.scores import Scores, unshrunk_scores
from multigibbs.statistics.axes import Axes

_LEAST_INFORMATION = 1e-9
# A product of loadings only approximates a habitat's effect. Between abundant types the misfit
# would be significant, so an axis's part in each ring is taken as known to this share of itself.
_MISFIT = 0.3
_ORDINARY = 2.0  # pairs further than this from the axes play no part in their shape over the rings


@dataclass(frozen=True)
class TestedPairs:
    """The G pairs of different types that have a p-value."""

    places: np.ndarray  # (G,) among all unordered pairs
    types: np.ndarray  # the codes of the types in them
    ends: np.ndarray  # (2, G) as places in ``types``
    scores: Scores
    direction: np.ndarray  # (G, K) the weight of each ring
    information: np.ndarray  # (G,) along ``direction``
    z: np.ndarray  # (G,)
    precision: np.ndarray  # (G,) the z that coefficients equal to ``direction`` would give

    @classmethod
    def read(cls, design: Design, interaction: Interaction, p_value: np.ndarray) -> "TestedPairs":
        """Load the scores that the false discovery rule left in the design's store."""
        i, j = np.triu_indices(len(interaction.ranges))
        wanted = ~np.isnan(p_value) & (i != j)
        scores = _read_scores(design, wanted, interaction.ranges.shape[2])
        direction = _direction(interaction.annulus_areas[i, j][wanted], scores.varies)
        information, variance = (
            np.einsum("gk,gkl,gl->g", direction, each, direction)
            for each in (scores.information, scores.variance)
        )
        information = np.maximum(information, _LEAST_INFORMATION)
        spread = np.sqrt(floored(information, variance))
        z = (direction * scores.score).sum(axis=1) / spread
        types, ends = np.unique([i[wanted], j[wanted]], return_inverse=True)
        places = np.flatnonzero(wanted)
        ends = ends.reshape(2, -1)
        return cls(places, types, ends, scores, direction, information, z, information / spread)

    def matrix(self, values: np.ndarray) -> np.ndarray:
        """Lay out a value for each pair symmetrically over ``types``, with zeros elsewhere."""
        laid_out = np.zeros((len(self.types),) * 2, values.dtype)
        laid_out[*self.ends] = laid_out[*self.ends[::-1]] = values
        return laid_out

    def p_values_given(self, axes: Axes, ladder: np.ndarray | None) -> np.ndarray:
        """Test each pair for more than the axes give it."""
        information = self.scores.information
        products = axes.loadings[self.ends].prod(axis=0) / self.precision[:, None]
        parts = products[:, :, None] * self.direction[:, None, :]  # (G, R, K), as coefficients
        parts *= self._ring_shapes(parts, np.abs(axes.remainder[*self.ends]) < _ORDINARY)
        explained = np.einsum("gkl,grl->gk", information, parts)
        doubt = (information * (_MISFIT**2 * parts**2).sum(axis=1)[:, None, :]) @ information
        left = self.scores._replace(score=self.scores.score - explained)
        return p_values_of(left, ladder, np.ones(len(self.places), bool), doubt)

    def _ring_shapes(self, parts: np.ndarray, ordinary: np.ndarray) -> np.ndarray:
        """Return each axis's factor in each ring, (R, K): a wide habitat reaches further."""
        score, information = self.scores.score, self.scores.information
        weighted = parts * (ordinary * self.precision**2 / self.information)[:, None, None]
        normal = np.einsum("grk,gkl,gsl->rksl", weighted, information, parts, optimize=True)
        right = np.einsum("grk,gk->rk", weighted, score)
        # A unit prior about 1 settles the rings on which the pairs say little.
        system = normal.reshape(right.size, right.size) + np.eye(right.size)
        return np.linalg.solve(system, right.ravel() + 1).reshape(right.shape)


def _read_scores(design: Design, wanted: np.ndarray, steps: int) -> Scores:
    if not wanted.any():
        squares = np.zeros((0, steps, steps))
        return Scores(np.zeros((0, steps)), squares, squares, np.zeros((0, steps), bool))
    return unshrunk_scores(design, wanted)


def _direction(areas: np.ndarray, varies: np.ndarray) -> np.ndarray:
    """Weigh rings so that each adds the same noise, the first with weight 1."""
    return np.sqrt(np.divide(areas[:, :1], areas, out=np.zeros(areas.shape), where=varies))
