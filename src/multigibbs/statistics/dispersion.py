"""How much a rate varies between units: tau, in a count's variance mu + tau mu^2.

A few units say little of one series' tau. So the series of a family share a prior, as in limma and
edgeR, and each has a posterior over `TAUS`.
"""

import numpy as np
from scipy.special import gammaln, softmax

from multigibbs.statistics.rates import Rates

TAUS = np.geomspace(1e-4, 10, 56)
_CENTRES = np.log(TAUS[::5])
_BUMPS = softmax(-((np.log(TAUS)[:, None] - _CENTRES) ** 2) / 2, axis=0)  # the prior mixes these
_UNLIKE_THE_REST = 0.3  # the prior's flat share, so that no series is held to its family's tau
_IMAGINED_SERIES = 2  # spread over all bumps, which a small family needs
_ROUNDS = 50
_MOMENT_ROUNDS = 12


def likelihood_of_tau(rates: Rates) -> np.ndarray:
    """Return each series' likelihood over `TAUS`, scaled to sum to 1, shape (G, T).

    The leverages pay for the fitted means, as Cox and Reid's adjustment does to first order.
    """
    observed = rates.observed
    power = rates.leverage / 2 - rates.observed

    def log_likelihood(tau: float) -> np.ndarray:
        of_counts = gammaln(observed + 1 / tau) - gammaln(1 / tau) + observed * np.log(tau)
        return (of_counts + (power - 1 / tau) * np.log1p(tau * rates.mean)).sum(axis=1)

    return np.asarray(softmax(np.transpose([log_likelihood(tau) for tau in TAUS]), axis=1))


def posterior_of_tau(likelihood: np.ndarray, families: np.ndarray) -> np.ndarray:
    """Return the posteriors, shape (G, T), under a prior fitted to each family of series."""
    posterior = np.empty_like(likelihood)
    for family in np.unique(families):
        members = families == family
        posterior[members] = likelihood[members] * _shared_prior(likelihood[members])
    return np.asarray(posterior / posterior.sum(axis=1, keepdims=True))


def _shared_prior(likelihood: np.ndarray) -> np.ndarray:
    """Weight the bumps by expectation and maximisation."""
    under_bumps = likelihood @ _BUMPS
    shares = np.ones(len(_CENTRES))
    for _ in range(_ROUNDS):
        claimed = shares * ((1 / (under_bumps @ shares)) @ under_bumps)
        shares = (claimed + _IMAGINED_SERIES / len(shares)) / (len(likelihood) + _IMAGINED_SERIES)
    return np.asarray((1 - _UNLIKE_THE_REST) * _BUMPS @ shares + _UNLIKE_THE_REST / len(TAUS))


def by_moments(observed: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return a quick log rate, its z squared and tau, for each series of counts (G, n) alone."""
    damping = np.ones(observed.shape)
    for _ in range(_MOMENT_ROUNDS):
        seen, due = ((damping * each).sum(axis=1) + 0.01 for each in (observed, expected))
        mean = (seen / due)[:, None] * expected
        weights = mean * damping
        free = 1 - weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)
        excess = (((observed - mean) ** 2 - free * mean) * damping**2).sum(axis=1)
        room = (free * weights**2).sum(axis=1)
        tau = np.clip(excess / np.where(room > 1e-9, room, np.inf), 0, TAUS[-1])
        damping = 1 / (1 + tau[:, None] * mean)
    log_rate = np.log(seen / due)
    return log_rate, log_rate**2 * np.sqrt(seen * due), tau
