import numpy as np
import pytest
import shapely
from oracles import SQUARE, change, paired_forest, soil, statistics
from scipy.integrate import cumulative_trapezoid
from scipy.stats import chisquare

import multigibbs as mg
from multigibbs.geometry.window import Window
from multigibbs.simulation.shifts import wrap

SMALL = (0, 4, 0, 4)
RANGES = np.broadcast_to([0.4, 0.8], (2, 2, 2))
CAPS = np.array([[[1, 2], [1, 3]], [[2, 1], [np.inf, np.inf]]])
BETA = np.array([[[-0.8, 0.25], [0.6, -0.2]], [[0.6, -0.2], [-0.5, -0.1]]])
MODEL = {"window": SMALL, "ranges": (0.4, 0.8), "saturation": CAPS, "beta": BETA}


def assert_mean_is(samples, expected, errors=4):
    samples = np.asarray(samples)
    allowed = errors * samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    assert (np.abs(samples.mean(axis=0) - expected) <= allowed).all(), (
        samples.mean(axis=0),
        expected,
    )


def test_births_and_deaths_satisfy_the_gnz_identity():
    rng, intensity, differences = np.random.default_rng(0), np.array([0.8, 1.2]), []
    for seed in range(250):
        pattern = mg.simulate(
            intensity=dict(zip("ab", intensity, strict=True)), sweeps=30, seed=seed, **MODEL
        )
        xy, codes, found = pattern.xy, pattern.codes, np.zeros((2, 5))
        for n in range(len(xy)):
            omega = change(np.delete(xy, n, 0), np.delete(codes, n), xy[n], codes[n], RANGES, CAPS)
            found[codes[n]] += np.append(1, omega)
        for code in (0, 1):
            for place in rng.uniform(0, 4, (8, 2)):
                omega = change(xy, codes, place, code, RANGES, CAPS)
                found[code] -= (
                    2 * intensity[code] * np.exp((BETA[code] * omega).sum()) * np.append(1, omega)
                )
        differences.append(found)
    assert_mean_is(differences, 0)


def test_fixed_counts_satisfy_the_conditional_gnz_identity():
    """Given the rest, a point has density proportional to its conditional intensity."""
    rng, differences = np.random.default_rng(1), []
    for seed in range(900):
        pattern = mg.simulate(counts={"a": 12, "b": 14}, sweeps=25, seed=seed, **MODEL)
        n = rng.integers(26)
        rest, code = (np.delete(pattern.xy, n, 0), np.delete(pattern.codes, n)), pattern.codes[n]
        here, there = (
            change(*rest, u, code, RANGES, CAPS) for u in (pattern.xy[n], rng.uniform(0, 4, 2))
        )
        # Swapping the two places is in balance, so this weighted difference has mean zero.
        gain = (BETA[code] * (there - here)).sum()
        differences.append(np.append(there - here, gain) / (1 + np.exp(-gain)))
    assert_mean_is(differences, 0)


@pytest.mark.parametrize(
    "amounts", [{"counts": {"a": 30, "b": 25}}, {"intensity": {"a": 2, "b": 2}}]
)
def test_the_trace_ends_at_the_patterns_own_energy(amounts):
    pattern = mg.simulate(sweeps=40, **amounts, **MODEL)
    energy = (statistics(pattern.xy, pattern.codes, RANGES, CAPS) * BETA)[np.triu_indices(2)].sum()
    assert pattern.trace["energy"].iloc[-1] == pytest.approx(energy)
    assert pattern.trace["points"].iloc[-1] == len(pattern)


def test_counts_are_poisson_without_interaction():
    counts = np.array(
        [
            len(
                mg.simulate(window=SMALL, intensity={"a": 0.5}, ranges=1, beta={}, sweeps=8, seed=s)
            )
            for s in range(600)
        ]
    )
    assert_mean_is(np.column_stack([counts, (counts - 8) ** 2]), 8)


@pytest.mark.parametrize(
    "amounts", [{"counts": {"a": 2500, "b": 2500}}, {"intensity": {"a": 0.25, "b": 0.3}}]
)
def test_a_fit_to_a_large_simulation_recovers_the_model(amounts):
    model = {"ranges": (0.8, 1.6), "saturation": CAPS, "covariates": soil()}
    pattern = mg.simulate(window=SQUARE, beta=BETA, effects={"b": {"ph": 0.4}}, **amounts, **model)
    data = mg.fit(pattern, penalty_fraction=0, **model).dataset
    assert data["beta_se"].max() < 0.08
    assert (np.abs(data["beta"] - BETA[np.triu_indices(2)]) < 3.5 * data["beta_se"]).all()
    assert (np.abs(data["effect"][:, 1] - [0, 0.4]) < 3.5 * data["effect_se"][:, 1]).all()


def test_attractive_strauss_is_refused_unless_counts_are_fixed():
    model = {"window": SMALL, "ranges": 0.3, "saturation": "strauss", "beta": {("a", "a"): 0.1}}
    with pytest.raises(mg.InputError, match="has no density"):
        mg.simulate(intensity={"a": 1}, **model)
    assert len(mg.simulate(counts={"a": 20}, **model)) == 20


