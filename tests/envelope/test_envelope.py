import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from oracles import SQUARE, paired_forest, random_pattern
from scipy.stats import rankdata

import multigibbs as mg
from multigibbs.envelope.intensity import kernel_intensity, smoothed_sampler
from multigibbs.envelope.ranks import global_tests
from multigibbs.geometry.window import Window
from multigibbs.runtime.seeds import stream

R = np.arange(1, 11.0)
HOLED = shapely.Polygon(
    [(0, 0), (90, 10), (100, 80), (40, 60), (0, 100)], [[(20, 20), (40, 20), (30, 40)]]
)


def brute_k(one, other, r, shape, same):
    shifts = (one[:, None] - other)[~np.eye(len(one), dtype=bool) if same else np.s_[:]].reshape(
        -1, 2
    )
    near = shifts[(shifts**2).sum(axis=1) <= r[-1] ** 2]
    weights = np.array(
        [1 / shape.intersection(shapely.affinity.translate(shape, *h)).area for h in near]
    )
    return (
        np.array([weights[(near**2).sum(axis=1) <= d**2].sum() for d in r])
        * shape.area**2
        / len(shifts)
    )


def assert_k_matches(pattern, r, rtol):
    k, xy = mg.k_function(pattern, r=r)["K"].values, np.column_stack([pattern.x, pattern.y])
    for i, j in np.ndindex(2, 2):
        expected = brute_k(
            xy[pattern.codes == i], xy[pattern.codes == j], r, pattern.window.polygon, i == j
        )
        np.testing.assert_allclose(k[i, j], expected, rtol=rtol)


@given(
    seed=st.integers(0, 10**6), r=st.sampled_from([(1, 2, 3, 4, 5), (0, 1, 2), (2, 2.5, 5), (5,)])
)
def test_k_matches_the_definition_on_ties(seed, r):
    x, y = np.random.default_rng(seed).integers(0, 13, (2, 24))
    assert_k_matches(
        mg.Pattern(x + 7, y, np.arange(24) % 2, window=(7, 21, 0, 12)), np.array(r, float), 1e-12
    )


def test_polygon_k_is_within_a_thousandth_of_exact_overlaps():
    assert_k_matches(mg.simulate_poisson(window=HOLED, counts={"a": 50, "b": 40}), 2 * R, 1e-3)


def test_the_pair_correlation_is_ks_rise_over_a_ring():
    pattern = paired_forest()
    g = mg.pair_correlation(pattern, r=[0.5, 3], ring_width=2).sel(type_a="a", type_b="b")
    k = mg.k_function(pattern, r=[1.5, 2, 4])["K"].sel(type_a="a", type_b="b").values
    np.testing.assert_allclose(g, [k[0] / (np.pi * 1.5**2), (k[2] - k[1]) / (np.pi * 12)])


@given(seed=st.integers(0, 10**6), levels=st.sampled_from([2, 5, 1000]))
def test_the_global_envelope_holds_the_curves_that_are_not_extreme(seed, levels):
    curves = np.random.default_rng(seed).integers(-levels, levels, (6, 60)).astype(float)
    ranks = rankdata(curves[1:5], axis=1)
    profiles = [tuple(each) for each in np.sort(np.minimum(ranks, 61 - ranks), axis=0).T]
    shares = np.array([np.mean([other <= own for other in profiles]) for own in profiles])
    p_values, envelopes, means = global_tests(curves, np.array([[1, 5]]), 0.1)
    central = curves[1:5, shares > 0.1]
    assert p_values[0, 0] == shares[0]
    np.testing.assert_array_equal(envelopes[0, :, 1:5], [central.min(axis=1), central.max(axis=1)])
    np.testing.assert_allclose(means, curves[:, 1:].mean(axis=1), rtol=1e-6)


def test_equal_curves_give_p_of_one():
    p_values = global_tests(np.full((5, 20), 0.1), np.array([[0, 5]]), 0.05)[0]
    assert p_values.tolist() == [[1, 0, 1, 1]]


def test_the_simulated_curves_are_k_of_the_simulated_points():
    pattern, shape = random_pattern(0, [30, 25]), shapely.box(0, 0, 100, 100)
    data = mg.envelope_test(pattern, r=R, null="csr", n_sim=1, seed=5).dataset
    drawn = pattern.window.uniform(25, stream(5, "null", 1, 0))
    for pair, fixed in ((1, pattern.xy[:30]), (3, drawn)):
        expected = np.sqrt(brute_k(fixed, drawn, R, shape, pair == 3) / np.pi)
        np.testing.assert_allclose(data["expected"][pair], expected, rtol=1e-6)
    observed = mg.k_function(pattern, r=R)["L"].values.reshape(4, -1)
    np.testing.assert_allclose(data["observed"], observed, rtol=1e-6)


def test_the_intensity_is_the_edge_corrected_kernel_estimate_and_is_drawn_from():
    xy, window = np.array([[1.0, 51.0], [61.0, 41.0]]), Window(SQUARE)
    intensity, step = kernel_intensity(xy, window, 30)
    centres = (np.argwhere(np.ones((50, 50))) + 0.5) * step

    def weights(a, b):
        return np.maximum(1 - ((a[:, None] - b) ** 2).sum(axis=2) / 900, 0).sum(axis=1)

    expected = weights(centres, xy) / (4 * weights(centres, centres))
    np.testing.assert_allclose(intensity.ravel(), expected, atol=1e-12)
    drawn = smoothed_sampler(np.repeat(xy, 20_000, 0), window, 30)(np.random.default_rng(0))
    shares = expected.reshape(5, 10, 5, 10).sum(axis=(1, 3)) / expected.sum()
    np.testing.assert_allclose(
        np.histogram2d(*drawn.T, 5, [(0, 100)] * 2)[0] / 40_000, shares, atol=0.006
    )


