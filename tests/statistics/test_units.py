"""Regression over units, against SciPy, explicit matrices and counts of a known law."""

import numpy as np
import pytest
from scipy import optimize, stats

from multigibbs.statistics import units
from multigibbs.statistics.dispersion import by_moments
from multigibbs.statistics.rates import fit_rates
from multigibbs.statistics.units import Regression


def counts(seed, series, size, tau, shift=0.0):
    """Negative binomial counts in two groups. The second's log rate is higher by ``shift``."""
    rng, columns = np.random.default_rng(seed), np.ones((size, 2))
    columns[: size // 2, 1] = 0
    expected = rng.lognormal(3.5, 0.7, (series, size))
    rate = rng.gamma(1 / tau, tau, expected.shape) * np.exp(shift * columns[:, 1])
    return rng.poisson(expected * rate).astype(float), expected, columns


def regression(*arguments):
    observed, expected, columns = counts(*arguments)
    return Regression(observed, expected, columns, np.zeros(len(observed)))


def test_the_fit_maximises_scipys_likelihood():
    (observed, expected, columns), tau = counts(0, 3, 10, 0.3, 0.5), np.array([0.01, 0.3, 2])
    rates = fit_rates(observed, expected, columns, tau)
    null = fit_rates(observed, expected, columns[:, :1], tau)
    for g in range(3):

        def loss(coefficients, g=g):
            mean = expected[g] * np.exp(columns @ coefficients)
            return -stats.nbinom.logpmf(observed[g], 1 / tau[g], 1 / (1 + tau[g] * mean)).sum()

        best = optimize.minimize(loss, np.zeros(2))
        np.testing.assert_allclose(rates.coefficients[g], best.x, atol=2e-4)
        gain = loss([null.coefficients[g, 0], 0]) - best.fun
        assert rates.log_likelihood[g] - null.log_likelihood[g] == pytest.approx(gain, abs=1e-5)


def test_the_sandwich_and_its_degrees_are_those_of_the_matrices():
    observed, expected, columns = counts(1, 1, 9, 0.2)
    columns = np.column_stack([columns, np.cos(np.arange(9))])
    rates, contrast = fit_rates(observed, expected, columns, np.array([0.05])), np.eye(3)[1:2]
    mean = rates.mean[0]
    scaled = columns * np.sqrt(mean / (1 + 0.05 * mean))[:, None]
    pull, rest = np.linalg.pinv(scaled)[1], np.eye(9) - scaled @ np.linalg.pinv(scaled)
    raised, residuals = pull**2 / np.diag(rest), (observed[0] - mean) ** 2 / (mean + 0.05 * mean**2)
    roots = np.linalg.eigvalsh(rest * raised @ rest)
    parts = rates.parts_of_variance(contrast)
    ratio, degrees = rates.sandwich(parts / parts.sum())
    assert ratio[0] == pytest.approx(raised @ residuals / (pull @ pull), rel=1e-4)
    assert degrees[0] == pytest.approx(roots.sum() ** 2 / (roots @ roots), rel=1e-4)


@pytest.mark.parametrize("size, tau", [(4, 0.1), (8, 0.01), (8, 0.5), (30, 0.1)])
def test_null_p_values_hold_their_level_and_intervals_cover(size, tau):
    p_value = regression(2, 3000, size, tau).test(1).p_value
    assert 0.01 < (p_value < 0.05).mean() < 0.06 and (p_value < 0.005).mean() < 0.007
    value, _, margin = regression(3, 3000, size, tau, 0.4).estimate(np.tile([0, 1], (3000, 1)))
    assert 0.94 < (abs(value - 0.4) < margin).mean() < 0.99


def test_a_wild_series_is_not_held_to_its_calm_family():
    calm, wild = counts(4, 3000, 8, 0.01), counts(5, 300, 8, 0.5)
    both = Regression(
        *map(np.vstack, zip(calm[:2], wild[:2], strict=True)), calm[2], np.zeros(3300)
    )
    assert (both.test(1).p_value[3000:] < 0.05).mean() < 0.1


def test_sharing_tau_beats_a_t_test_with_four_units_a_group():
    some = regression(6, 500, 8, 0.03, 0.6)
    theirs = stats.ttest_ind(*np.split(np.log(some.observed / some.expected), 2, axis=1), axis=1)
    assert (some.test(1).p_value < 0.005).mean() > (theirs.pvalue < 0.005).mean() + 0.1


def test_units_that_expect_nothing_and_batches_change_nothing(monkeypatch):
    whole = regression(7, 40, 8, 0.1, 0.3)
    wanted, empty = whole.test(1).p_value, ((0, 0), (0, 2))
    monkeypatch.setattr(units, "_MOST_ENTRIES", 150)
    padded = Regression(
        np.pad(whole.observed, empty),
        np.pad(whole.expected, empty),
        np.vstack([whole.columns, [[1, 0], [1, 1]]]),
        whole.families,
    )
    np.testing.assert_allclose(padded.test(1).p_value, wanted, rtol=1e-6)


def test_moments_find_tau():
    log_rate, _, tau = by_moments(*counts(8, 200, 100, 0.25)[:2])
    assert tau.mean() == pytest.approx(0.25, abs=0.015) and abs(log_rate.mean()) < 0.015
