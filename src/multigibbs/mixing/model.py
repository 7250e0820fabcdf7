"""What is settled before the fit: the priors, which pairs can be told apart, and the start."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from multigibbs.mixing.coefficients import Layout
from multigibbs.mixing.tiles import Tally
from multigibbs.schema.mixing import FEWEST_POINTS, TYPES_FOR_PAIRS

# Standard deviations of the normal priors.
OWN_KIND = 1.0
ORDINARY_PAIR = 0.03
CROWDING = 0.04
EFFECT = 5.0
SHARING = 0.025  # of the slope that takes up what inexact niches leave
_SHARING_IN_A_STUDY = 0.5  # what a narrow prior left would be alike in all patterns, and add up
_HELD_AT_ZERO = 1e-4


def ring_scales(neighbours: np.ndarray) -> np.ndarray:
    """Return the size of each ring's coefficients, given how many neighbours it holds, (K,)."""
    totals = np.maximum(neighbours, 1)
    return np.asarray(np.minimum(1, np.sqrt(totals[0] / totals)))


class Common(NamedTuple):
    """The types that have enough rows to be tested."""

    here: np.ndarray  # (p,) among one pattern's types
    in_all: int  # in a study, those of the other patterns too


@dataclass(frozen=True)
class Model:
    """The mixing model of a pattern with this tally."""

    tally: Tally
    in_study: Common | None = None  # so that a coefficient means the same in every pattern
    sharing: np.ndarray | None = None  # (p, p), how much each two types share their niches

    @cached_property
    def common(self) -> np.ndarray:
        """Which types have enough rows to be tested, shape (p,)."""
        return self.in_study.here if self.in_study else np.asarray(self.tally.rows >= FEWEST_POINTS)

    @property
    def _common_count(self) -> int:
        return self.in_study.in_all if self.in_study else int(self.common.sum())

    @cached_property
    def layout(self) -> Layout:
        """Two types have one contrast between them, like against unlike, so they share it."""
        types, _, steps = self.tally.neighbours.shape
        tied = np.flatnonzero(self.common).tolist() if self._common_count == 2 else []
        terms = self.tally.products.shape[1] - steps
        sharing = None if self.sharing is None else self.sharing[np.triu_indices(types)]
        return Layout(types, steps, terms, tuple(tied), sharing)

    @cached_property
    def within(self) -> np.ndarray:
        """Which pairs are of a type with itself."""
        return np.equal(*self.layout.ends)

    @cached_property
    def held(self) -> np.ndarray:
        """The pairs between too few types. Held at 0, they leave the others a unique meaning."""
        i, j = self.layout.ends
        return (
            self.common[i] & self.common[j] & ~self.within & (self._common_count < TYPES_FOR_PAIRS)
        )

    @cached_property
    def ring_scales(self) -> np.ndarray:
        """A fuller ring has smaller coefficients, shape (K,)."""
        return ring_scales(self.tally.neighbours.sum(axis=(0, 1)))

    @cached_property
    def directions(self) -> np.ndarray:
        """The two weightings of the rings that are tested: the first alone, and all."""
        return np.array([np.eye(self.layout.steps)[0], self.ring_scales])

    def spreads(self, added_variance: np.ndarray | float = 0.0) -> np.ndarray:
        """Return each pair's prior standard deviation, with more variance for pairs set free."""
        between = np.sqrt(ORDINARY_PAIR**2 + added_variance)
        return np.where(self.within, OWN_KIND, np.where(self.held, _HELD_AT_ZERO, between))

    def precision(self, spreads: np.ndarray) -> np.ndarray:
        """Return the precision of every coefficient's prior."""
        deviations = np.full(self.layout.size, _SHARING_IN_A_STUDY if self.in_study else SHARING)
        beta, crowding, effects = self.layout.split(deviations)
        beta[:] = spreads[:, None] * self.ring_scales
        crowding[:] = CROWDING
        effects[:] = EFFECT
        return deviations**-2

    def start(self) -> np.ndarray:
        """Return the coefficients under which every point has the types' overall shares."""
        coefficients = np.zeros(self.layout.size)
        logs = np.log(self.tally.rows + 0.5)
        self.layout.split(coefficients)[2][:, 0] = logs - logs.mean()
        return coefficients

    @cached_property
    def lost_score(self) -> np.ndarray:
        """What fitting the effects and the crowding takes from each coefficient's score.

        A point's type pulls the fit for its neighbours towards itself, as a mean does in Moran's
        I. Like points then seem to repel, the more so the fewer points a ring leaves out.
        """
        layout = self.layout
        rows = self.tally.rows + 0.5
        share = rows / rows.sum()
        i, j = layout.ends
        ridge = np.diag([EFFECT**-2] * layout.terms + [CROWDING**-2] * layout.steps)
        inverses = np.linalg.inv(
            self.tally.products[0] + ridge / (share * (1 - share))[:, None, None]
        )
        leverage = np.einsum("iab,kab->ik", inverses, self.tally.products[1:])  # over neighbours
        covariance = np.where(self.within, share[i] * (1 - share[i]), -2 * share[i] * share[j])
        lost = np.zeros(layout.size)
        by_pair = covariance[:, None] * (leverage[i] + leverage[j])
        np.add.at(layout.split(lost)[0], layout.pair_of[i, j], by_pair)
        return layout.with_slopes(lost)
