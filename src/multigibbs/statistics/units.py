"""Tests and intervals across units, for G series of observed and expected counts over n units.

Each series is fitted once, under working weights. Its variance is then taken at every tau that its
posterior allows, and never below what its own residuals show.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, stdtrit

from multigibbs.statistics.dispersion import TAUS, likelihood_of_tau, posterior_of_tau
from multigibbs.statistics.rates import Rates, fit_rates

_FIRST_TAU = 0.05
# The posterior already pays for not knowing tau. A t tail on top of it, with this many degrees more
# than the residuals have, is the margin for real tails, which are heavier than the model's.
_MORE_DEGREES = 30
_MOST_ENTRIES = 4_000_000  # series times units times columns, at once


class Test(NamedTuple):
    """Whether the last columns matter. Each has shape (G,)."""

    p_value: np.ndarray  # NaN if the columns add nothing, or a fit did not settle
    degrees: np.ndarray  # of freedom, left in the units that carry the test
    settled: np.ndarray


class Estimate(NamedTuple):
    """A contrast of the log rates. Each has shape (G,)."""

    value: np.ndarray
    error: np.ndarray
    margin: np.ndarray  # half of the interval


@dataclass(frozen=True)
class Regression:
    """Series of counts, and the columns that may explain them."""

    observed: np.ndarray  # (G, n), 0 where none is expected
    expected: np.ndarray  # (G, n)
    columns: np.ndarray  # (n, c)
    families: np.ndarray  # (G,) series that share a prior on tau
    evenness: float = 0.0  # added to the working tau: no unit then weighs over 1 / evenness counts

    def test(self, first: int) -> Test:
        """Test that the columns after so many first ones have no effect."""
        parts = [self._test(some, rates, first) for some, rates in self._fits()]
        return Test(*map(np.concatenate, zip(*parts, strict=True)))

    def estimate(self, contrast: np.ndarray, level: np.ndarray | float = 0.05) -> Estimate:
        """Estimate contrasts (G, c), with intervals that miss at the given rate."""
        parts = [self._estimate(some, rates, contrast[some]) for some, rates in self._fits()]
        value, error, degrees = map(np.concatenate, zip(*parts, strict=True))
        return Estimate(value, error, error * stdtrit(degrees, 1 - level / 2))

    def coefficients(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the coefficients (G, c) and the model's covariance of them (G, c, c)."""
        parts = [(rates.coefficients, rates.covariance) for _, rates in self._fits()]
        coefficients, covariance = map(np.concatenate, zip(*parts, strict=True))
        return coefficients, covariance

    @cached_property
    def _posterior(self) -> np.ndarray:
        fits = self._fits(np.full(len(self.observed), _FIRST_TAU))
        likelihood = np.concatenate([likelihood_of_tau(rates) for _, rates in fits])
        return posterior_of_tau(likelihood, self.families)

    def _fits(self, tau: np.ndarray | None = None) -> Iterator[tuple[slice, Rates]]:
        if tau is None:
            tau = np.exp(self._posterior @ np.log(TAUS)) + self.evenness
        at_once = max(1, _MOST_ENTRIES // self.columns.size)
        for start in range(0, len(tau), at_once):
            some = slice(start, start + at_once)
            yield some, fit_rates(self.observed[some], self.expected[some], self.columns, tau[some])

    def _test(self, some: slice, rates: Rates, first: int) -> Test:
        without = self.columns[:, :first]
        null = fit_rates(rates.observed, self.expected[some], without, rates.tau[:, 0])
        ratio = 2 * np.maximum(rates.log_likelihood - null.log_likelihood, 0)
        added = rates.leverage_beyond(first)
        rank = np.rint(added.sum(axis=1))
        settled = rates.settled & null.settled
        variances, degrees = _relative_variances(rates, added)
        tested = np.maximum(rank, 1)[:, None]
        spare = degrees[:, None] + _MORE_DEGREES
        tails = fdtrc(tested, spare, ratio[:, None] / tested / variances)
        p_value = np.minimum((self._posterior[some] * tails).sum(axis=1), 1)
        return Test(np.where((rank > 0) & settled, p_value, np.nan), degrees, settled)

    def _estimate(self, some: slice, rates: Rates, contrast: np.ndarray) -> tuple[np.ndarray, ...]:
        """Match the posterior of the precision to a gamma law, under which the error is a t."""
        parts = rates.parts_of_variance(contrast)
        posterior = self._posterior[some]
        variances, degrees = _relative_variances(rates, parts)
        precision = (posterior / variances).sum(axis=1)
        doubt = (posterior / variances**2).sum(axis=1) / precision**2 - 1
        return (
            np.where(rates.settled, (rates.coefficients * contrast).sum(axis=1), np.nan),
            np.sqrt(parts.sum(axis=1) / precision),
            1 / (doubt / 2 + 1 / (degrees + _MORE_DEGREES)),
        )


def _relative_variances(rates: Rates, parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the variance over the working one at each tau (G, T), and the degrees of freedom."""
    shares = parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)
    of_counting = shares / (1 + rates.tau * rates.mean)
    by_tau = (
        of_counting.sum(axis=1)[:, None] + (of_counting * rates.mean).sum(axis=1)[:, None] * TAUS
    )
    shown, degrees = rates.sandwich(shares)
    return np.maximum(by_tau, shown[:, None].clip(1e-9)), degrees
