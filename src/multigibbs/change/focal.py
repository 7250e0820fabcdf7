"""The focal trees of one type, and the two regressions that they make."""

from dataclasses import dataclass

import numpy as np

from multigibbs.change.crowding import LIKE_A_TYPE, Neighbours, crowding_of
from multigibbs.change.effects import Effects, effects_on
from multigibbs.change.regression import Deaths, Measurements
from multigibbs.change.scores import Ground, Land
from multigibbs.change.terms import Sample, standardised
from multigibbs.runtime.store import Arrays
from multigibbs.schema import change as names
from multigibbs.schema.common import OK


@dataclass(frozen=True)
class Focal:
    """A row for each of a type's trees in each interval, in order of interval."""

    kind: int
    tree: np.ndarray
    interval: np.ndarray
    xy: np.ndarray
    dbh: np.ndarray
    years: np.ndarray
    died: np.ndarray
    growth: np.ndarray
    covariates: np.ndarray  # (n, maps)

    def rows_of(self, outcome: str) -> np.ndarray:
        """Return the rows in which an outcome is known."""
        if outcome == names.DEATH:
            return np.arange(len(self.tree))
        return np.flatnonzero(~np.isnan(self.growth))

    def status(self, outcome: str) -> str:
        """Say whether there is enough to fit."""
        rows = self.rows_of(outcome)
        if len(np.unique(self.tree[rows])) < names.FEWEST_TREES:
            return names.FEW_TREES
        if outcome == names.GROWTH:
            commonest = np.unique(self.growth[rows], return_counts=True)[1].max()
            return names.NO_GROWTH if len(rows) - commonest < names.FEWEST_OF_EACH_FATE else OK
        if self.died.sum() < names.FEWEST_OF_EACH_FATE:
            return names.FEW_DEATHS
        return names.FEW_SURVIVORS if (~self.died).sum() < names.FEWEST_OF_EACH_FATE else OK

    def sample(self, outcome: str, land: Land) -> Sample:
        """Return an outcome's regression."""
        rows = self.rows_of(outcome)
        response: Deaths | Measurements
        if outcome == names.DEATH:
            response = Deaths(self.died, np.log(self.years))
        else:
            # Increments have a long tail, and may be negative.
            roots = np.sign(self.growth[rows]) * np.sqrt(np.abs(self.growth[rows]))
            response = Measurements(standardised(roots[:, None])[:, 0])
        size = standardised(np.log(self.dbh[rows, None]))
        traits = np.column_stack([size, size**2, self.covariates[rows]])
        tree = np.unique(self.tree[rows], return_inverse=True)[1]
        ground = Ground.of(land, self.xy[rows])
        return Sample(response, rows, tree, self.interval[rows], traits, ground)


@dataclass(frozen=True)
class Model:
    """What all the regressions of a run share."""

    scale: float
    land: Land
    weights: np.ndarray  # how common each type is, from 0 to 1
    outcomes: tuple[str, ...]

    @property
    def type_count(self) -> int:
        """The number of types."""
        return len(self.weights)

    def fit(self, focal: Focal, neighbours: list[Neighbours]) -> Arrays:
        """Return a type's `Effects` and its usual crowding, each with a row per outcome."""
        usual_crowding = np.nan
        if self.can_fit(focal):
            crowding = crowding_of(
                focal.xy,
                focal.tree,
                focal.interval,
                focal.kind,
                neighbours,
                self.scale,
                self.type_count,
            )
            usual_crowding = np.sqrt(np.median(crowding.by_all[:, LIKE_A_TYPE]))
        found = []
        for outcome in self.outcomes:
            status = focal.status(outcome)
            if status == OK:
                sample = focal.sample(outcome, self.land)
                found.append(effects_on(sample, crowding, focal.kind, self.weights))
            else:
                codes = np.full(self.type_count + 1, names.STATUSES.index(status), np.int8)
                found.append(Effects.none(codes, self.land.regions.size))
        record = {
            name: np.array([getattr(each, name) for each in found]) for name in Effects._fields
        }
        return record | {"usual_crowding": np.full(len(found), usual_crowding)}

    def can_fit(self, focal: Focal) -> bool:
        """Tell whether a type has enough trees for either outcome."""
        return any(focal.status(outcome) == OK for outcome in self.outcomes)
