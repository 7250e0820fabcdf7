"""Fit, set free the pairs that show themselves, and fit again.

A strong pair that is held near 0 leaks into the other pairs of its two types.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from multigibbs.mixing.evidence import evidence_at
from multigibbs.mixing.model import Model
from multigibbs.mixing.newton import Loss, Point, Solver, steps_per_hessian
from multigibbs.runtime.store import Arrays
from multigibbs.statistics.counts import deviance_root
from multigibbs.statistics.evidence import Evidence

REFITS = 3
SHOWS_ITSELF = 6.0  # a pair's z squared, past which its prior widens
_UNCHANGED = 0.05  # of a prior's width

# Given a name and a way to work it out, return a stored result or that work's.
Memory = Callable[[str, Callable[[], Arrays]], Arrays]


class Fit(NamedTuple):
    """The mode under one set of priors."""

    coefficients: np.ndarray
    spreads: np.ndarray  # (pairs,)
    evidence: Evidence
    shortfall: float

    def arrays(self) -> Arrays:
        """Flatten it for a record."""
        own = {"coefficients": self.coefficients, "spreads": self.spreads}
        return own | self.evidence._asdict() | {"shortfall": np.array(self.shortfall)}

    @classmethod
    def of(cls, arrays: Mapping[str, np.ndarray]) -> "Fit":
        """Undo `arrays`."""
        evidence = Evidence(*(arrays[name] for name in Evidence._fields))
        return cls(arrays["coefficients"], arrays["spreads"], evidence, float(arrays["shortfall"]))


class Fitter:
    """Fits one model under several priors, each fit starting with the last one's Hessian."""

    def __init__(self, loss: Loss, model: Model) -> None:
        steps = steps_per_hessian(model.layout, int(model.tally.rows.sum()))
        self._solver = Solver(loss, model.layout, steps)
        self._model = model
        self._last: Point | None = None

    def fit(self, start: np.ndarray, spreads: np.ndarray) -> Fit:
        """Find the mode, and each pair's evidence there."""
        precision = self._model.precision(spreads)
        mode = self._solver.solve(self._point_at(start), precision)
        self._last = mode.point
        evidence = evidence_at(mode, precision, self._model)
        return Fit(mode.point.coefficients, spreads, evidence, mode.shortfall)

    def _point_at(self, start: np.ndarray) -> Point:
        last = self._last
        self._last = None  # so that the solver can free its Hessian
        if last is not None and np.array_equal(last.coefficients, start):
            return last
        return self._solver.at(start)


def fit_and_free(loss: Loss, model: Model, remembered: Memory = lambda _, work: work()) -> Fit:
    """Return the last of the fits. Each is ``remembered``, so that a long run can resume."""
    fitter = Fitter(loss, model)
    start = model.start()
    spreads = model.spreads()

    def next_fit() -> Arrays:
        return fitter.fit(start, spreads).arrays()

    for number in range(1 + REFITS):
        fit = Fit.of(remembered(f"fit-{number}", next_fit))
        start = fit.coefficients
        spreads = model.spreads(_added_variance(fit, model))
        if np.allclose(spreads, fit.spreads, rtol=_UNCHANGED):
            break
    return fit


def _added_variance(fit: Fit, model: Model) -> np.ndarray:
    """Widen a prior to twice the pair's apparent size, as far as chance does not explain that."""
    observed, expected = fit.evidence.along(model.directions)
    size = np.abs(np.log((observed + 0.5) / (expected + 0.5))).max(axis=1) / 2
    z_squared = (deviance_root(observed, expected) ** 2).max(axis=1)
    return np.asarray(4 * size**2 * (1 - SHOWS_ITSELF / np.maximum(z_squared, SHOWS_ITSELF)))