def test_a_drifting_chain_is_announced():
    with pytest.warns(mg.MultigibbsWarning, match="drifting"):
        mg.simulate(
            window=SQUARE,
            counts={"a": 3000},
            ranges=1,
            saturation=30,
            beta={("a", "a"): 1},
            sweeps=20,
        )


def test_a_fitted_model_simulates_its_own_attraction():
    result = mg.fit(
        paired_forest(), ranges={"intra": (2, 4), "inter": 3}, saturation=1, covariates=soil()
    )
    drawn = result.simulate(seed=1)
    np.testing.assert_array_equal(drawn.counts, result.pattern.counts)
    np.testing.assert_array_equal(drawn.x, result.simulate(seed=1).x)
    k, observed = (mg.k_function(each, r=[3])["K"][0, :, 0] for each in (drawn, result.pattern))
    assert k[1] == pytest.approx(observed[1].item(), rel=0.25)
    assert k[3] < 1.5 * np.pi * 9 < k[1]
    assert len(result.simulate(fixed_counts=False)) == pytest.approx(560, rel=0.3)


def test_poisson_counts_follow_the_trend():
    pattern = mg.simulate_poisson(
        window=SQUARE, intensity={"a": 1}, covariates=soil(), effects={"a": {"ph": 0.7}}
    )
    ph = soil()["ph"].to_numpy()
    expected = 100 * np.exp(0.7 * (ph - ph.mean()) / ph.std())
    found = np.histogram2d(pattern.y, pattern.x, 10, [(0, 100)] * 2)[0].ravel()
    assert ((found - expected) ** 2 / expected).sum() == pytest.approx(100, abs=45)


def pair_counts(pattern, r):
    """K with the true intensities of 1 in place of estimated ones, which would bias it."""
    pairs = np.outer(pattern.counts, pattern.counts) - np.diag(pattern.counts)
    return mg.k_function(pattern, r=r)["K"].values * pairs[:, :, None] / pattern.window.area**2


def test_thomas_matches_its_k():
    r, model = (
        np.array([0.2, 0.5, 1.5]),
        {"parent_intensity": {"a": 0.2}, "offspring": 5, "spread": 0.3},
    )
    found = [
        pair_counts(mg.simulate_thomas(window=(0, 30, 0, 30), seed=s, **model), r)[0, 0]
        for s in range(200)
    ]
    assert_mean_is(found, np.pi * r**2 + (1 - np.exp(-(r**2) / (4 * 0.3**2))) / 0.2)


def test_log_gaussian_cox_matches_its_k():
    loadings, fine = np.array([[0.7, 0.3], [-0.5, 0.6]]), np.linspace(0, 2, 2001)
    model = {
        "loadings": dict(zip("ab", loadings, strict=True)),
        "scale": (1, 1.5),
        "smoothness": (1.5, 2.5),
    }
    z, w = np.sqrt(3) * fine, np.sqrt(5) * fine / 1.5
    fields = np.array([(1 + z) * np.exp(-z), (1 + w + w**2 / 3) * np.exp(-w)])
    g = np.exp(np.einsum("im,jm,mr->ijr", loadings, loadings, fields))
    expected = cumulative_trapezoid(2 * np.pi * fine * g, fine)[:, :, [499, 999, 1999]]
    patterns = (
        mg.simulate_lgcp(window=(0, 16, 0, 16), intensity={"a": 1, "b": 1}, seed=s, **model)
        for s in range(150)
    )
    assert_mean_is([pair_counts(pattern, [0.5, 1, 2]) for pattern in patterns], expected)


def test_a_shift_in_a_polygon_keeps_points_inside_and_uniform():
    shape = shapely.Polygon([(0, 0), (9, 1), (10, 8), (4, 5), (0, 10)], [[(2, 2), (4, 2), (3, 4)]])
    window = Window(shape)
    xy = window.uniform(20_000, np.random.default_rng(0))
    moved = wrap(xy, np.array([0.37, 0.61]), window)
    assert window.contains(moved).all()
    assert (np.linalg.norm(moved - xy, axis=1) > 0.5).mean() > 0.95
    areas = np.array(
        [
            shape.intersection(shapely.box(a, b, a + 2, b + 2)).area
            for a, b in 2 * np.argwhere(np.ones((5, 5)))
        ]
    )
    found = np.histogram2d(*moved.T, 5, [(0, 10)] * 2)[0].ravel()
    assert chisquare(found[areas > 0], 20_000 * areas[areas > 0] / shape.area).pvalue > 0.01


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"counts": None}, "either counts"),
        ({"counts": {"a": 2.5}}, "whole numbers"),
        ({"beta": {("a", "z"): 1}}, "'z'"),
        ({"beta": {("a", "a"): (1, 2)}}, "needs 1 values"),
        ({"effects": {"a": {"ph": 1}}}, "'ph'"),
        ({"counts": None, "intensity": {"a": 1e9}}, "limit"),
    ],
)
def test_bad_models_are_refused(changes, message):
    with pytest.raises(mg.InputError, match=message):
        mg.simulate(**{"window": SMALL, "counts": {"a": 5}, "ranges": 1, "beta": {}, **changes})
