import numpy as np
import pandas as pd
import pytest
import shapely
from oracles import SQUARE, Regression, chosen, paired_forest, random_pattern, soil
from scipy.optimize import minimize
from scipy.special import expit

import multigibbs as mg
from multigibbs.gibbs.selection import scores
from multigibbs.gibbs.selection.crowding import unsaturated_share
from multigibbs.gibbs.selection.pair_tests import pair_p_values
from multigibbs.gibbs.selection.registry import RULES

PLANTED = {("a", "b"), ("c", "c")}


@pytest.fixture(scope="module")
def planted():
    beta = dict.fromkeys(PLANTED, (1.0, 0.3))
    counts = dict.fromkeys("abcd", 180)
    return mg.simulate(window=SQUARE, counts=counts, ranges=(2, 4), saturation=1, beta=beta)


@pytest.fixture(scope="module")
def folded():
    return mg.fit(paired_forest(), ranges=(3, 6), select="cv-inverse", folds=(2, 2), tol=1e-7)


def test_risks_match_folds_fitted_by_a_general_optimiser(folded):
    plain, data, step = Regression(folded), folded.dataset, 20
    gamma, residuals = data["gamma"].values[step], []
    for corner in ((0, 0), (0, 50), (50, 0), (50, 50)):
        inside = np.minimum(plain.xy - corner, np.add(corner, 50) - plain.xy).min(axis=1)
        train, core = inside < 0, inside > 6

        def objective(theta, train=train):
            beta = theta[:20].reshape(10, 2)
            eta, u = plain.eta(beta, theta[20:, None])[train], beta * plain.scale
            norm, residual = (
                np.sqrt((u**2).sum(axis=1) + 1e-12),
                (expit(eta) - plain.y[train]) / len(eta),
            )
            slope = (
                np.einsum("n,ngk->gk", residual, plain.x[train])
                + gamma * 2**0.5 * u * plain.scale / norm[:, None]
            )
            value = (
                np.logaddexp(0, eta) - plain.y[train] * eta
            ).mean() + gamma * 2**0.5 * norm.sum()
            return value, np.append(slope, np.bincount(plain.code[train], residual))

        theta = minimize(objective, np.append(np.zeros(20), [-4] * 4), jac=True, tol=1e-11).x
        eta = plain.eta(theta[:20].reshape(10, 2), theta[20:, None])
        rate, sums = np.exp(eta - plain.offset), np.zeros(4)
        for code in range(4):
            points, dummies = (rate[core & (plain.code == code) & (plain.y == y)] for y in (1, 0))
            sums[0] += len(points) - 38**2 * dummies.mean()
            sums[1] += (1 / points).sum() - 38**2
            sums[2] += (points**-0.5).sum() - 38**2 * np.sqrt(dummies).mean()
        sums[3] = 2 * (np.logaddexp(0, eta) - plain.y * eta)[~train].sum()
        residuals.append(sums ** [2, 2, 2, 1])
    np.testing.assert_allclose(data["risk"][:4, step], np.mean(residuals, axis=0), rtol=2e-3)


def test_aic_uses_breheny_and_huangs_degrees_of_freedom(folded):
    plain, data = Regression(folded), folded.dataset
    beta = data["path"].values[25]
    eta = plain.eta(beta, data["path_effect"].values[25])
    weight, x = expit(eta) * expit(-eta), plain.x.copy()
    for code in range(4):
        x[plain.code == code] -= np.average(x[plain.code == code], 0, weight[plain.code == code])
    step = np.einsum("n,ngk->gk", plain.y - expit(eta), x) / np.einsum("n,ngk->gk", weight, x**2)
    expected = 2 * (np.logaddexp(0, eta) - plain.y * eta).sum() + 2 * (
        4 + (beta / (beta + step)).sum()
    )
    aic, gamma = data["risk"].sel(rule="aic0.5").values, data["gamma"].values
    assert aic[25] == pytest.approx(expected, rel=1e-6)
    halfway = (gamma[aic.argmin()] + gamma[0]) / 2
    assert data["chosen_step"].sel(rule="aic0.5") == np.abs(gamma - halfway).argmin()


