"""The mode of the loss under independent normal priors.

A Hessian costs as much as many gradients. So quasi-Newton steps improve on the last one, until they
have cost as much as the next would.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from multigibbs.errors import MultigibbsError
from multigibbs.mixing.coefficients import Layout
from multigibbs.mixing.loss import Sums
from multigibbs.statistics.cholesky import Factor, factorise

Loss = Callable[[np.ndarray, bool], Sums]  # of the weights, with the curvature or without

# The squared distance from the mode at which a fit is done, in standard errors.
TOLERANCE = 1e-8
MOST_HESSIANS = 40
_FEWEST_STEPS = 10  # between two Hessians
_MOST_STEPS = 100
_MOST_HALVINGS = 30
_SUFFICIENT = 1e-4  # of the decrease that the slope promises
_ROUNDING = 1e-12  # of the loss


class Point(NamedTuple):
    """Coefficients, with the loss and its derivatives there. None of these includes the prior."""

    coefficients: np.ndarray
    value: float
    gradient: np.ndarray
    hessian: np.ndarray | None


class Mode(NamedTuple):
    """A finished fit."""

    point: Point  # with its Hessian
    factor: Factor  # of the penalised Hessian
    shortfall: float  # the distance from the mode over the tolerance; converged if at most 1


class _Step(NamedTuple):
    """A past step, and what it changed."""

    move: np.ndarray
    change: np.ndarray  # of the slope
    solved: np.ndarray  # that change, times the inverse of the last Hessian


@dataclass(frozen=True)
class Solver:
    """Minimises one loss, under any prior."""

    loss: Loss
    layout: Layout
    steps_per_hessian: int = _FEWEST_STEPS

    def at(self, coefficients: np.ndarray, with_hessian: bool = True) -> Point:
        """Make one pass over the rows."""
        sums = self.loss(self.layout.weights(coefficients), with_hessian)
        hessian = self.layout.hessian(sums.curvature) if with_hessian else None
        return Point(coefficients, sums.value, self.layout.gradient(sums.gradient), hessian)

    def solve(self, point: Point, precision: np.ndarray) -> Mode:
        """Descend from a point that has its Hessian. ``precision`` is each prior's."""
        hessians = 0
        while True:
            factor = _factorise(point, precision)
            slope = _slope(point, precision)
            distance = float(slope @ factor.solve(slope))
            if distance <= TOLERANCE or hessians == MOST_HESSIANS:
                return Mode(point, factor, (distance / TOLERANCE) ** 0.5)
            coefficients = self._descend(point, precision, factor)
            del point, factor  # so that the next matrices can take their memory
            point = self.at(coefficients)
            hessians += 1

    def _descend(self, point: Point, precision: np.ndarray, factor: Factor) -> np.ndarray:
        """Take limited-memory BFGS steps, starting from the Hessian that ``factor`` holds."""
        history: list[_Step] = []
        slope = _slope(point, precision)
        solved = factor.solve(slope)
        for _ in range(self.steps_per_hessian):
            direction = -_precondition(slope, solved, history)
            promised = -float(slope @ direction)
            if promised < TOLERANCE / 10:
                return np.asarray(point.coefficients + direction)
            moved = self._search(point, precision, direction, promised)
            new_slope = _slope(moved, precision)
            new_solved = factor.solve(new_slope)
            move = moved.coefficients - point.coefficients
            if move @ (new_slope - slope) > 0:
                history.append(_Step(move, new_slope - slope, new_solved - solved))
            point = moved
            slope = new_slope
            solved = new_solved
        return point.coefficients

    def _search(
        self, point: Point, precision: np.ndarray, direction: np.ndarray, promised: float
    ) -> Point:
        """Halve a step until the objective falls."""
        ceiling = _objective(point, precision) + _ROUNDING * abs(point.value)
        for halvings in range(_MOST_HALVINGS):
            share = 0.5**halvings
            trial = self.at(point.coefficients + share * direction, with_hessian=False)
            if _objective(trial, precision) <= ceiling - _SUFFICIENT * share * promised:
                return trial
        return point


def steps_per_hessian(layout: Layout, rows: int) -> int:
    """Return about how many gradients cost as much as a Hessian and its factor."""
    summing = layout.types**2 / 75
    factorising = layout.size**3 / (1000 * max(rows, 1) * layout.types)
    return int(np.clip(summing + factorising, _FEWEST_STEPS, _MOST_STEPS))


def _objective(point: Point, precision: np.ndarray) -> float:
    return float(point.value + precision @ point.coefficients**2 / 2)


def _slope(point: Point, precision: np.ndarray) -> np.ndarray:
    return np.asarray(point.gradient + precision * point.coefficients)


def _factorise(point: Point, precision: np.ndarray) -> Factor:
    assert point.hessian is not None
    try:
        return factorise(point.hessian, precision)
    except np.linalg.LinAlgError:
        raise MultigibbsError(
            "The mixing model's equations are too ill-conditioned to solve. Use shorter ranges, "
            "or fewer covariates."
        ) from None


def _precondition(slope: np.ndarray, solved: np.ndarray, history: list[_Step]) -> np.ndarray:
    """Correct ``solved``, the slope times the last Hessian's inverse, by what past steps show."""
    direction = solved.copy()
    shares = []
    for step in reversed(history):
        shares.append(step.move @ slope / (step.move @ step.change))
        slope = slope - shares[-1] * step.change
        direction -= shares[-1] * step.solved
    if history:  # the latest shows how much stiffer the loss has become
        latest = history[-1]
        direction *= latest.move @ latest.change / (latest.change @ latest.solved)
    for step, share in zip(history, reversed(shares), strict=True):
        direction += (share - step.change @ direction / (step.move @ step.change)) * step.move
    return direction
