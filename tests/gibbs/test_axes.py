import shutil

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from oracles import SQUARE, chosen, patchiness, patchy_forest, random_pattern

import multigibbs as mg
from multigibbs.gibbs.controls import _warn_of_weak_axes
from multigibbs.gibbs.selection.pair_tests import pair_p_values
from multigibbs.runtime.store import Store

RANGES = (3, 8)
FOREST, TASTES = patchy_forest()
NAMES = list(FOREST.type_names)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("axes") / "run.zarr"


@pytest.fixture(scope="module")
def fit(store):
    return mg.fit(FOREST, ranges=RANGES, negative_control=True, store=store)


def specific(fit):
    pairs = fit.to_frame().query("specific and type_a != type_b")
    return set(zip(pairs["type_a"], pairs["type_b"], strict=True))


def agreement_with_the_habitat(fit):
    layer = fit.axis_maps()[0] * np.sign(fit.axes().loc["t01", "axis_1"])
    return float(xr.corr(layer, patchiness(layer["x"], layer["y"])))


def test_an_unmapped_habitat_is_one_axis_and_the_linked_pair_stays_specific(fit):
    assert len({(a, b) for a, b in chosen(fit) if a != b}) > 20
    assert specific(fit) == {("t12", "t13")}
    axes = fit.axes()
    assert list(axes) == ["axis_1", "guild"]
    assert abs(np.corrcoef(axes["axis_1"][:15], TASTES[:15])[0, 1]) > 0.95
    guilds = {tuple(members.index) for _, members in axes.groupby("guild")}
    assert guilds == {tuple(NAMES[:6]), tuple(NAMES[6:12])}
    assert axes.loc["t15"].isna().all()
    assert fit.axis_maps().dims == ("axis", "y", "x")
    assert agreement_with_the_habitat(fit) > 0.75
    assert repr(fit).splitlines()[1] == "1 shared axis, 2 guilds and 1 specific pair."


def test_z_is_the_stored_scores_along_the_rings(fit, store):
    scores, pilot = (Store.open(store).read(name) for name in ("scores", "pilot"))
    u, h, v = (scores[key][12, 13] for key in ("score", "information", "variance"))
    u = u + h @ pilot["coefficients"][12, 1:].reshape(16, 2)[13]
    d = np.array([1, np.sqrt(9 / (64 - 9))])
    variance = 1.8 * d @ h @ d + max(d @ v @ d - 1.8 * d @ h @ d, 0) / 3
    pairs = fit.to_frame().set_index(["type_a", "type_b"])
    assert pairs.loc[("t12", "t13"), "z"] == pytest.approx(d @ u / np.sqrt(variance))
    assert pairs.loc[[("t12", "t12"), ("t12", "t15")], "z"].isna().all()


def test_further_variance_counts_in_full():
    rng = np.random.default_rng(0)
    root, varies = rng.normal(size=(50, 3, 3)), np.ones((50, 3), bool)
    information, score = root @ root.mT + np.eye(3), rng.normal(0, 5, (50, 3))
    widened = pair_p_values(score, information, 0 * information, varies, 3 * 1.8 * information)
    halved = pair_p_values(score / 2, information, 0 * information, varies)
    np.testing.assert_allclose(widened, halved)


def test_a_mapped_habitat_is_no_axis():
    x, y = (xr.DataArray(np.arange(0.5, n), dims=d) for n, d in ((300, "x"), (200, "y")))
    maps = patchiness(x, y).assign_coords(x=x, y=y).rename("patches")
    fit = mg.fit(FOREST, ranges=RANGES, covariates=maps, refit=False)
    assert list(fit.axes()) == ["guild"]
    pairs = fit.to_frame()
    assert pairs["specific"].equals(pairs["selected"])
    assert pairs["q_specific"].equals(pairs["q_value"])
    assert "No shared axis" in repr(fit)


def test_maps_follow_a_polygon_far_from_the_origin():
    outline = shapely.Polygon([(0, 0), (340, 0), (340, 90), (150, 120), (120, 260), (0, 260)])
    window = shapely.affinity.translate(outline, 625_000, 1_011_000)
    fit = mg.fit(patchy_forest(1, window)[0], ranges=RANGES, refit=False)
    layer = fit.axis_maps()[0]
    inside = shapely.intersects_xy(window, *np.meshgrid(layer["x"], layer["y"]))
    np.testing.assert_array_equal(layer.notnull(), inside)
    assert agreement_with_the_habitat(fit) > 0.7


