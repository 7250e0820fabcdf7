"""Optimality, checked on dense arrays that the tests build for themselves."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import SQUARE, Regression, paired_forest, random_pattern, soil
from scipy.optimize import minimize
from scipy.special import expit

import multigibbs as mg
from multigibbs.gibbs.design import build
from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.solver import newton, null
from multigibbs.gibbs.solver.gradient import logistic
from multigibbs.gibbs.solver.loss import Loss


def test_loss_gradient_and_hessian_on_dense_sparse_and_large_entries():
    pattern = random_pattern(3, [1300, 40, 8])
    result = mg.fit(pattern, ranges=(2, 22), saturation="strauss", covariates=soil(), pairs=[])
    plain, loss = Regression(result), Loss(Design.open(result._store))
    assert plain.x.max() > 255
    coefficients = np.random.default_rng(0).normal(0, 0.002, loss.shape) + loss.intercepts_only()
    local = np.hstack([plain.z, result.design().data.compute().todense()])
    eta = (local * coefficients[plain.code]).sum(axis=1) + plain.offset
    at, ridge = loss.evaluate(coefficients), 0.005 * (coefficients[:, 1] ** 2).sum()
    assert at.loss == pytest.approx((np.logaddexp(0, eta) - plain.y * eta).sum() + ridge, rel=1e-12)
    columns = np.array([0, 1, 2, 3, 4, 6, 7])
    hessians = loss.hessians(coefficients, dict.fromkeys(range(3), columns))
    curvatures, some = loss.curvatures(coefficients, 1), coefficients > 0
    np.testing.assert_array_equal(loss.curvatures(coefficients, 1, some)[some], curvatures[some])
    for i in range(3):
        x, m = local[plain.code == i], expit(eta[plain.code == i])
        expected = x.T @ (m - plain.y[plain.code == i]) + 0.01 * coefficients[i] * (
            np.arange(8) == 1
        )
        np.testing.assert_allclose(at.gradient[i], expected, rtol=1e-9, atol=1e-8)
        full = x.T @ (x * (m * (1 - m))[:, None])
        np.testing.assert_allclose(
            hessians[i], full[np.ix_(columns, columns)], rtol=1e-4, atol=1e-2
        )
        np.testing.assert_allclose(
            curvatures[i], np.diag(full) - full[0] ** 2 / full[0, 0], atol=1e-6
        )


@pytest.mark.parametrize("seed", range(6))
def test_any_set_of_strips_gives_the_dense_gradient(seed):
    result = mg.fit(random_pattern(seed, [200] * 5), ranges=(5, 9, 12), pairs=[])
    plain, loss = Regression(result), Loss(Design.open(result._store))
    rng = np.random.default_rng(seed)
    active, wanted = rng.random((2, *loss.shape)) < rng.random((2, 5, 1))
    coefficients = rng.normal(0, 0.1, loss.shape) * active
    local = np.hstack([plain.z, result.design().data.compute().todense()])
    residual = expit((local * coefficients[plain.code]).sum(axis=1) + plain.offset) - plain.y
    expected = np.array([residual[plain.code == i] @ local[plain.code == i] for i in range(5)])
    found = loss.evaluate(coefficients, wanted).gradient
    np.testing.assert_allclose(found[wanted], expected[wanted], rtol=1e-9, atol=1e-8)


def test_the_vectorised_logistic_is_accurate_at_every_size():
    eta, role = np.linspace(-60, 60, 2001), (np.arange(2001) % 2).astype(np.uint8)
    residual, weight = np.empty((2, 2001))
    compiled = numba.njit(lambda *arguments: logistic(*arguments))
    loss = compiled(eta, role, np.zeros(2001, np.int16), -1, residual, weight)
    assert loss == pytest.approx((np.logaddexp(0, eta) - role * eta).sum(), rel=1e-13)
    np.testing.assert_allclose(residual, expit(eta) - role, atol=1e-14)
    np.testing.assert_allclose(weight, expit(eta) * expit(-eta), atol=1e-14)


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), fraction=st.floats(0.002, 0.9))
def test_a_solution_meets_the_kkt_conditions(seed, fraction):
    ranges = {"intra": (2, 4, 7), "inter": (3, 6)}
    result = mg.fit(
        paired_forest(seed), ranges=ranges, covariates=soil(), penalty_fraction=fraction, tol=1e-7
    )
    plain, data = Regression(result), result.dataset
    beta, effect = data["beta"].values, data["effect"].values
    assert plain.violation(beta, effect, fraction * data.attrs["gamma_max"]) < 2e-7
    assert np.abs(plain.gradients(beta, effect)[1]).max() < 1e-7


def test_gamma_max_is_where_the_first_pair_enters():
    counts = [
        mg.fit(paired_forest(), ranges=(3, 6), penalty_fraction=fraction, tol=1e-8)
        .dataset["selected"]
        .sum()
        for fraction in (1, 0.9999)
    ]
    assert counts == [0, 1]


def test_dozens_of_tiny_types_converge_along_the_whole_path():
    rng = np.random.default_rng(4)
    counts = np.append(rng.integers(1, 11, 36), 200)
    xy, codes = rng.uniform(0, 100, (counts.sum(), 2)), np.repeat(np.arange(37), counts)
    huddled = codes < 18
    xy[huddled] = rng.uniform(20, 80, (6, 2))[codes[huddled] // 3] + rng.normal(
        0, 1.5, (huddled.sum(), 2)
    )
    pattern = mg.Pattern(*xy.T, codes, window=SQUARE)
    result = mg.fit(
        pattern, ranges=(3, 6), covariates=soil(), select="cv-inverse", folds=(2, 1), full_path=True
    )
    data, plain = result.dataset, Regression(result)
    assert data.sizes["path_step"] == 100
    assert data.attrs["converged"]
    assert data["fold_violation"].max() <= 1e-3
    for step in (20, 50, 75, 99):
        solution = (data[key].values[step] for key in ("path", "path_effect", "gamma"))
        assert plain.violation(*solution) <= 1.001e-3


def test_a_fit_that_stops_short_says_so(monkeypatch):
    monkeypatch.setattr(newton, "MOST_ITERATIONS", 1)
    with pytest.warns(mg.MultigibbsWarning, match="Not converged"):
        result = mg.fit(paired_forest(), ranges=(3, 6), penalty_fraction=0.01, tol=1e-9)
    assert not result.dataset.attrs["converged"]
    assert "did not converge" in repr(result)


def test_a_fit_of_the_covariates_alone_that_stops_short_says_so_on_a_resume_too(
    monkeypatch, tmp_path
):
    monkeypatch.setattr(null, "_MOST_STEPS", 1)
    for _ in range(2):
        result = mg.fit(paired_forest(), ranges=(3, 6), covariates=soil(), store=tmp_path)
        assert any("Not converged: the fit without interactions" in note for note in result.notes)
        assert not result.dataset.attrs["converged"]


def slope_of(penalty, norm, threshold, shape):
    if penalty == "group-mcp":
        return np.maximum(threshold - norm / shape, 0)
    if penalty == "group-scad":
        return np.clip((shape * threshold - norm) / (shape - 1), 0, threshold)
    return threshold * (1 - shape)


def proximal_gradient(plain, penalty, shape, gammas, start):
    """Follow the penalties down by small thresholded gradient steps, on centred scaled columns."""
    x = (plain.x / plain.scale).reshape(len(plain.y), -1)
    own = np.eye(plain.code.max() + 1)[plain.code]
    matrix = np.hstack([own, x - own @ np.linalg.lstsq(own, x)[0]])
    rate, theta = (
        4 * len(x) / np.linalg.norm(matrix, 2) ** 2,
        np.append(start, np.zeros(x.shape[1])),
    )
    for gamma in gammas:
        for _ in range(20_000):
            new = theta - rate * matrix.T @ (expit(matrix @ theta + plain.offset) - plain.y) / len(
                x
            )
            u, old = (each[len(start) :].reshape(plain.scale.shape) for each in (new, theta))
            if penalty == "sparse-group":
                u[:] = np.sign(u) * np.maximum(np.abs(u) - rate * gamma * shape, 0)
            slope = slope_of(
                penalty, np.linalg.norm(old, axis=1), gamma * np.sqrt(plain.sizes), shape
            )
            u *= np.maximum(1 - rate * slope / (np.linalg.norm(u, axis=1) + 1e-300), 0)[:, None]
            moved, theta = np.abs(new - theta).max(), new
            if moved < 1e-10:
                break
    return u / plain.scale


@pytest.mark.parametrize(
    ("penalty", "shape"), [("group-mcp", 40), ("group-scad", 40), ("sparse-group", 0.7)]
)
@pytest.mark.parametrize("fraction", [0.3, 0.08])
def test_other_penalties_are_optimal_and_match_another_solver(penalty, shape, fraction):
    result = mg.fit(
        paired_forest(),
        ranges=(3, 6),
        penalty=penalty,
        penalty_shape=shape,
        penalty_fraction=fraction,
        tol=1e-8,
    )
    plain, data = Regression(result), result.dataset
    beta, gamma = data["beta"].values, fraction * data.attrs["gamma_max"]
    gradient, u = plain.gradients(beta, data["effect"].values)[0], beta * plain.scale
    single, norm = gamma * shape * (penalty == "sparse-group"), np.linalg.norm(u, axis=1)
    slope = slope_of(penalty, norm, gamma * np.sqrt(2) + 0 * norm, shape)
    balance = gradient + single * np.sign(u) + (slope / np.where(norm > 0, norm, 1))[:, None] * u
    spare = np.maximum(np.abs(gradient) - single, 0)
    assert 0 < (norm > 0).sum() < len(norm)
    assert np.abs(balance[u != 0]).max() < 1e-7 * gamma
    assert (np.linalg.norm(spare, axis=1) <= slope)[norm == 0].all()
    assert not spare[(u == 0) & (norm > 0)[:, None]].any()
    gammas = np.geomspace(data.attrs["gamma_max"], gamma, 6)
    other = proximal_gradient(plain, penalty, shape, gammas, np.full(4, -4.0))
    np.testing.assert_allclose(beta, other, atol=1e-5)


def test_penalised_covariates_meet_the_lasso_conditions():
    effects = {"a": {"ph": 1.0}}
    pattern = mg.simulate_poisson(
        window=SQUARE, counts={"a": 300, "b": 300}, covariates=soil(), effects=effects
    )
    result = mg.fit(
        pattern,
        ranges=3,
        covariates=soil(),
        penalise_covariates=True,
        penalty_fraction=0.4,
        tol=1e-8,
    )
    plain, data = Regression(result), result.dataset
    effect, gamma = data["effect"].values, 0.4 * data.attrs["gamma_max"]
    scale = np.array([(plain.z[:, 1] * (plain.code == i)).std(ddof=1) for i in (0, 1)])
    pull = plain.gradients(data["beta"].values, effect)[1][:, 1] / scale / gamma
    assert effect[0, 1] > 0
    assert pull[0] == pytest.approx(-1, abs=1e-6)
    assert effect[1, 1] == 0
    assert abs(pull[1]) < 1


def test_the_unpenalised_fit_matches_a_general_optimiser():
    result = mg.fit(paired_forest(), ranges=(4,), covariates=soil(), penalty_fraction=0, tol=1e-6)
    plain = Regression(result)

    def objective(theta):
        beta, effect = theta[:10, None], theta[10:].reshape(4, 2)
        eta, (by_pair, by_type) = plain.eta(beta, effect), plain.gradients(beta, effect)
        value = (np.logaddexp(0, eta) - plain.y * eta).sum() + 0.005 * (effect[:, 1] ** 2).sum()
        return value, len(eta) * np.append(by_pair * plain.scale, by_type)

    expected = minimize(objective, np.zeros(18), jac=True, tol=1e-9).x
    found = np.append(result.dataset["beta"], result.dataset["effect"])
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_design_of_many_blocks_reaches_the_same_fit_at_its_bolder_pace(seed, monkeypatch):
    counts, beta = {"a": 300, "b": 300, "c": 12, "d": 12}, {("a", "b"): (1, 0), ("a", "a"): (-9, 0)}
    model = {"ranges": (2, 5), "covariates": soil()}
    forest = mg.simulate(window=SQUARE, counts=counts, beta=beta, sweeps=30, seed=seed, **model)
    steady = mg.fit(forest, tol=1e-7, **model).dataset
    monkeypatch.setattr(build, "_MOST_BLOCK_ROWS", 500)
    bold = mg.fit(forest, tol=1e-7, **model).dataset
    assert bold.attrs["converged"]
    assert (bold["status"] == steady["status"]).all()
    for name in ("beta_penalised", "p_value", "effect", "beta_low"):
        np.testing.assert_allclose(bold[name], steady[name], atol=1e-4)
