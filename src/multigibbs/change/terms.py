"""What every regression allows for, and the priors of those terms."""

from dataclasses import dataclass

import numpy as np

from multigibbs.change.regression import Deaths, Measurements, Regression
from multigibbs.change.scores import Ground

# The priors' deviations. Those of the levels and the free terms only keep a fit finite.
_LEVEL_PRIOR = 10.0
_FREE_PRIOR = 2.0  # for a standardised term
_TREND_PRIOR = 0.4
_BLIND_PRIOR = 0.2  # for a standardised term
_LEAST_SUM = 0.01  # of its mean, added to a sum before its logarithm is taken


@dataclass(frozen=True)
class Sample:
    """The rows of one regression."""

    response: Deaths | Measurements
    rows: np.ndarray  # among the focal type's
    tree: np.ndarray  # numbered from 0; a tree has a row in each interval
    interval: np.ndarray
    traits: np.ndarray  # (n, k): the size and the covariates
    ground: Ground

    def noise(self, model: Regression) -> float:
        """Return a row's variance, over its weight. A fast grower is so in every interval."""
        if isinstance(self.response, Deaths):
            return 1.0
        residual = model.slopes.score
        by_tree = np.bincount(self.tree, residual)
        persistence = max(by_tree @ by_tree / (residual @ residual), 1)
        free = len(residual) - (model.precision < _TREND_PRIOR**-2 / 2).sum()
        return float(persistence * (residual @ self.response.values) / max(free, 1))


def plain_model(sample: Sample, abundance: np.ndarray) -> Regression:
    """Allow for the interval, the tree's traits, its kind's abundance around it, and its place."""
    levels = sample.interval[:, None] == np.unique(sample.interval)
    traits = standardised(np.column_stack([sample.traits, abundance]))
    trend = sample.ground.trend()
    counts = [each.shape[1] for each in (levels, traits, trend)]
    precision = np.repeat([_LEVEL_PRIOR, _FREE_PRIOR, _TREND_PRIOR], counts) ** -2
    beta = np.zeros(len(precision))
    if isinstance(deaths := sample.response, Deaths):
        beta[: counts[0]] = np.log(deaths.died.sum() / np.exp(deaths.log_years).sum())
    terms = np.column_stack([levels, traits, trend])
    square = sample.ground.square
    return Regression(sample.response, terms, precision, square, beta, np.zeros(square.max() + 1))


def with_blind_terms(model: Regression, by_all: np.ndarray) -> Regression:
    """Add crowding by all types, in many forms. What they left would pass for one type's effect."""
    floor = _LEAST_SUM * by_all.mean(axis=0) + np.finfo(float).tiny
    terms = standardised(np.column_stack([np.sqrt(by_all), np.log(by_all + floor)]))
    return model.with_terms(terms, np.full(terms.shape[1], _BLIND_PRIOR**-2))


def with_free_term(model: Regression, crowding: np.ndarray) -> Regression:
    """Add one crowding, in its own units."""
    centred = crowding - crowding.mean(dtype=float)
    precision = max(centred.var(), np.finfo(float).eps) / _FREE_PRIOR**2
    return model.with_terms(centred[:, None], np.array([precision]))


def standardised(values: np.ndarray) -> np.ndarray:
    """Return the columns with a mean of 0 and a deviation of 1. A constant one becomes 0."""
    centred = values - values.mean(axis=0)
    deviation = centred.std(axis=0)
    varies = deviation > 1e-9 * np.abs(values).max(axis=0)
    return np.asarray(np.divide(centred, deviation, out=np.zeros_like(centred), where=varies))
