"""The mode of the loss under independent normal priors.

A Hessian costs as much as ten to thirty gradients. So between Hessians, quasi-Newton steps improve
on the last one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from multigibbs.errors import MultigibbsError
from multigibbs.mixing.coefficients import Layout
from multigibbs.mixing.loss import Sums

Loss = Callable[[np.ndarray, bool], Sums]  # of the weights, with the curvature or without

# The squared distance from the mode at which a fit is done, in standard errors.
TOLERANCE = 1e-8
MOST_HESSIANS = 40
_STEPS_PER_HESSIAN = 10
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
    factor: np.ndarray  # the lower Cholesky factor of the penalised Hessian
    shortfall: float  # the distance from the mode over the tolerance; converged if at most 1


@dataclass(frozen=True)
class Solver:
    """Minimises one loss, under any prior."""

    loss: Loss
    layout: Layout

    def at(self, coefficients: np.ndarray, with_hessian: bool = True) -> Point:
        """Make one pass over the rows."""
        sums = self.loss(self.layout.weights(coefficients), with_hessian)
        hessian = self.layout.hessian(sums.curvature) if with_hessian else None
        return Point(coefficients, sums.value, self.layout.gradient(sums.gradient), hessian)

    def solve(self, point: Point, precision: np.ndarray) -> Mode:
        """Descend from a point that has its Hessian. ``precision`` is each prior's."""
        for hessians in range(MOST_HESSIANS + 1):
            factor = _factorise(point, precision)
            slope = _slope(point, precision)
            distance = float(slope @ solve_with(factor, slope))
            if distance <= TOLERANCE or hessians == MOST_HESSIANS:
                break
            point = self.at(self._descend(point, precision, factor))
        return Mode(point, factor, (distance / TOLERANCE) ** 0.5)

    def _descend(self, point: Point, precision: np.ndarray, factor: np.ndarray) -> np.ndarray:
        """Take limited-memory BFGS steps, starting from the Hessian that ``factor`` holds."""
        history: list[tuple[np.ndarray, np.ndarray]] = []
        slope = _slope(point, precision)
        for _ in range(_STEPS_PER_HESSIAN):
            direction = -_precondition(slope, factor, history)
            promised = -float(slope @ direction)
            if promised < TOLERANCE / 10:
                return np.asarray(point.coefficients + direction)
            moved = self._search(point, precision, direction, promised)
            step = moved.coefficients - point.coefficients
            new_slope = _slope(moved, precision)
            if step @ (new_slope - slope) > 0:
                history.append((step, new_slope - slope))
            point = moved
            slope = new_slope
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


def _objective(point: Point, precision: np.ndarray) -> float:
    return float(point.value + precision @ point.coefficients**2 / 2)


def _slope(point: Point, precision: np.ndarray) -> np.ndarray:
    return np.asarray(point.gradient + precision * point.coefficients)


def _factorise(point: Point, precision: np.ndarray) -> np.ndarray:
    assert point.hessian is not None
    penalised = point.hessian.copy().T  # symmetric, and now in LAPACK's order
    penalised[np.diag_indices(len(precision))] += precision
    factor, failed = lapack.dpotrf(penalised, lower=True, clean=False, overwrite_a=True)
    if failed:
        raise MultigibbsError(
            "The mixing model's equations are too ill-conditioned to solve. Use shorter ranges, "
            "or fewer covariates."
        )
    return np.asarray(factor)


def solve_with(factor: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Apply the inverse of the matrix that has this lower Cholesky factor."""
    return np.asarray(lapack.dpotrs(factor, vector, lower=True)[0])


def _precondition(
    slope: np.ndarray, factor: np.ndarray, history: list[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    """Apply the inverse Hessian, as updated by past steps and their changes of slope."""
    shares = []
    for step, change in reversed(history):
        shares.append(step @ slope / (step @ change))
        slope = slope - shares[-1] * change
    direction = solve_with(factor, slope)
    for (step, change), share in zip(history, reversed(shares), strict=True):
        direction += (share - change @ direction / (step @ change)) * step
    return direction
