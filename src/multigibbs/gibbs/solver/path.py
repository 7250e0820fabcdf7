"""The penalty path: where it starts, and warm-started runs of steps along it."""

from collections.abc import Iterator

import numpy as np

from multigibbs.gibbs.solver.groups import Groups
from multigibbs.gibbs.solver.newton import Solution, Solver
from multigibbs.gibbs.solver.penalty import LASSO, Penalty, optimality

STEPS = 100
FRACTIONS = np.logspace(0, -3, STEPS)
_STEPS_PER_HESSIAN = 5
_NEAREST = 0.9
_ALLOWANCE = 0.96  # for a pull that grows a little faster than the level falls


def largest_level(null_gradient: np.ndarray, groups: Groups, penalty: Penalty) -> float:
    """Return the smallest level, on the summed loss, at which every group stays at zero."""
    gradient = np.abs(groups.total(null_gradient))
    scaled = np.divide(gradient, groups.scales, np.zeros_like(gradient), where=groups.scales > 0)
    if not scaled.any():
        return 1.0  # no column varies, so any level will do
    if penalty.single_share == 0:
        return float((np.linalg.norm(scaled, axis=1) / np.sqrt(groups.sizes)).max())
    low = 0.0
    high = float(scaled.max())
    for _ in range(50):
        trial = penalty._replace(level=(low + high) / 2)
        entered = optimality(groups, trial, np.zeros(groups.shape), null_gradient)[1].any()
        low, high = (trial.level, high) if entered else (low, trial.level)
    return high


def follow_path(
    solver: Solver, penalty: Penalty, levels: np.ndarray, recent: list[np.ndarray], tol: float
) -> Iterator[Solution]:
    """Yield the solutions at evenly log-spaced ``levels``, after the ``recent`` ones (1 or 2)."""
    at = None
    for number, level in enumerate(levels):
        start = recent[-1]
        # The concave penalties' paths jump, so a straight line is a poor guess for them.
        if len(recent) > 1 and penalty.kind == LASSO:
            start = _extrapolate(recent[-2], recent[-1], solver.groups)
        screen = _screen(levels[number:])
        solution = solver.solve(start, penalty._replace(level=float(level)), tol, at, screen)
        at = solution.at
        recent = [recent[-1], at.coefficients]
        yield solution


def _screen(levels: np.ndarray) -> float:
    """Return the least pull of a group that may enter before the Hessians are next renewed."""
    ahead = np.array_split(levels, -(-len(levels) // _STEPS_PER_HESSIAN))[0]
    return float(min(_NEAREST, _ALLOWANCE * ahead[-1] / ahead[0]))


def _extrapolate(older: np.ndarray, newer: np.ndarray, groups: Groups) -> np.ndarray:
    """Carry on in a straight line, but leave at zero a group that is there or would pass it."""
    guess = 2 * newer - older
    guessed = groups.take(guess)
    last = groups.take(newer)
    guessed *= (last != 0) & ((guessed * last * groups.scales**2).sum(axis=1, keepdims=True) > 0)
    return groups.spread(guessed, guess[:, : groups.free])
