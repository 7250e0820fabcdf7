"""What the mixing model reports, where the truth is known, and of awkward patterns."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from tissues import RANGES, TYPES, chosen, packed_cells, planted_cells

import multigibbs as mg

PLANTED = {("B", "T", "attraction"), ("NK", "T", "attraction"), ("stroma", "tumour", "repulsion")}


def fit(cells, **options):
    return mg.fit_mixing(cells, **{"ranges": RANGES, **options})


def by_pair(result):
    return result.to_frame().set_index(["type_a", "type_b"])


def test_planted_pairs_are_found_and_measured_where_the_enrichment_adds_false_ones():
    result = fit(planted_cells(side=60), fdr=0.02)
    assert chosen(result) == PLANTED
    pairs = by_pair(result)
    for a, b, sign in PLANTED:
        row = pairs.loc[a, b]
        assert (
            row["low_1"]
            < (0.3 if sign == "attraction" else -0.3)
            < row["high_1"]
            < row["low_1"] + 0.3
        )
    assert (pairs.query("type_a != type_b")["q_enrichment"] <= 0.02).sum() > len(PLANTED)


def test_shuffled_types_seldom_give_a_pair_and_the_controls_do_not_change_the_fit():
    cells = planted_cells(side=30)
    result = fit(cells, negative_control=60)
    counts = result.negative_control()
    assert counts.index[[0, -1]].tolist() == ["data", "shuffled 60"]
    assert counts.loc["data", "inter"] == len(chosen(result)) > 0
    assert ((counts.iloc[1:] > 0).mean() <= 0.12).all()
    pd.testing.assert_frame_equal(result.to_frame(), fit(cells).to_frame(), check_exact=True)


@pytest.mark.parametrize(("ranges", "patches"), [((0.2, 0.4), 1), ((0.045, 0.09), 4)])
def test_wide_rings_and_small_regions_do_not_make_types_repel_their_own_kind(ranges, patches):
    xy = np.random.default_rng(0).random((600, 2))
    patch = pd.Categorical((patches * xy).astype(int) @ [1, patches])
    cells = mg.Pattern(*xy.T, np.arange(600) % 4, columns={"patch": patch})
    counts = fit(cells, ranges=ranges, covariates=["patch"], negative_control=50).negative_control()
    assert (counts["intra"] > 0).mean() <= 0.15


def test_a_compartment_gives_pairs_unless_it_is_a_covariate_or_a_map():
    effects = {name: {"region=left": 2.5} for name in ("B", "NK", "T")}
    model = {"ranges": RANGES, "beta": {}, "covariates": ["region"], "effects": effects}
    cells = mg.simulate_mixing(packed_cells(side=70), sweeps=40, **model)
    assert fit(cells).to_frame()["selected"].sum() >= 3
    given = fit(cells, covariates="region")
    assert not given.to_frame()["selected"].any()
    slopes = given.dataset["effect"].sel(term="region=left")
    assert slopes[:3].mean() - slopes[3:].mean() == pytest.approx(2.5, abs=0.5)
    centres = np.arange(-15.0, 720, 10)
    left = xr.Dataset(
        {"side": (("y", "x"), np.tile(1.0 * (centres < 280), (74, 1)))},
        {"x": centres, "y": centres},
    )
    np.testing.assert_allclose(
        fit(cells, covariates=left).dataset["beta"], given.dataset["beta"], atol=2e-3
    )


def test_the_answer_does_not_depend_on_order_origin_axes_or_names():
    cells = planted_cells(side=25)
    order = np.random.default_rng(0).permutation(len(cells))
    renamed = dict(zip(TYPES, "fedcba", strict=True))
    types = [renamed[name] for name in cells.types[order]]
    upright = mg.Pattern(cells.y[order] + 5e5, np.zeros(len(cells)), types, z=cells.x[order])
    other = by_pair(fit(upright))
    for (a, b), row in by_pair(fit(cells)).iterrows():
        for column in ("p_value", "beta_1", "high_2", "enrichment"):
            assert other.loc[(renamed[b], renamed[a]), column] == pytest.approx(
                row[column], rel=1e-4
            )


def test_default_ranges_follow_the_spacing_and_take_in_a_lattices_neighbours():
    x, y = 100.0 * np.indices((30, 30)).reshape(2, -1)
    with pytest.warns(mg.MultigibbsWarning, match="110 and 230 were chosen .* about 4 and 19"):
        result = mg.fit_mixing(mg.Pattern(x, y, np.arange(900) % 7))
    assert result.settings["ranges"] == [110, 230]


@pytest.mark.parametrize("extra", [[], ["lone"]])
def test_two_types_share_one_contrast(extra):
    cells = packed_cells(types=["a", "b"])
    cells = mg.Pattern(cells.x, cells.y, [*extra, *cells.types[len(extra) :]])
    cells = mg.simulate_mixing(cells, ranges=RANGES, beta={("a", "a"): (0.16, 0)}, sweeps=60)
    with pytest.warns(mg.MultigibbsWarning, match="Only two types"):
        pairs = by_pair(fit(cells))
    assert "fewer than 4 types" in pairs.loc[("a", "b"), "status"]
    assert pairs.loc[("a", "b"), "q_enrichment"] < 0.01 and np.isnan(
        pairs.loc[("a", "b"), "beta_1"]
    )
    own = pairs.loc[[("a", "a"), ("b", "b")]]
    assert (own["sign"] == "attraction").all() and own["beta_1"].nunique() == 1
    assert (own["low_1"] < 0.08).all() and (own["high_1"] > 0.08).all()


def test_three_types_test_only_each_with_itself():
    model = {"ranges": RANGES, "beta": {("a", "a"): (0.15, 0)}, "sweeps": 60}
    with pytest.warns(mg.MultigibbsWarning, match="Only three types"):
        result = fit(mg.simulate_mixing(packed_cells(types=list("abc")), **model), fdr=0.01)
    pairs = result.to_frame()
    assert pairs["selected"].tolist() == [True] + [False] * 5
    assert ((pairs["status"] == "ok") == (pairs["type_a"] == pairs["type_b"])).all()


def test_a_lone_cell_a_type_of_one_and_coincident_cells_are_marked():
    cells = planted_cells()
    x, y = np.append(cells.x, [-900, *cells.x[:5]]), np.append(cells.y, [-900, *cells.y[:5]])
    result = fit(mg.Pattern(x, y, [*cells.types, "one", *TYPES[:5]]), fdr=0.02)
    assert chosen(result) == PLANTED
    rare = result.to_frame().query("type_a == 'one' or type_b == 'one'")
    assert set(rare["status"]) == {"not tested: a type has fewer than 10 points"}
    assert rare[["p_value", "beta_1", "low_1", "q_enrichment"]].isna().all(axis=None)
    assert "1 point(s) have no neighbour" in repr(result)
    assert [note[:24] for note in result.notes] == ["10 points are coincident"]


def test_a_pair_that_never_meets_has_no_lower_limit():
    model = {"ranges": RANGES, "beta": {("B", "T"): (-30, 0)}, "sweeps": 60}
    row = by_pair(fit(mg.simulate_mixing(packed_cells(), **model))).loc["B", "T"]
    assert row["selected"] and row["enrichment"] == 0
    assert row["low_1"] < row["beta_1"] < row["high_1"] < -1


@pytest.mark.parametrize("types", ["aabbccddee", "aaaaaaaaaab", "ab"])
def test_a_tiny_image_is_marked_untested(types, tmp_path):
    xy = np.random.default_rng(0).random((2, len(types)))
    with pytest.warns(mg.MultigibbsWarning, match="no pair is tested"):
        result = mg.fit_mixing(mg.Pattern(*xy, list(types)), negative_control=True)
    assert result.to_frame()["status"].str.startswith("not tested").all()
    assert "No pair could be tested" in repr(result)
    result.to_html(tmp_path / "report.html")


def test_points_with_an_unknown_covariate_are_counted_and_stay_neighbours():
    cells = planted_cells(side=25)
    cells.columns.loc[:39, "region"] = None
    with pytest.warns(mg.MultigibbsWarning, match="40 points have no value for region"):
        data = fit(cells, covariates=["region"]).dataset
    assert data["data_rows"].sum() == len(cells) - 40
    np.testing.assert_array_equal(data["close_pairs"], fit(cells).dataset["close_pairs"])


def test_a_fit_that_stops_short_says_so(monkeypatch):
    monkeypatch.setattr("multigibbs.mixing.newton.MOST_HESSIANS", 0)
    with pytest.warns(mg.MultigibbsWarning, match="Not converged: the mixing model"):
        result = fit(planted_cells(side=20))
    assert result.dataset.attrs["converged"] == 0 and "did not converge" in repr(result)


REFUSALS = {
    "needs at least two": (["a"], {}),
    "limit is 64.*pool_rare": (list(range(70)), {}),
    "no point has a neighbour.*unit": (TYPES, {"ranges": (0.01, 0.02)}),
    "over 1,000 neighbours": (TYPES, {"ranges": 5000}),
    "increasing": (TYPES, {"ranges": (20, 10)}),
    r"keep=\['zone'\]": (TYPES, {"covariates": ["zone"]}),
    "weights; the limit": (list(range(64)), {"ranges": range(10, 20)}),
    "fdr must be": (TYPES, {"fdr": 5}),
    "negative_control must be": (TYPES, {"negative_control": -1}),
}


@pytest.mark.parametrize("complaint", REFUSALS)
def test_bad_input_is_refused_before_a_store_is_made(complaint, tmp_path):
    types, options = REFUSALS[complaint]
    with pytest.raises(mg.InputError, match=complaint):
        fit(packed_cells(types=types), store=tmp_path / "run.zarr", **options)
    assert not list(tmp_path.iterdir())


def test_the_cure_for_too_many_types_leaves_few_enough():
    table = packed_cells(types=[f"t{n}" for n in range(90)]).to_frame()
    with pytest.raises(mg.InputError) as refusal:
        fit(mg.read_pattern(table))
    least = int(str(refusal.value).split("min_count=")[1].split(",")[0])
    assert 50 < len(mg.read_pattern(table, min_count=least, pool_rare="other").type_names) <= 64


def test_a_fit_simulates_patterns_like_its_data():
    cells = planted_cells(side=60)
    again = fit(cells, covariates=["region"]).simulate(sweeps=60, seed=1)
    assert (again.x == cells.x).all() and (again.counts == cells.counts).all()
    assert 0.1 < (again.codes == cells.codes).mean() < 0.3
    assert chosen(fit(again, covariates=["region"], fdr=0.02)) == PLANTED


def test_shuffled_real_images_seldom_give_a_pair(shared):
    table = pd.read_csv(shared / "data/tissue/schurch2020_crc.csv.gz")
    images = [mg.read_pattern(rows) for _, rows in list(table.groupby("image"))[::4]]
    controls = [
        fit(each, ranges=(30, 60), negative_control=2).negative_control() for each in images
    ]
    assert ((pd.concat(controls).drop("data") > 0).mean() <= 0.12).all()
