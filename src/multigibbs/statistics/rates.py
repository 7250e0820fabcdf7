"""Negative binomial regressions of G series of counts over the same n units, all at once.

A count has the mean ``expected * exp(columns @ coefficients)`` and the variance mu + tau mu^2.
A unit in which nothing is expected takes no part. Counts need not be whole.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import xlogy

_RIDGE = 1e-4  # for a group that has only zeros, or no unit at all
_SETTLED = 1e-7  # the squared Newton step, in standard errors
_MOST_STEPS = 100


@dataclass(frozen=True)
class Rates:
    """The fitted regressions."""

    observed: np.ndarray  # (G, n)
    columns: np.ndarray  # (n, c)
    tau: np.ndarray  # (G, 1)
    coefficients: np.ndarray  # (G, c)
    mean: np.ndarray  # (G, n)
    settled: np.ndarray  # (G,)

    @cached_property
    def weights(self) -> np.ndarray:
        """Each unit's information on its log mean, shape (G, n)."""
        return np.asarray(self.mean / (1 + self.tau * self.mean))

    @cached_property
    def covariance(self) -> np.ndarray:
        """The coefficients' covariance if tau is right, shape (G, c, c)."""
        return np.linalg.inv(_gram(self.columns, self.weights))

    @cached_property
    def leverage(self) -> np.ndarray:
        """Shape (G, n)."""
        return _leverage(self.columns, self.weights, self.covariance)

    @property
    def log_likelihood(self) -> np.ndarray:
        """The part that depends on the means, shape (G,)."""
        crowded = (self.observed + 1 / self.tau) * np.log1p(self.tau * self.mean)
        return np.asarray((xlogy(self.observed, self.mean) - crowded).sum(axis=1))

    def leverage_beyond(self, first: int) -> np.ndarray:
        """Return the leverage that the later columns add to so many first ones, shape (G, n)."""
        some = self.columns[:, :first]
        theirs = _leverage(some, self.weights, np.linalg.inv(_gram(some, self.weights)))
        return np.asarray(np.maximum(self.leverage - theirs, 0))

    def parts_of_variance(self, contrast: np.ndarray) -> np.ndarray:
        """Return what each unit adds to the variance of contrasts (G, c), shape (G, n)."""
        pull = np.einsum("gab,gb->ga", self.covariance, contrast) @ self.columns.T
        return np.asarray(pull**2 * self.weights)

    def sandwich(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the HC2 variance over the model's, and its degrees of freedom, each (G,).

        ``shares`` (G, n) are the units' shares of the model's variance. The degrees are Bell and
        McCaffrey's: n - c for units that count alike, and fewer where a few dominate.
        """
        raised = shares / np.maximum(1 - self.leverage, 1e-6)
        variance = np.maximum(self.mean * (1 + self.tau * self.mean), 1e-12)
        ratio = (raised * (self.observed - self.mean) ** 2 / variance).sum(axis=1)
        inner = self.covariance @ _gram(self.columns, raised * self.weights, ridge=0)
        squares = (raised**2 * (1 - 2 * self.leverage)).sum(axis=1)
        squares += np.einsum("gab,gba->g", inner, inner)
        # A unit that is fitted exactly has no residual, so its share is not checked at all.
        squares = np.maximum(squares, (shares**2).sum(axis=1))
        return ratio, shares.sum(axis=1) ** 2 / np.maximum(squares, 1e-300)


def fit_rates(
    observed: np.ndarray, expected: np.ndarray, columns: np.ndarray, tau: np.ndarray
) -> Rates:
    """Fit counts (G, n) on ``columns`` (n, c), given each series' tau, shape (G,)."""
    coefficients = np.zeros((len(observed), columns.shape[1]))
    tau = tau[:, None]
    moving = np.arange(len(observed))
    for _ in range(_MOST_STEPS):
        if not len(moving):
            break
        some = (observed[moving], expected[moving], tau[moving], coefficients[moving])
        step, distance = _newton_step(columns, *some)
        coefficients[moving] += step
        moving = moving[distance > _SETTLED]
    mean = expected * np.exp(coefficients @ columns.T)
    settled = np.ones(len(observed), bool)
    settled[moving] = False
    return Rates(observed, columns, tau, coefficients, mean, settled)


def _newton_step(
    columns: np.ndarray,
    observed: np.ndarray,
    expected: np.ndarray,
    tau: np.ndarray,
    coefficients: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return a step that moves no log mean by more than 1, within which it is sure to gain."""
    mean = expected * np.exp(coefficients @ columns.T)
    damping = 1 / (1 + tau * mean)
    slope = ((observed - mean) * damping) @ columns - _RIDGE * coefficients
    curvature = _gram(columns, mean * (1 + tau * observed) * damping**2)
    step = np.linalg.solve(curvature, slope[:, :, None])[:, :, 0]
    furthest = np.abs((step @ columns.T) * (expected > 0)).max(axis=1, keepdims=True)
    return step / np.maximum(furthest, 1), (step * slope).sum(axis=1)


def _gram(columns: np.ndarray, weights: np.ndarray, ridge: float = _RIDGE) -> np.ndarray:
    return np.asarray(
        (columns.T * weights[:, None, :]) @ columns + ridge * np.eye(columns.shape[1])
    )


def _leverage(columns: np.ndarray, weights: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return np.asarray(((columns @ covariance) * columns).sum(axis=2) * weights)
