"""A regression with normal priors, and an effect for each square of the plot.

A tree lies in one square, so their block of the Hessian is diagonal and is eliminated first. The
cost then grows only in step with the plot.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from multigibbs.runtime.jit import kernel

_LEAST_PATCHINESS = 0.3  # the deviation of the squares' prior, unless the data show more
_IMAGINED_SQUARES = 2  # with that deviation
_PATCHINESS_ROUNDS = 4
_MOST_STEPS = 100
_TOLERANCE = 1e-9  # of the gain in log-likelihood that one more step would bring
_LOG_HAZARDS = (-30.0, 5.0)  # beyond which a death is as impossible, or as sure, as can be told


class Slopes(NamedTuple):
    """A log-likelihood, and its derivatives by each row's linear predictor."""

    value: float
    score: np.ndarray
    weight: np.ndarray  # the expected information
    curvature: np.ndarray  # the observed


@dataclass(frozen=True)
class Deaths:
    """Whether each tree died within its years. The predictor is the log of the yearly rate."""

    died: np.ndarray
    log_years: np.ndarray

    def at(self, predictor: np.ndarray) -> Slopes:
        """Return the log-likelihood at a linear predictor."""
        log_hazard = predictor + self.log_years
        bounded = log_hazard.clip(*_LOG_HAZARDS)
        hazard = np.exp(bounded)
        risk = -np.expm1(-hazard)
        pull = hazard * (1 - risk) / risk
        score = np.where(self.died, pull, -hazard)
        value = np.where(self.died, np.log(risk), -hazard) + score * (log_hazard - bounded)
        curvature = np.where(self.died, pull * (hazard + pull - 1), hazard)
        return Slopes(value.sum(), score, hazard * pull, curvature.clip(0))


@dataclass(frozen=True)
class Measurements:
    """Numbers whose noise has a variance of about 1."""

    values: np.ndarray

    def at(self, predictor: np.ndarray) -> Slopes:
        """Return the log-likelihood at a linear predictor."""
        residual = self.values - predictor
        ones = np.ones(len(residual))
        return Slopes(-0.5 * residual @ residual, residual, ones, ones)


@dataclass(frozen=True)
class Regression:
    """Terms, their priors and the squares; and where the coefficients stand."""

    response: Deaths | Measurements
    terms: np.ndarray  # (n, k)
    precision: np.ndarray  # (k,), of each coefficient's prior about 0
    square: np.ndarray  # (n,), numbered from 0
    beta: np.ndarray  # (k,)
    square_effects: np.ndarray
    offset: np.ndarray | float = 0.0
    converged: bool = False
    square_precision: float = _LEAST_PATCHINESS**-2

    @cached_property
    def slopes(self) -> Slopes:
        """The log-likelihood at the present coefficients."""
        predictor = self.terms @ self.beta + self.square_effects[self.square] + self.offset
        return self.response.at(predictor)

    @cached_property
    def information(self) -> "Hessian":
        """The expected information about the coefficients, with their priors'."""
        return Hessian.of(self, self.slopes.weight)

    def with_terms(self, columns: np.ndarray, precision: np.ndarray) -> "Regression":
        """Return it with more terms, whose coefficients start at 0."""
        return replace(
            self,
            terms=np.column_stack([self.terms, columns]),
            precision=np.append(self.precision, precision),
            beta=np.append(self.beta, np.zeros(len(precision))),
        )

    def holding(self, term: int, value: float) -> "Regression":
        """Return it without a term, whose coefficient is held at ``value``."""
        return replace(
            self,
            terms=np.delete(self.terms, term, axis=1),
            precision=np.delete(self.precision, term),
            beta=np.delete(self.beta, term),
            offset=self.offset + value * self.terms[:, term],
        )

    def fitted(self) -> "Regression":
        """Return it at the posterior's mode, by Newton's method."""
        now = self
        for _ in range(_MOST_STEPS):
            by_term, by_square = now._gradient()
            step, square_step = Hessian.of(now, now.slopes.curvature).solve(by_term, by_square)
            gain = (by_term @ step + by_square @ square_step).item() / 2
            length = 1.0
            while True:
                moved = replace(
                    now,
                    beta=now.beta + length * step,
                    square_effects=now.square_effects + length * square_step,
                    converged=gain < _TOLERANCE * len(self.square),
                )
                if moved.converged:
                    return moved
                if moved._log_posterior() >= now._log_posterior() or length < _TOLERANCE:
                    break
                length /= 2
            now = moved
        return now

    def with_patchiness(self) -> "Regression":
        """Widen the squares' prior to what their fitted effects show, and fit again."""
        now = self
        least = _LEAST_PATCHINESS**2
        for _ in range(_PATCHINESS_ROUNDS):
            determined = (1 - now.square_precision / now.information.diagonal).sum()
            seen = now.square_effects @ now.square_effects
            variance = (seen + _IMAGINED_SQUARES * least) / (determined + _IMAGINED_SQUARES)
            if variance <= least:
                break
            now = replace(now, square_precision=1 / variance).fitted()
        return now

    def _gradient(self) -> tuple[np.ndarray, np.ndarray]:
        score = self.slopes.score
        by_square = np.bincount(self.square, score, len(self.square_effects))
        return (
            score @ self.terms - self.precision * self.beta,
            by_square - self.square_precision * self.square_effects,
        )

    def _log_posterior(self) -> float:
        penalty = (
            self.precision @ self.beta**2 + self.square_precision * (self.square_effects**2).sum()
        )
        return float(self.slopes.value - penalty / 2)


class Hessian(NamedTuple):
    """The blocks of a regression's Hessian."""

    reduced: np.ndarray  # (k, k): of the terms, once the squares are eliminated
    cross: np.ndarray  # (squares, k)
    diagonal: np.ndarray  # (squares,)

    @classmethod
    def of(cls, model: Regression, weight: np.ndarray) -> "Hessian":
        """Return it for these weights of the rows."""
        squares = len(model.square_effects)
        cross = sums_by(model.square, squares, weight, model.terms)
        diagonal = np.bincount(model.square, weight, squares) + model.square_precision
        weighted = model.terms * np.sqrt(weight)[:, None]
        reduced = weighted.T @ weighted - cross.T @ (cross / diagonal[:, None])
        return cls(reduced + np.diag(model.precision), cross, diagonal)

    def solve(self, by_term: np.ndarray, by_square: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Multiply by the inverse: a vector, or the columns of a matrix, in its two parts."""
        scaled = (by_square.T / self.diagonal).T
        first = np.linalg.solve(self.reduced, by_term - self.cross.T @ scaled)
        return first, scaled - ((self.cross @ first).T / self.diagonal).T


def sums_by(group: np.ndarray, groups: int, factor: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Sum the rows of ``values`` (n, m), each times its ``factor``, by group."""
    sums = np.zeros((groups, values.shape[1]))
    add_sums_by(group, factor, np.ascontiguousarray(values), sums)
    return sums


@kernel(allocates=False)
def add_sums_by(
    group: np.ndarray, factor: np.ndarray, values: np.ndarray, sums: np.ndarray
) -> None:
    """Add to the result of `sums_by`."""
    for row in range(len(group)):
        total = sums[group[row]]
        own = values[row]
        for column in range(len(own)):
            total[column] += factor[row] * own[column]
