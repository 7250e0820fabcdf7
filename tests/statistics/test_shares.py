"""The test of shares among units, against SciPy's classical ones."""

import numpy as np
import pytest
from scipy import stats

from multigibbs.statistics.shares import share_p_values


def counts_of(shares):
    return 5000 * np.column_stack([shares, 1 - shares])


def angles(shares):
    return np.arcsin(np.sqrt(shares))


@pytest.mark.parametrize("groups", [2, 3])
def test_equal_groups_have_the_analysis_of_variance(groups):
    shares = np.random.default_rng(groups).beta(2, 5, (groups, 6))
    columns = np.column_stack([np.ones(6 * groups), np.repeat(np.eye(groups), 6, axis=0)[:, 1:]])
    found = share_p_values(counts_of(shares.ravel()), columns, 1)
    np.testing.assert_allclose(found, stats.f_oneway(*angles(shares)).pvalue)


def test_pairs_have_the_paired_t_test():
    shares = np.random.default_rng(0).beta(2, 5, (2, 7))
    columns = np.column_stack([np.tile(np.eye(7), (2, 1)), np.repeat([0, 1], 7)])
    found = share_p_values(counts_of(shares.ravel()), columns, 7)
    np.testing.assert_allclose(found, stats.ttest_rel(*angles(shares)).pvalue)


def test_a_small_group_that_varies_more_keeps_the_level():
    rng = np.random.default_rng(0)
    small = np.arange(24) < 4
    columns = np.column_stack([np.ones(24), small])
    draws = np.sin(rng.normal(0.7, np.where(small, 0.15, 0.05), (1000, 24))) ** 2
    p_values = np.array([share_p_values(counts_of(each), columns, 1)[0] for each in draws])
    assert 0.02 < (p_values < 0.05).mean() < 0.075


def test_shares_that_do_not_vary_or_leave_no_spare_unit_show_nothing():
    columns = np.column_stack([np.ones(6), np.arange(6) > 2])
    assert share_p_values(counts_of(np.zeros(6)), columns, 1).min() > 0.99
    assert np.isnan(share_p_values(counts_of(np.array([0.1, 0.9])), columns[2:4], 1)).all()