def test_the_path_stops_ten_steps_past_the_least_deviance(folded):
    assert (
        folded.dataset.sizes["path_step"]
        == folded.dataset["chosen_step"].sel(rule="cv-deviance") + 11
    )


def test_switching_rules_equals_fitting_with_them(folded):
    direct = mg.fit(paired_forest(), ranges=(3, 6), select="cv-deviance", folds=(2, 2), tol=1e-7)
    pd.testing.assert_frame_equal(folded.with_rule("cv-deviance").to_frame(), direct.to_frame())
    assert chosen(direct) >= PLANTED


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_finishes_on_rare_types_and_marks_what_it_cannot_estimate(shared, rule):
    pattern = mg.read_pattern(shared / "inputs/rare_types.csv", window=SQUARE)
    with pytest.warns(mg.MultigibbsWarning, match="edge.*no point lies beyond the border"):
        result = mg.fit(pattern, ranges=(3, 6), select=rule)
    frame = result.to_frame().set_index(["type_a", "type_b"])
    assert len(frame) == 15
    assert result.dataset.attrs["converged"]
    assert frame.loc[("edge", "edge"), "status"].startswith("not ")
    assert np.isnan(result.dataset["effect"].sel(type="edge").item())
    assert np.isfinite(frame[["beta_1", "beta_2"]]).all(axis=None)
    if rule == "fdr":
        assert (frame["p_value"].isna() == frame["status"].str.startswith("not ")).all()


