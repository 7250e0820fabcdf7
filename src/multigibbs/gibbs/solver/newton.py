"""The outer loop: damped proximal Newton steps, each checked against the exact gradient."""

from dataclasses import dataclass

import numpy as np

from multigibbs.gibbs.solver.descent import descend
from multigibbs.gibbs.solver.groups import Groups
from multigibbs.gibbs.solver.loss import Evaluation, Loss
from multigibbs.gibbs.solver.penalty import LASSO, Penalty, optimality
from multigibbs.gibbs.solver.quadratic import QuadraticModel

MOST_ITERATIONS = 300
_MOST_SWEEPS = 300
_MOST_HALVINGS = 25
_SCREEN = 0.75  # a new Hessian also covers the groups with this pull, which may enter soon
# A Hessian is kept while its errors are below a share of the violation; a costly one for longer.
_CONTRACTION = 0.05
_COSTLY_CONTRACTION = 0.15
_COSTLY_ROWS = 1000
_INNER_SHARE = 0.03
_ROUNDING = 1e-13  # relative, in the objective
_FREE_UNIT = 10.0  # standard errors of a type's count that serve as its free columns' threshold


@dataclass(frozen=True)
class Solution:
    """Coefficients with their objective and their distance from optimality."""

    at: Evaluation
    objective: float
    violation: float  # the largest over all groups and free columns, relative
    by_group: np.ndarray
    unscaled: np.ndarray
    pull: np.ndarray
    by_type: np.ndarray  # of the free columns


class Solver:
    """Solves a sequence of nearby problems on one loss, keeping Hessians from one to the next."""

    def __init__(self, loss: Loss, groups: Groups, damping: float = 1.0) -> None:
        groups = groups.varying()
        self.loss = loss
        self.groups = groups
        self._damping = damping
        self.model = QuadraticModel(loss, groups)
        self._stale = np.ones(groups.shape[0], bool)
        costly = loss.row_counts.sum(axis=1) > _COSTLY_ROWS
        self._contraction = np.where(costly, _COSTLY_CONTRACTION, _CONTRACTION)
        self._free_units = _FREE_UNIT * np.sqrt(np.maximum(loss.row_counts[:, 1], 1))
        self._scales = groups.spread(groups.scales)
        self._thresholds = groups.spread(groups.scales * np.sqrt(groups.sizes)[:, None])
        self._relevant = groups.columns(np.ones(len(groups.sizes), bool))

    def assess(self, at: Evaluation, penalty: Penalty) -> Solution:
        """Check the optimality (KKT) conditions of every group, screened out or not."""
        value, by_group, unscaled, pull = optimality(
            self.groups, penalty, at.coefficients, at.gradient
        )
        by_type = np.abs(at.gradient[:, : self.groups.free]).max(axis=1) / self._free_units
        violation = float(max(by_group.max(initial=0), by_type.max()))
        return Solution(at, at.loss + value, violation, by_group, unscaled, pull, by_type)

    def solve(
        self,
        start: np.ndarray,
        penalty: Penalty,
        tol: float,
        near: Evaluation | None = None,
        screen: float = _SCREEN,
    ) -> Solution:
        """Minimise from ``start``. The caller must compare the violation reached with ``tol``.

        Steps watch only the groups whose pull passes ``screen``, judged at first by the solution
        ``near`` this one. Every other group is checked before the end.
        """
        watched = self._relevant
        if near is not None:
            watched = self._watched(self.assess(near, penalty), self.model.covers(), screen)
        current = self.assess(self.loss.evaluate(start, watched, near), penalty)
        failed = False
        for _ in range(MOST_ITERATIONS):
            if current.violation <= tol:
                current = self._checked(current, penalty)
            if current.violation <= tol:
                return current
            better = self._step(current, penalty, tol, screen, cautious=failed)
            if better is None and failed:
                break
            current = better or current
            failed = better is None
        return self._checked(current, penalty)

    def _checked(self, current: Solution, penalty: Penalty) -> Solution:
        """Bring the gradient up to date in the groups that were not watched."""
        if not (self._relevant & ~current.at.exact).any():
            return current
        at = current.at
        return self.assess(self.loss.evaluate(at.coefficients, self._relevant, at), penalty)

    def _watched(self, current: Solution, covered: np.ndarray, screen: float) -> np.ndarray:
        return self.groups.columns((covered[:, 0] & covered[:, 1]) | (current.pull > screen))

    def _step(
        self, current: Solution, penalty: Penalty, tol: float, screen: float, cautious: bool
    ) -> Solution | None:
        covered = self._update_model(current, screen, cautious)
        at = current.at
        watched = self._watched(current, covered, screen)
        gradient = self.model.reduce(at.gradient)
        goal, shift = self._propose(current, covered, gradient, penalty, tol, cautious)
        ceiling = current.objective + _ROUNDING * abs(current.objective)
        for halvings in range(_MOST_HALVINGS if cautious else 3):
            trial = self.assess(self.loss.evaluate(goal, watched, at), penalty)
            if halvings == 0:
                units, level = (
                    (self._thresholds, penalty.level) if penalty.level else (self._scales, 1)
                )
                errors = self.model.surprises(gradient, trial.at.gradient, shift, watched, units)
                allowed = np.maximum(self._contraction * current.violation, 0.5 * tol)
                self._stale = np.maximum(errors / level, trial.by_type) > allowed
            if trial.objective <= ceiling:
                return trial
            goal = (goal + at.coefficients) / 2
        return None

    def _propose(
        self,
        current: Solution,
        covered: np.ndarray,
        gradient: np.ndarray,
        penalty: Penalty,
        tol: float,
        cautious: bool,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the model's minimum, and its forecast of the change in the reduced gradient."""
        at = current.at
        accuracy = max(0.4 * tol, _INNER_SHARE * current.violation)
        goal, shift = descend(
            self.model.curvature,
            np.flatnonzero(covered[:, 0] & covered[:, 1] & (current.pull > 0)),
            self.groups,
            penalty,
            self._damping * current.unscaled,  # it tames rare pairs and vanishes at the solution
            at.coefficients,
            gradient,
            accuracy,
            _MOST_SWEEPS,
            penalty.kind != LASSO and not cautious,
        )
        # A type that is near enough stays exactly where it is, and so needs no pass.
        moving = (goal != at.coefficients).any(axis=1) | (current.by_type > accuracy) | cautious
        unsettled = self.groups.types[current.by_group > accuracy]
        moving[unsettled[unsettled >= 0]] = True
        self.model.follow(at.coefficients, at.gradient, goal, np.flatnonzero(moving))
        return goal, shift

    def _update_model(self, current: Solution, screen: float, everywhere: bool) -> np.ndarray:
        """Refresh the Hessians that are stale or lack a needed group; return what they cover."""
        covered = self.model.covers()
        stale = self._stale | everywhere
        stale[self.groups.types[(current.pull > 1)[:, None] & ~covered]] = True
        if stale.any():
            wanted = current.pull > screen
            self.model.refresh(current.at.coefficients, np.flatnonzero(stale), wanted)
            covered = self.model.covers()
        return covered