def test_a_window_of_small_parts_far_apart_has_no_false_axis(monkeypatch):
    # That check throws points at the bounding box, of which this window is a tiny share.
    monkeypatch.setattr("multigibbs.gibbs.pipeline.check_coverage", lambda plan: None)
    parts = shapely.MultiPolygon([shapely.box(n, n, n + 60, n + 60) for n in (0, 9000, 30_000)])
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 60, (900, 2)) + rng.choice([0, 9000, 30_000], (900, 1))
    dummies = rng.uniform(0, 60, (3600, 2)) + rng.choice([0, 9000, 30_000], (3600, 1))
    data, dummies = (
        mg.Pattern(*each.T, np.resize(list("abcdef"), len(each)), window=parts)
        for each in (xy, dummies)
    )
    fit = mg.fit(data, ranges=3, dummies=dummies, refit=False)
    assert fit.dataset["chance_strength"] > 1.5
    assert list(fit.axes()) == ["guild"]


def test_wide_clusters_raise_the_bar_for_an_axis():
    names = [f"t{n:02d}" for n in range(20)]
    model = {"counts": dict.fromkeys(names, 100), "scale": 14, "smoothness": 10}
    clumped = mg.simulate_lgcp(
        window=SQUARE, loadings=dict(zip(names, 1.4 * np.eye(20), strict=True)), **model
    )
    fits = [
        mg.fit(each, ranges=(2.5, 5), refit=False)
        for each in (clumped, random_pattern(0, [100] * 20))
    ]
    assert [len(each.axis_maps()) for each in fits] == [0, 0]
    assert fits[0].dataset["chance_strength"] > fits[1].dataset["chance_strength"] + 0.15


@pytest.mark.parametrize("counts", [[60], [60, 60], [3, 4], [3] * 8, [60, 3, 3, 3, 3, 3]], ids=str)
def test_too_few_tested_types_give_a_result_without_axes(counts, tmp_path):
    mg.fit(random_pattern(0, counts), ranges=5, negative_control=True, store=tmp_path / "run.zarr")
    fit = mg.open_result(tmp_path)
    assert fit.axes().shape == (len(counts), 1)
    assert fit.axes()["guild"].isna().all()
    assert fit.axis_maps().sizes["axis"] == 0
    assert fit.traits(pd.Series({"t00": 1.0})).empty
    assert "need 5 tested types" in repr(fit)
    fit.to_html(tmp_path / "report.html")


def test_other_rules_say_where_axes_come_from():
    fit = mg.fit(random_pattern(0, [60, 60]), ranges=5, penalty_fraction=0)
    assert "specific" not in fit.to_frame()
    for member in (fit.axes, fit.axis_maps):
        with pytest.raises(mg.InputError, match="select='fdr'"):
            member()


def test_a_store_without_axes_gains_them_or_says_how(fit, store, tmp_path):
    shutil.copytree(store, tmp_path / "run.zarr")
    older = Store.open(tmp_path / "run.zarr")
    added = ["z", "q_specific", "specific", "guild", "chance_strength", "control_strength"]
    older.finish(fit.dataset.drop_dims(["axis", "axis_x", "axis_y"]).drop_vars(added))
    opened = mg.open_result(tmp_path)
    xr.testing.assert_equal(opened.dataset, fit.dataset.drop_vars("control_strength"))
    assert "axis" not in older.read_dataset().dims

    older.delete("scores")
    opened = mg.open_result(tmp_path)
    assert "stored without shared axes" in repr(opened)
    with pytest.raises(mg.InputError, match="Repeat its command"):
        opened.axes()
    again = mg.fit(FOREST, ranges=RANGES, store=older.location)
    pd.testing.assert_frame_equal(again.axes(), fit.axes())