NULL_TYPES = [f"t{n:02d}" for n in range(20)]


def null_pattern(null, seed):
    rng = np.random.default_rng(seed)
    if null == "csr":
        return mg.simulate_poisson(window=SQUARE, counts=dict.fromkeys(NULL_TYPES, 70), seed=seed)
    xy = (np.repeat(rng.uniform(0, 100, (280, 2)), 5, axis=0) + rng.normal(0, 4, (1400, 2))) % 100
    types = np.repeat(NULL_TYPES, 70)
    return mg.Pattern(
        *xy.T, rng.permutation(types) if null == "labelling" else types, window=SQUARE
    )


@pytest.mark.parametrize("null", ["csr", "toroidal", "labelling"])
def test_each_null_has_its_level(null):
    pairs = list(zip(NULL_TYPES[::2], NULL_TYPES[1::2], strict=True))
    frames = [
        mg.envelope_test(
            null_pattern(null, seed), r=R, null=null, n_sim=19, pairs=pairs, seed=seed
        ).to_frame()
        for seed in range(30)
    ]
    p_values = pd.concat(frames)[["p_rank", "p_studentised"]]
    for level in (0.05, 0.5):
        assert (
            np.abs((p_values <= level).mean() - level) < 3 * np.sqrt(level * (1 - level) / 300)
        ).all()


@pytest.mark.parametrize("null", ["inhomogeneous", "labelling"])
def test_batches_and_chosen_pairs_never_change_a_p_value(null):
    common = {
        "r": R,
        "null": null,
        "bandwidth": dict(zip("abcd", (20, 25, 30, 35), strict=True)),
        "n_sim": 39,
    }
    whole = mg.envelope_test(paired_forest(), **common)
    assert whole.dataset.identical(
        mg.envelope_test(paired_forest(), batch_size=7, **common).dataset
    )
    some = mg.envelope_test(paired_forest(), pairs=[("d", "a"), ("c", "c")], **common).to_frame()
    columns = ["fixed", "simulated", "p_rank", "p_studentised"]
    assert some[columns].equals(whole.to_frame().loc[[10, 12], columns].reset_index(drop=True))


@pytest.mark.parametrize("statistic", ["L", "pcf"])
def test_intervals_directions_and_distances(statistic):
    common = {"null": "csr", "n_sim": 199, "statistic": statistic, "ring_width": 1}
    tests = mg.envelope_test(paired_forest(), r=R, intervals=[(1, 3), (1, 10)], **common)
    frame, short = tests.to_frame(), mg.envelope_test(paired_forest(), r=R[:3], **common).to_frame()
    pd.testing.assert_frame_equal(frame[:16], short)
    assert frame.loc[1, ["p_rank", "direction", "r_max"]].tolist() == [0.005, "above", 3]
    assert frame.loc[1, "above"].startswith("1 to ")
    assert ((frame["direction"] != "none") == (frame["p_rank"] <= 0.05)).all()
    assert ("a", "b") in tests.to_networkx().edges


def test_tiny_types_are_marked_and_too_few_simulations_are_announced():
    with pytest.warns(mg.MultigibbsWarning, match="lone pair needs 59 simulations"):
        frame = mg.envelope_test(
            random_pattern(0, [1, 2, 3, 9, 9]), r=R, bandwidth=20, n_sim=19
        ).to_frame()
    tiny = frame[["fixed", "simulated"]].isin(["t00", "t01"]).any(axis=1)
    assert len(frame) == 25
    assert frame.loc[tiny, "status"].str.contains("fewer than 3").all()
    assert (frame["p_rank"].isna() == tiny).all()


def test_goodness_of_fit_rejects_only_the_model_that_lacks_the_interaction():
    model = {"ranges": 4, "saturation": 1}
    pattern = mg.simulate(
        window=SQUARE, counts={"a": 100, "b": 100}, beta={("a", "b"): 1.2}, **model
    )
    p_values = [
        mg.envelope_test(
            pattern, r=R, null=mg.fit(pattern, pairs=pairs, **model), n_sim=39, sweeps=40
        ).to_frame()
        for pairs in ([], [("a", "b")])
    ]
    assert p_values[0].loc[1, "p_studentised"] == 0.025
    assert p_values[1].loc[1, "p_studentised"] > 0.2


@pytest.mark.parametrize(
    ("window", "changes", "message"),
    [
        (SQUARE, {"r": [10, 51]}, "at most 50"),
        (
            shapely.box(0, 0, 100, 100) - shapely.box(3, 3, 100, 100),
            {"r": [40]},
            "supports at most",
        ),
        (SQUARE, {"r": [2, 1]}, "increasing"),
        (SQUARE, {"null": "inhomogeneous"}, "needs a bandwidth"),
        (SQUARE, {"intervals": [(1, 30)]}, "Extend r"),
        (SQUARE, {"n_sim": 0}, "n_sim"),
        (SQUARE, {"n_sim": 10**11}, "fewer simulations"),
        (HOLED, {"null": "toroidal"}, "wraps round a rectangle"),
    ],
)
def test_bad_requests_are_refused(window, changes, message):
    with pytest.raises(mg.InputError, match=message):
        mg.envelope_test(
            mg.simulate_poisson(window=window, counts={"a": 9}),
            **{"r": R, "null": "csr", **changes},
        )
