"""The fit that is given no ranges."""

import numpy as np
import pandas as pd
import pytest
import shapely
from oracles import chosen, paired_forest, patchy_forest, random_pattern, soil
from scipy.stats import norm

import multigibbs as mg
from multigibbs.gibbs.selection.sandwich import sandwich
from multigibbs.gibbs.selection.scale_tests import calibration, p_values_of
from multigibbs.gibbs.selection.scores import Scores
from multigibbs.statistics.spatial import Lattice

SIZES = ["height", "reach", "reach_low", "reach_high"]
EDGES = np.arange(1, 13.0)
MIDDLES = EDGES - 0.5
PLANTED = {
    ("a", "b"): 0.9 * np.exp(-(MIDDLES**2) / (2 * 1.5**2)),
    ("c", "d"): -0.5 * np.exp(-(MIDDLES**2) / (2 * 4**2)),
    ("e", "f"): np.select([EDGES <= 4, EDGES <= 10], [-1, 0.15]),
    ("g", "g"): np.where(EDGES <= 5, -30, 0),
}


@pytest.fixture(scope="module")
def forest():
    counts = dict.fromkeys("abcdefgh", 500)
    return mg.simulate(window=(0, 400, 0, 400), counts=counts, ranges=EDGES, beta=PLANTED)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("ladder") / "run.zarr"


@pytest.fixture(scope="module")
def fit(forest, store):
    return mg.fit(forest, fdr=0.01, negative_control=True, store=store)


def row_of(fit, *pair):
    return fit.to_frame().set_index(["type_a", "type_b"]).loc[pair]


def curve_of(fit, a, b):
    data = fit.dataset
    place = int(((data["type_a"] == a) & (data["type_b"] == b)).values.argmax())
    return data[["curve_low", "curve_high"]].sel(curved=place)


def test_links_at_every_scale_are_found_and_the_rings_announced(fit):
    assert chosen(fit) == set(PLANTED)
    assert fit.notes == [
        "No ranges were given, so the rings end at 1, 2, 4, 8, 16. To look further, or less far, "
        "give rmax= (--rmax)."
    ]
    assert fit.negative_control()["inter"].tolist() == [3, 0]


@pytest.mark.parametrize(("pair", "height", "spread"), [("ab", 0.9, 1.5), ("cd", -0.5, 4)])
def test_a_bell_s_height_and_reach_are_recovered(fit, pair, height, spread):
    row = row_of(fit, *pair)
    assert row["reach_low"] < 1.177 * spread < row["reach_high"] < 2.5 * row["reach_low"]
    band = curve_of(fit, *pair).interp(distance=spread)
    assert band["curve_low"] < height * np.exp(-1 / 2) < band["curve_high"]
    assert 0.5 < row["height"] / height < 1.5


def test_a_pair_that_repels_near_and_attracts_far_keeps_both_sides(fit):
    assert row_of(fit, "e", "f")["sign"] == "mixed"
    band = curve_of(fit, "e", "f").interp(distance=[2.5, 6.5])
    assert band["curve_high"][0] < 0 < band["curve_low"][1]


def test_a_hard_core_has_a_reach_and_no_warning_of_separation(fit):
    row = row_of(fit, "g", "g")
    assert (row["sign"], row["status"]) == ("repulsion", "ok")
    assert row["height"] < -1
    assert 2.5 < row["reach"] < 6


def test_the_table_leads_with_size_and_distance(fit):
    table = fit.to_frame()
    assert list(table.columns[:8]) == ["type_a", "type_b", "selected", "sign", *SIZES]
    assert table[SIZES].notna().eq(table["selected"], axis=0).all(axis=None)
    assert "beta_1" not in repr(fit)


def test_the_store_opens_resumes_and_is_not_that_of_the_same_rings_given(fit, forest, store):
    again = mg.fit(forest, fdr=0.01, negative_control=True, store=store)
    for other in (mg.open_result(store), again):
        pd.testing.assert_frame_equal(other.to_frame(), fit.to_frame())
    same_rings = {"ranges": (1, 2, 4, 8, 16), "border": 4, "fdr": 0.01}
    with pytest.raises(mg.StoreError, match="ladder"):
        mg.fit(forest, store=store, **same_rings)


def test_a_cluster_gives_the_same_answer(fit, forest, process_cluster):
    with process_cluster.get_client():
        there = mg.fit(forest, fdr=0.01)
    pd.testing.assert_frame_equal(there.to_frame(), fit.to_frame(), check_exact=True)


def test_another_unit_gives_the_same_pairs_and_reaches(fit, forest):
    foot = 0.3048
    window = (0, 400 / foot, 0, 400 / foot)
    feet = mg.fit(
        mg.Pattern(forest.x / foot, forest.y / foot, forest.types, window=window), fdr=0.01
    )
    assert chosen(feet) == chosen(fit)
    np.testing.assert_allclose(feet.to_frame()["reach"] * foot, fit.to_frame()["reach"], rtol=0.1)


