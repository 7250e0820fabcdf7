"""Niches in one pattern: what is found, what is not, and however it is run."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from processes import ROOT
from released import program
from sklearn.metrics import adjusted_rand_score
from tissues import RANGES, STRIPES, chosen, packed_cells, planted_cells, specific, striped_cells

import multigibbs as mg
from multigibbs.mixing import graph, tiles
from multigibbs.mixing.niches import sample

LINK = {("B", "NK", "attraction")}


def fit(cells, **options):
    return mg.fit_mixing(cells, **{"ranges": RANGES, "fdr": 0.02} | options)


def agreement(result, truth):
    return adjusted_rand_score(truth, result.point_niches()["niche"])


@pytest.fixture(scope="module")
def cells():
    return striped_cells()


@pytest.fixture(scope="module")
def result(cells):
    return fit(cells)


def test_compartments_are_found_and_only_the_link_is_specific(cells, result):
    assert agreement(result, cells.columns["stripe"]) > 0.7
    assert {frozenset(name.split(" + ")) for name in result.niches().index} == set(
        map(frozenset, STRIPES.values())
    )
    assert len(chosen(result) - LINK) >= 2
    assert specific(result) == LINK
    link = result.to_frame().query("specific").iloc[0]
    assert link["low_specific"] < 0.4 < link["high_specific"]


def test_the_tables_of_niches_and_of_points_agree(cells, result):
    points = result.point_niches()
    pd.testing.assert_frame_equal(
        points[["x", "y", "type"]].astype(object),
        cells.to_frame()[["x", "y", "type"]].astype(object),
    )
    niches = result.niches()
    mixtures = pd.crosstab(points["niche"], points["type"], normalize="index")
    np.testing.assert_allclose(niches.drop(columns="share"), mixtures.loc[niches.index])
    np.testing.assert_allclose(niches["share"], points["niche"].value_counts(normalize=True))
    assert points["probability"].between(1 / 3, 1).all()


def test_niches_change_no_released_column_and_without_any_specific_is_selected(cells, result):
    skipped = fit(cells, niches=0)
    released = skipped.to_frame().loc[:, :"remark"]
    pd.testing.assert_frame_equal(result.to_frame()[released.columns], released)
    links_only = fit(planted_cells())
    for each, words in ((skipped, "not looked for"), (links_only, "No niche was found")):
        table = each.to_frame()
        assert table["selected"].any() and words in repr(each)
        same = {"specific": "selected", "q_specific": "q_value", "beta_specific": "beta_1"}
        for name, other in (same | {"sign_specific": "sign"}).items():
            assert table[name].equals(table[other])
        assert each.niches().empty and each.point_niches()["niche"].isna().all()


@pytest.mark.parametrize("side", [8, 20, 45])
def test_random_types_have_no_niche(side):
    assert not any(len(fit(packed_cells(side, seed=seed)).niches()) for seed in range(5))


def test_a_number_that_is_asked_for_is_given_with_a_warning_if_the_points_show_none(cells):
    asked = fit(cells, niches=5)
    assert len(asked.niches()) == 5 and asked.niches().index.is_unique and not asked.notes
    assert specific(asked) == LINK
    with pytest.warns(mg.MultigibbsWarning, match="the points show none"):
        fit(packed_cells(), niches=2)


@pytest.mark.parametrize("niches", [-1, 2.5, True, 21, "3"])
def test_a_bad_number_is_refused(cells, niches):
    with pytest.raises(mg.InputError, match="niches"):
        fit(cells, niches=niches)


@pytest.mark.parametrize("count", [3, 7, 30])
def test_tiny_patterns_and_piles_of_points_take_any_number(count):
    x = np.arange(count) // 3 * 20.0
    cells = mg.Pattern(x, x % 7, np.arange(count) % 2, window=(-1, 200, -1, 7))
    for niches in (None, 20):
        found = mg.fit_mixing(cells, ranges=5, niches=niches)
        assert len(found.point_niches()) == count and repr(found)
        assert niches is None or found.point_niches()["probability"].between(0, 1).all()


def test_two_types_have_niches_but_no_pair_to_test_within_them(cells, tmp_path):
    found = fit(mg.Pattern(cells.x, cells.y, np.isin(cells.types, STRIPES[0])))
    assert len(found.niches()) == 2 and not found.to_frame()["specific"].any()
    assert "attraction" in repr(found) and "are specific" not in repr(found)
    found.to_html(tmp_path / "report.html")


def test_the_order_of_the_rows_does_not_matter(cells, result):
    order = np.random.default_rng(0).permutation(len(cells))
    other = fit(mg.Pattern(cells.x[order], cells.y[order], cells.types[order]))
    assert other.point_niches()["niche"].tolist() == result.point_niches()["niche"][order].tolist()
    pd.testing.assert_frame_equal(other.to_frame(), result.to_frame(), rtol=1e-4)


def test_niches_stand_beside_covariates_and_cover_points_that_lack_one(cells, result):
    region = cells.columns["region"].mask(cells.y < 50)
    partly = mg.Pattern(cells.x, cells.y, cells.types, columns={"region": region})
    found = fit(partly, covariates=["region"])
    assert found.point_niches()["niche"].equals(result.point_niches()["niche"])
    assert specific(found) == LINK
    assert not np.allclose(
        found.to_frame()["q_specific"][1], result.to_frame()["q_specific"][1], atol=0
    )


def test_layers_in_depth_are_found_in_three_dimensions():
    rng = np.random.default_rng(0)
    x, y, z = rng.uniform(0, 130, (3, 3000))
    deep = z > 65
    types = np.where(
        deep ^ (rng.random(3000) < 0.15), *rng.integers([[0], [2]], [[2], [4]], (2, 3000))
    )
    found = fit(mg.Pattern(x, y, types, z=z))
    assert agreement(found, deep) > 0.75 and not specific(found)
    assert fit(mg.Pattern(x, y, types), ranges=(3, 6)).niches().empty


def test_a_slide_in_bands_has_the_same_niches_and_the_same_bits_on_workers(
    cells, result, process_cluster, monkeypatch
):
    monkeypatch.setattr(tiles, "TILE_POINTS", 700)
    banded = fit(cells)
    assert (banded.point_niches()["niche"] == result.point_niches()["niche"]).mean() > 0.99
    monkeypatch.setattr(sample, "SAMPLE_POINTS", 1500)
    sampled = fit(cells)
    assert agreement(sampled, cells.columns["stripe"]) > 0.7 and specific(sampled) == LINK
    with process_cluster.get_client():
        xr.testing.assert_identical(fit(cells).dataset, sampled.dataset)


def test_one_store_serves_any_number_and_fits_each_once(cells, result, tmp_path, monkeypatch):
    made = []
    ordinary = graph._fit_whole
    monkeypatch.setattr(graph, "_fit_whole", lambda *given: made.append(1) or ordinary(*given))
    for niches, fits in ((0, 1), (None, 2), (2, 3), (0, 3), (None, 3)):
        found = fit(cells, niches=niches, store=tmp_path / "run")
        opened = mg.open_result(tmp_path / "run")
        assert len(made) == fits and len(opened.niches()) == (3 if niches is None else niches)
    xr.testing.assert_identical(found.dataset, result.dataset)
    pd.testing.assert_frame_equal(opened.point_niches(), result.point_niches())
    opened.dataset.to_netcdf(tmp_path / "result.nc", engine="h5netcdf")


@pytest.mark.parametrize("step", ["mixing", "mixing study"])
def test_a_store_from_before_niches_says_how_to_get_them(step, tmp_path):
    shutil.unpack_archive(ROOT / "tests/released/5efa23f.zip", tmp_path)
    old = mg.open_result(tmp_path / step)
    assert "Repeat its call" in repr(old) and "specific" not in old.to_frame()
    old.to_html(tmp_path / "report.html")
    for ask in (old.niches, old.point_niches, lambda: mg.plot.niches(old)):
        with pytest.raises(mg.InputError, match="Repeat its call"):
            ask()
    program.STORED_STEPS[step](store=tmp_path / step, niches=2)
    assert len(mg.open_result(tmp_path / step).niches()) == 2
