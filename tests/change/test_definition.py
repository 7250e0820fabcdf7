"""Crowding, the regressions and the means, against their definitions and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from statsmodels.stats.meta_analysis import combine_effects
from statsmodels.stats.multitest import multipletests

from multigibbs.change.crowding import Neighbours, crowding_of
from multigibbs.change.regression import Deaths, Measurements, Regression
from multigibbs.change.scores import Ground, Land, score_terms
from multigibbs.geometry.window import Window
from multigibbs.statistics.means import mean_over_types
from multigibbs.statistics.multiplicity import weighted_benjamini_hochberg

NO_SQUARES = 1e14  # a precision that holds their effects at 0
LAND = Land.over(Window((0, 100, 0, 80)), 10)


@given(seed=st.integers(0, 1000), scale=st.sampled_from([0.5, 2, 3, 20]))
def test_crowding_is_its_definition(seed, scale):
    rng = np.random.default_rng(seed)
    xy = rng.integers(0, 40, (300, 2)).astype(float)  # with ties, and pairs at exactly the reach
    size = rng.lognormal(size=300)
    types = rng.integers(0, 4, 300)
    trees = np.arange(300)
    focal = np.flatnonzero(types == 1)
    around = Neighbours.from_record(
        {
            n: np.asarray(v)
            for n, v in Neighbours.sorted(xy, size, types, trees, scale).as_record().items()
        }
    )
    found = crowding_of(xy[focal], focal, 0 * focal, 1, [around], scale, 4)

    distance = cdist(xy[focal], xy)
    counts = (distance <= 6 * scale) & (focal[:, None] != trees)
    weights = counts * size**2 * np.exp(1 - distance / scale)
    by_type = np.sqrt(weights @ (types[:, None] == np.arange(4)))
    np.testing.assert_allclose(found.by_type, by_type, rtol=1e-6)
    by_all = [
        (counts * size**power * np.exp((1 - distance / scale) / width)).sum(axis=1)
        for width in (0.4, 1, 2.5)
        for power in (0, 1, 2)
    ]
    np.testing.assert_allclose(found.by_all, np.transpose(by_all), rtol=1e-11)


def problem(outcome, precision=0.0, square_precision=NO_SQUARES):
    rng = np.random.default_rng(3)
    ground = Ground.of(LAND, rng.random((900, 2)) * [100, 80])
    terms = np.column_stack([np.ones(900), rng.normal(size=900), rng.exponential(size=900)])
    predictor = terms @ [-3, 0.5, 0.3] + 0.5 * np.sin(ground.square)
    log_years = np.log(rng.uniform(3, 7, 900))
    if outcome == "death":
        died = rng.random(900) < -np.expm1(-np.exp(predictor + log_years))
        response = Deaths(died, log_years)
    else:
        response = Measurements(predictor + rng.normal(size=900))
    squares = np.zeros(ground.square.max() + 1)
    start = Regression(
        response,
        terms,
        np.full(3, precision),
        ground.square,
        np.zeros(3),
        squares,
        square_precision=square_precision,
    )
    return start, ground, rng.exponential(size=(900, 2))


def peer(response, terms):
    if isinstance(response, Deaths):
        family = sm.families.Binomial(sm.families.links.CLogLog())
        return sm.GLM(1.0 * response.died, terms, family, offset=response.log_years)
    return sm.GLM(response.values, terms)


@pytest.mark.parametrize("outcome", ["death", "growth"])
def test_a_regression_and_its_score_tests_agree_with_statsmodels(outcome):
    start, ground, extra = problem(outcome)
    ours = start.fitted()
    theirs = peer(start.response, start.terms).fit(scale=1.0, tol=1e-12)
    assert ours.converged
    np.testing.assert_allclose(ours.beta, theirs.params, atol=1e-6)
    np.testing.assert_allclose(
        np.linalg.inv(ours.information.reduced), theirs.cov_params(), rtol=1e-5
    )

    scores = score_terms(ours, ground, 1.0, extra, np.arange(900))
    for column in (0, 1):
        wider = peer(start.response, np.column_stack([start.terms, extra[:, column]]))
        at = np.append(theirs.params, 0)
        information = 1 / np.linalg.inv(-wider.hessian(at, scale=1.0, observed=False))[-1, -1]
        assert scores.score[column] == pytest.approx(wider.score(at, scale=1.0)[-1], abs=1e-4)
        assert scores.information[column] == pytest.approx(information, rel=1e-5)


@pytest.mark.parametrize("outcome", ["death", "growth"])
def test_priors_and_squares_agree_with_one_dense_regression(outcome):
    start, ground, extra = problem(outcome, precision=2.0, square_precision=5.0)
    dense = np.column_stack([start.terms, ground.square[:, None] == np.unique(ground.square)])
    prior = np.where(np.arange(dense.shape[1]) < 3, 2.0, 5.0)
    model = peer(start.response, dense)
    best = minimize(
        lambda beta: prior @ beta**2 / 2 - model.loglike(beta, scale=1.0),
        np.zeros(len(prior)),
        jac=lambda beta: prior * beta - model.score(beta, scale=1.0),
        tol=1e-9,
    ).x
    ours = start.fitted()
    np.testing.assert_allclose(np.append(ours.beta, ours.square_effects), best, atol=1e-5)

    weight = model.hessian_factor(best, scale=1.0, observed=False)
    residual = model.score_factor(best, scale=1.0)
    column = extra[:, 0] + 3 * (ground.cell % 7 == 0) * residual.clip(0)  # so that it has patches
    slopes = np.linalg.solve(
        (dense.T * weight) @ dense + np.diag(prior), (dense.T * weight) @ column
    )
    rest = column - dense @ slopes
    information = weight @ (rest * column)
    across, up = np.divmod(ground.occupied[ground.cell], LAND.cells.shape[1])
    overlap = np.prod(
        [(4 - abs(each[:, None] - each)).clip(0) / 4 for each in (across, up)], axis=0
    )
    spatial = (rest * residual) @ overlap @ (rest * residual)
    scores = score_terms(ours, ground, 1.0, column[:, None], np.arange(900))
    assert spatial > information
    assert scores.information[0] == pytest.approx(information, rel=1e-4)
    assert scores.variance[0] == pytest.approx((information + spatial) / 2, rel=1e-4)


def test_the_squares_prior_widens_to_the_patchiness_that_there_is():
    rng = np.random.default_rng(0)
    square = np.repeat(np.arange(400), 30)
    for deviation, expected in ((0.1, 0.3), (0.8, 0.8)):
        values = Measurements(rng.normal(0, deviation, 400)[square] + rng.normal(size=12_000))
        start = Regression(
            values, np.ones((12_000, 1)), np.zeros(1), square, np.zeros(1), np.zeros(400)
        )
        found = start.fitted().with_patchiness().square_precision ** -0.5
        assert found == pytest.approx(expected, rel=0.1)


def test_a_mean_of_straight_likelihoods_is_dersimonian_and_lairds():
    rng = np.random.default_rng(1)
    variance = rng.uniform(0.01, 0.1, 30)
    step = rng.normal(0.2, np.sqrt(variance + 0.09))
    estimates = np.column_stack([step, variance, np.ones(30), np.zeros(30)])
    ours = mean_over_types(np.vstack([estimates, np.full(4, np.nan)]), np.zeros((31, 4)), (2, 2))
    theirs = combine_effects(step, variance, method_re="chi2")
    assert (ours.beta, ours.spread**2) == pytest.approx((theirs.mean_effect_re, theirs.tau2))
    assert ours.types == 30


def test_a_mean_of_poisson_likelihoods_is_the_pooled_rate_where_types_agree():
    expected = np.array([5.0, 20, 80])
    estimates = np.column_stack([np.full(3, 2.0), 1 / expected, np.ones(3), np.ones(3)])
    assert mean_over_types(estimates, np.zeros((3, 1)), (1, 1)).beta == pytest.approx(np.log(3))


def test_types_that_share_their_patches_count_as_one():
    influence = np.zeros((20, 100))
    influence[:, 55] = 0.1
    estimates = np.tile([0.1, 0.01, 1, 0], (20, 1))
    assert mean_over_types(estimates, influence, (10, 10)).se == pytest.approx(0.1)
    assert mean_over_types(estimates, 0 * influence, (10, 10)).se == pytest.approx(0.1 / 20**0.5)


def test_weighted_q_values_are_those_of_the_weighted_p_values():
    rng = np.random.default_rng(2)
    p_values = rng.random(200) ** 4
    weights = rng.random(200)
    expected = multipletests(p_values * weights.mean() / weights, method="fdr_bh")[1]
    found = weighted_benjamini_hochberg(np.append(p_values, np.nan), np.append(weights, 50))
    np.testing.assert_allclose(found, np.append(np.maximum(expected, p_values), np.nan))