def test_a_pattern_drawn_from_the_fit_has_its_links(fit):
    assert chosen(mg.fit(fit.simulate(sweeps=60), fdr=0.01, refit=False)) == set(PLANTED)


def test_polygons_and_covariates_work(forest):
    window = shapely.Polygon([(0, 0), (400, 0), (400, 250), (250, 400), (0, 400)])
    inside = shapely.contains_xy(window, forest.x, forest.y)
    part = mg.Pattern(forest.x[inside], forest.y[inside], forest.types[inside], window=window)
    maps = soil().assign(x=lambda table: 4 * table["x"], y=lambda table: 4 * table["y"])
    fit = mg.fit(part, covariates=maps, fdr=0.01)
    assert chosen(fit) == set(PLANTED)
    assert fit.dataset["effect_se"].notnull().all()


def test_the_axes_leave_the_one_link_specific():
    pairs = mg.fit(patchy_forest()[0], refit=False).to_frame().query("type_a != type_b")
    assert pairs["selected"].sum() > 10
    assert pairs.query("specific")[["type_a", "type_b"]].values.tolist() == [["t12", "t13"]]


def test_other_rules_take_the_ladder():
    forest = paired_forest()
    folded = mg.fit(forest, select="cv-deviance", folds=(2, 2))
    for fit in (folded, mg.fit(forest, pairs=[("a", "b")]), mg.fit(forest, select="spike-slab")):
        assert fit.dataset["range"].values[0].tolist() == [0.78, 1.6, 3.1, 6.2]
        assert row_of(fit, "a", "b")["height"] > 0
    assert "reach" not in folded.with_rule("cv-raw").to_frame()


@pytest.mark.parametrize("count", [1, 12, 40])
def test_a_tiny_pattern_gets_fewer_rings_and_no_claim_of_a_reach(count):
    fit = mg.fit(random_pattern(3, [count, count]))
    assert fit.dataset.sizes["step"] < 3
    assert "half of its strength" not in repr(fit)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"ranges": (2, 4), "rmax": 4}, "not both"),
        ({"rmax": 0}, "rmax"),
        ({"rmax": 150}, "rmax"),
        ({"saturation": (1, 2)}, "saturation"),
    ],
)
def test_bad_choices_are_refused(arguments, words):
    with pytest.raises(mg.InputError, match=words):
        mg.fit(paired_forest(), **arguments)


def test_the_test_of_every_scale_holds_its_level():
    pairs = 100_000
    ladder = np.array([2.0, 4, 8, 16, 32])
    areas = np.diff(ladder**2, prepend=0)
    score = np.random.default_rng(0).normal(size=(pairs, 5)) * np.sqrt(1.8 * areas)
    information = np.tile(np.diag(areas), (pairs, 1, 1))
    scores = Scores(score, information, information, np.ones((pairs, 5), bool))
    p_values = p_values_of(scores, ladder, np.ones(pairs, bool))
    assert (p_values < 0.002).mean() == pytest.approx(0.002, rel=0.25)


def test_it_holds_its_level_between_abundant_types_whose_scores_vary_widely():
    pairs = 20_000
    ladder = np.array([2.0, 4, 8, 16, 32])
    information = np.tile(np.diag(1e4 * np.diff(ladder**2, prepend=0)), (pairs, 1, 1))
    variance = 6 * information
    score = np.random.default_rng(0).normal(size=(pairs, 5)) * np.sqrt(np.diag(variance[0]))
    scores = Scores(score, information, variance, np.ones((pairs, 5), bool))
    assert (p_values_of(scores, ladder, np.ones(pairs, bool)) < 0.005).mean() < 0.005


def test_calibration_stretches_only_timid_classes_of_many_pairs_and_only_so_far():
    usual = norm.ppf((np.arange(300) + 0.5) / 300)
    deviations = np.repeat([0.5, 0.95, 1.4], 300)
    z = np.tile(usual, 3) * deviations
    information = np.arange(900.0)
    expected = np.repeat([0.9, 0.95, 1], 300)
    np.testing.assert_allclose(calibration(z, information), expected, rtol=0.01)
    assert (calibration(z[:299], information[:299]) == 1).all()


def test_the_sandwich_s_blocks_are_those_of_the_whole_matrices():
    rng = np.random.default_rng(0)
    root = rng.normal(size=(6, 20))
    cells = rng.normal(size=(6, 1))  # in a lone cell, every window's variance is the square
    inverse = np.linalg.inv(root @ root.T + np.eye(6))
    plots = [(cells.copy(), Lattice(1.0, (1, 1)))]
    blocks = sandwich(root @ root.T, np.ones(6), plots, np.array([[4, -1, 1]]))[1]
    for found, whole in zip(blocks, (inverse, inverse @ cells @ cells.T @ inverse), strict=True):
        np.testing.assert_allclose(found[0, ::2, ::2], whole[np.ix_([4, 1], [4, 1])])
        assert not found[0, 1].any()
