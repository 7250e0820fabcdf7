import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import cauchy, false_discovery_control

from multigibbs.statistics.combination import cauchy_combination
from multigibbs.statistics.multiplicity import adjust_within_and_between, benjamini_hochberg
from multigibbs.statistics.spatial import window_variances


def test_window_variances_count_each_independent_cell_once():
    sums = np.zeros((1, 1, 100))
    sums[0, 0, [0, 55, 99]] = 1, 2, 3
    assert window_variances(sums, 10, 10, 4).item() == pytest.approx(14)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30))
def test_q_values_match_scipy(p_values):
    found = benjamini_hochberg(np.array([np.nan, *p_values]))
    assert np.isnan(found[0])
    np.testing.assert_allclose(found[1:], false_discovery_control(p_values))


def test_pairs_within_and_between_types_are_adjusted_apart():
    p_values, within = np.array([0.01, 0.04, 0.03, 0.5, 0.9]), np.array([1, 0, 1, 0, 0], bool)
    found = adjust_within_and_between(p_values, within)
    np.testing.assert_allclose(found, [0.02, 0.12, 0.03, 0.75, 0.9])


def test_cauchys_combination_is_the_tail_of_the_weighted_mean():
    p_values = np.random.default_rng(0).uniform(1e-6, 0.98, (3, 50))
    weights = np.array([0.5, 0.3, 0.2])
    expected = cauchy.sf(weights @ cauchy.isf(p_values))
    np.testing.assert_allclose(cauchy_combination(p_values, weights), expected, rtol=1e-9)