def test_a_category_within_one_fold_and_gaps_in_the_maps(shared):
    pattern = mg.read_pattern(shared / "inputs/clean.csv", window=SQUARE)
    source, common = shared / "inputs/maps_with_gaps.csv", {"ranges": 5.05, "select": "cv-inverse"}
    with pytest.warns(mg.MultigibbsWarning, match="dummy rows lie in gaps"):
        gapped = mg.fit(pattern, covariates=source, **common)
    filled = mg.fit(pattern, covariates=mg.read_maps(source, fill_gaps=True), **common)
    rows = filled.design()
    in_gap = ((rows.x // 10 == 3) & (rows.y // 10 == 3)) | (
        (rows.x // 10 == 6) & (rows.y // 10 == 7)
    )
    assert gapped.design().coords.equals(rows[~in_gap.values].coords)
    assert f"{(in_gap & rows['is_data']).sum().item()} data rows" in gapped.notes[0]
    assert "habitat=swamp" in gapped.dataset["term"]
    assert gapped.dataset.attrs["converged"]


def test_the_default_rule_finds_what_was_planted(planted):
    result = mg.fit(planted, ranges=(2, 4), saturation=1)
    frame = result.to_frame()
    assert chosen(result) == PLANTED
    assert (frame["selected"] == (frame["q_value"] <= 0.1)).all()
    assert set(frame.loc[frame["selected"], "sign"]) == {"attraction"}
    given_pairs = mg.fit(planted, ranges=(2, 4), saturation=1, pairs=PLANTED)
    np.testing.assert_allclose(result.dataset["beta"], given_pairs.dataset["beta"])
    assert (np.abs(result.dataset["beta_penalised"][1, 0]) < result.dataset["beta"][1, 0]).item()


def test_null_p_values_are_not_too_small():
    frames = [
        mg.fit(random_pattern(seed, [120] * 12), ranges=(2, 4)).to_frame() for seed in range(6)
    ]
    p_values = pd.concat(frames)["p_value"]
    assert 0.01 < (p_values < 0.05).mean() < 0.07
    assert 0.3 < (p_values < 0.5).mean() < 0.6


def test_the_combined_test_has_its_level_when_the_variance_is_the_floor():
    information = np.broadcast_to([[4.0, 3, 0], [3, 9, 2], [0, 2, 30]], (40_000, 3, 3))
    score = np.random.default_rng(0).multivariate_normal(np.zeros(3), 1.8 * information[0], 40_000)
    p_values = pair_p_values(score, information, 0.5 * information, np.ones((40_000, 3), bool))
    assert (p_values < 0.01).mean() == pytest.approx(0.01, abs=0.0025)


def test_scores_match_a_dense_projection(monkeypatch):
    pattern = paired_forest()
    monkeypatch.setattr(scores, "_BAND_TYPES", 3)
    result = mg.fit(pattern, ranges=(3, 6), saturation="strauss", covariates=soil())
    found, pilot = result._store.read("scores"), result._store.read("pilot")["coefficients"]
    plain, local = Regression(result), result.design().data.compute().todense().astype(float)
    m = expit((np.hstack([plain.z, local]) * pilot[plain.code]).sum(axis=1) + plain.offset)
    hats = [np.maximum(1 - np.abs(axis[:, None] / 48 - np.arange(4)), 0) for axis in plain.xy.T]
    cells, information = np.zeros((17, 17, 2)), np.zeros((2, 2))
    for i, j in ((1, 3), (3, 1)):
        rows = plain.code == i
        trend = (hats[0][rows, :, None] * hats[1][rows, None]).reshape(-1, 16)
        nuisance, w = (
            np.hstack([plain.z[rows], local[rows, 2 * i : 2 * i + 2], trend]),
            (m - m * m)[rows, None],
        )
        x = local[rows, 2 * j : 2 * j + 2] - pattern.counts[j] / 1e4 * np.pi * np.array([9, 27])
        ridge = np.diag([0, 0.01, 0, 0] + [1] * 16)
        x -= nuisance @ np.linalg.solve(nuisance.T @ (w * nuisance) + ridge, nuisance.T @ (w * x))
        information += x.T @ (w * x)
        np.add.at(cells, tuple((plain.xy[rows] // 6).astype(int).T), x * (plain.y - m)[rows, None])
    padded = np.pad(cells, ((3, 3), (3, 3), (0, 0)))
    windows = np.array(
        [padded[a : a + 4, b : b + 4].sum(axis=(0, 1)) for a, b in np.ndindex(20, 20)]
    )
    np.testing.assert_allclose(found["information"][1, 3], information, rtol=1e-5)
    np.testing.assert_allclose(found["score"][1, 3], cells.sum(axis=(0, 1)), atol=1e-3)
    np.testing.assert_allclose(found["variance"][1, 3], windows.T @ windows / 16, rtol=1e-4)


@pytest.mark.parametrize(("inner", "outer", "cap"), [(0, 6, 2), (6, 12, 6)])
def test_the_unsaturated_share_matches_random_probes(inner, outer, cap):
    rng = np.random.default_rng(1)
    points = rng.uniform(0, 100, (160, 2))
    rows, expected = np.vstack([points[:20], rng.uniform(0, 100, (20, 2))]), []
    for n, row in enumerate(rows):
        radius, angle = (
            np.sqrt(rng.uniform(inner**2, outer**2, 2000)),
            rng.uniform(0, 2 * np.pi, 2000),
        )
        probes = row + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        distance = np.linalg.norm(
            probes[:, None] - (np.delete(points, n, 0) if n < 20 else points), axis=2
        )
        expected.append((((distance > inner) & (distance <= outer)).sum(axis=1) < cap).mean())
    error = unsaturated_share(points, rows, np.arange(40) < 20, inner, outer, cap) - expected
    assert np.std(expected) > 0.15
    assert np.abs(error).mean() < 0.05
    assert abs(error[:20].mean()) < 0.025


def test_standard_errors_are_the_spatial_sandwich():
    result = mg.fit(paired_forest(), ranges=(5,), pairs=PLANTED, tol=1e-6)
    plain, data = Regression(result), result.dataset
    x = np.hstack([plain.x[:, data["selected"].values, 0], np.eye(4)[plain.code]])
    m = expit(plain.eta(data["beta"].values, data["effect"].values))
    bread, apart = (
        np.linalg.inv(x.T @ (x * (m - m * m)[:, None])),
        plain.xy[:, None] // 5 - plain.xy // 5,
    )
    influence = x * (plain.y - m)[:, None] @ bread
    wide, narrow = (np.maximum(1 - np.abs(apart) / cells, 0).prod(axis=2) for cells in (4, 2))
    meat = influence.T @ (2 * wide - narrow) @ influence
    found = np.append(data["beta_se"][data["selected"].values], data["effect_se"])
    np.testing.assert_allclose(
        found, np.sqrt(np.maximum(np.diag(meat), 0.9 * np.diag(bread))), rtol=1e-5
    )


def test_a_hard_core_is_marked_as_separated():
    pattern = mg.simulate(
        window=SQUARE, counts={"a": 250, "b": 50}, ranges=(3, 6), beta={("a", "a"): (-30, 0)}
    )
    with pytest.warns(mg.MultigibbsWarning, match="separated"):
        row = mg.fit(pattern, ranges=(3, 6)).to_frame().iloc[0]
    assert row["status"].startswith("separated")
    assert row["sign"] == "repulsion"
    assert np.isnan(row["se_1"])
    assert row["low_2"] < 0 < row["high_2"]


def test_a_narrow_window_is_announced_and_a_wide_one_is_not():
    def notes(scale):
        names = list("abcdefgh")
        loadings = dict(zip(names, 1.4 * np.eye(8), strict=True))
        pattern = mg.simulate_lgcp(
            window=SQUARE,
            counts=dict.fromkeys(names, 100),
            loadings=loadings,
            scale=scale,
            smoothness=10,
        )
        return " ".join(mg.fit(pattern, ranges=(2.5, 5)).notes)

    assert "select='cv-inverse'" in notes(14)
    assert "correlation ranges" not in notes(2)


@pytest.mark.parametrize("rule", ["fdr", "cv-deviance", "spike-slab"])
def test_the_negative_control_loses_pairs_between_types_in_a_polygon(rule):
    forest, shape = (
        paired_forest(),
        shapely.box(0, 0, 100, 100).difference(shapely.box(70, 70, 100, 100)),
    )
    pattern = mg.read_pattern(forest.to_frame(), window=shape)
    result = mg.fit(pattern, ranges=(3, 6), select=rule, negative_control=2)
    counts = result.negative_control()
    assert list(counts.index) == ["data", "shifted 1", "shifted 2"]
    assert ("a", "b") in chosen(result)
    assert (counts["intra"] >= 1).all()
    assert rule == "cv-deviance" or counts["inter"].tolist() == [1, 0, 0]
    assert "Negative control" in repr(result)


@pytest.mark.parametrize("grouped", [True, False])
def test_variational_and_mcmc_selections_agree_and_the_bound_never_falls(planted, grouped):
    common = {
        "ranges": (2, 4),
        "saturation": 1,
        "covariates": soil(),
        "grouped": grouped,
        "prior": (1, 10),
    }
    variational = mg.fit(planted, select="spike-slab", tol=1e-6, **common)
    sampled = mg.fit(planted, select="spike-slab-mcmc", **common)
    bound = variational.dataset["bound"].values
    assert len(bound) > 5
    assert (np.diff(bound) >= 0).all()
    assert chosen(variational) == chosen(sampled) == PLANTED
    np.testing.assert_allclose(variational.dataset["beta"], sampled.dataset["beta"], atol=0.15)
    np.testing.assert_allclose(variational.dataset["effect"], sampled.dataset["effect"], atol=0.25)


def test_the_variational_bound_lies_just_under_the_evidence():
    # The prior pins the inclusion probability at a half.
    result = mg.fit(
        random_pattern(0, [150]), ranges=4, select="spike-slab", prior=(999, 999), tol=1e-7
    )
    plain = Regression(result)
    intercepts, betas = np.linspace(-5.5, -3, 150), np.linspace(-0.8, 0.8, 161)
    eta = intercepts[:, None, None] + betas[:, None] * plain.x[:, 0, 0] + plain.offset
    log_likelihood = (plain.y * eta - np.logaddexp(0, eta)).sum(axis=2)
    likelihood = np.exp(log_likelihood - log_likelihood.max()).sum(axis=0) * np.diff(intercepts)[0]
    spike, slab = likelihood[80], likelihood @ np.exp(-(betas**2) / 2) * 0.01 / np.sqrt(2 * np.pi)
    # The bound leaves out the constant entropy of the intercept's Gaussian.
    bound = result.dataset["bound"].values[-1] + 0.5 * np.log(2 * np.pi * np.e)
    assert 0 < log_likelihood.max() + np.log((spike + slab) / 2) - bound < 0.5
    assert result.dataset["inclusion"].item() == pytest.approx(slab / (spike + slab), abs=0.02)