def test_an_axis_that_a_control_matches_is_pointed_out(fit):
    data, notes = fit.dataset, []
    assert data["control_strength"] < data["chance_strength"] < data["axis_strength"]
    assert not any("axis" in note for note in fit.notes)
    with pytest.warns(mg.MultigibbsWarning, match="axis_1: a negative control"):
        _warn_of_weak_axes(data.assign(control_strength=data["control_strength"] + 10), notes)


@pytest.mark.parametrize(
    "form",
    [
        lambda maps: maps,
        lambda maps: {"gaps": maps[0]},
        lambda maps: maps.to_dataset("axis"),
        lambda maps: mg.read_maps(maps, pca=1),
        lambda maps: maps[0].drop_vars("axis").to_dataframe().reset_index(),
    ],
)
def test_an_axis_map_given_back_as_a_covariate_draws_a_warning(fit, form):
    with pytest.warns(mg.MultigibbsWarning, match="has seen the data"):
        again = mg.fit(FOREST, ranges=3, covariates=form(fit.axis_maps()), pairs=[("t00", "t01")])
    assert sum("has seen the data" in note for note in again.notes) == 1


def traits():
    return pd.DataFrame(
        {
            "wood": TASTES + np.linspace(0, 0.5, 16),
            "habit": np.array(["shade", "any", "sun"])[TASTES + 1],
            "luck": np.arange(16) * 7 % 5,
            "same": 1,
            "tag": [f"x{n}" for n in range(16)],
            "scarce": [1, 2, 3] + [None] * 13,
        },
        NAMES,
    )


def test_traits_of_both_kinds_are_tested_and_the_rest_say_why_not(fit):
    found, loading = fit.traits(traits()).set_index("trait"), fit.axes()["axis_1"]
    spearman = loading.corr(traits()["wood"], method="spearman")
    assert found.loc["wood", "association"] == pytest.approx(spearman)
    assert found.index[found["q_value"] < 0.05].tolist() == ["wood", "habit"]
    ends = found.loc["habit", ["low", "high"]].tolist()
    assert ends == (["shade", "sun"] if spearman > 0 else ["sun", "shade"])
    untested = found[found["p_value"].isna()]
    assert untested.index.tolist() == ["same", "tag", "scarce"]
    assert untested["status"].nunique() == 3


def test_a_table_of_traits_is_read_in_any_layout(fit, tmp_path):
    table, expected = traits(), fit.traits(traits())
    table.to_csv(tmp_path / "unnamed.csv")
    last = table.assign(code=table.index.str.upper())[::-1]
    last.to_csv(tmp_path / "european.csv", sep=";", decimal=",", index=False, na_rep="NA")
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"note": ["t00"], "by": ["us"]}).to_excel(book, sheet_name="notes")
        table.to_excel(book, sheet_name="traits", index_label="sp")
    for source in (*sorted(tmp_path.iterdir()), last.reset_index(drop=True)):
        pd.testing.assert_frame_equal(fit.traits(source), expected)


def test_faults_in_a_table_of_traits_are_named(fit):
    with pytest.warns(mg.MultigibbsWarning, match="2 of the 15 types.*t00, t01"):
        assert fit.traits(traits()[2:])["types"][0] == 13
    with pytest.warns(mg.MultigibbsWarning, match="'wood' is left out.*'about 1'"):
        fit.traits(traits().assign(wood=["about 1", *map(str, range(15))]))
    with pytest.raises(mg.InputError, match="second row for 't00'"):
        fit.traits(pd.concat([traits(), traits()]))
    with pytest.raises(mg.InputError, match="No column of the data frame names the types"):
        fit.traits(traits().reset_index(drop=True))


def test_bcis_first_axis_runs_from_pioneers_to_dense_wood(shared):
    adults = mg.read_pattern(shared / "data/bci/adults_2005.csv", window=(0, 1000, 0, 500))
    fit = mg.fit(adults, ranges=(7, 15), refit=False)
    found = fit.traits(shared / "data/bci/BCI_all_functional_data.csv").set_index(["trait", "axis"])
    wood = found.loc["woodspecificgrav", "axis_1"]
    assert wood["q_value"] < 0.05
    lightest = (fit.axes()["axis_1"] * np.sign(wood["association"])).nsmallest(10)
    assert {"zantbe", "crotbi", "alchco", "cecrin"} <= set(lightest.index)
