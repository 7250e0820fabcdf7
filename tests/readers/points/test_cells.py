"""Tables of cells: a third coordinate, further columns, and a window that may not matter."""

import warnings

import anndata
import numpy as np
import pandas as pd
import pytest
from oracles import paired_forest
from tissues import RANGES, packed_cells

import multigibbs as mg
from multigibbs.readers.maps.point_covariates import covariates_at_points


@pytest.fixture
def table():
    return packed_cells(side=25).to_frame().rename(columns={"type": "cell_type"})


def sections(table, heights):
    return pd.concat([table.assign(image=f"s{n}", z=z) for n, z in enumerate(heights)])


def test_z_is_used_only_when_named():
    trees = paired_forest().to_frame().assign(z=lambda rows: rows["x"] / 3)
    assert mg.read_pattern(trees).z is None
    assert not any("'z'" in note for note in mg.read_pattern(trees).notes)
    trees.loc[0, "z"] = np.nan
    solid = mg.read_pattern(trees, z="Z")
    assert solid.dropped == {"without coordinates": 1}
    np.testing.assert_array_equal(solid.z, solid.x / 3)


def test_sections_at_different_heights_are_one_volume_but_others_are_overlaid(table):
    with pytest.warns(mg.MultigibbsWarning, match="5 values of 'image' .* sections of one volume"):
        volume = mg.read_pattern(sections(table, range(0, 200, 40)), z="z")
    assert len(volume) == 5 * len(table) and len(volume.notes) == 1
    with pytest.warns(mg.MultigibbsWarning, match="only neighbours in the same section"):
        mg.fit_mixing(volume, ranges=RANGES)
    with pytest.raises(mg.InputError, match="mixes 2 values of 'image'"):
        mg.read_pattern(sections(table, [table["x"], table["y"]]), z="z")


def test_an_anndatas_third_axis_is_pointed_out_and_can_be_named(table):
    places = table.assign(z=table["x"] % 7)[["x", "y", "z"]].to_numpy()
    cells = anndata.AnnData(obs=table[["cell_type"]].rename(index=str), obsm={"spatial": places})
    with pytest.warns(mg.MultigibbsWarning, match="laid in one plane.*z='obsm z'"):
        assert mg.read_pattern(cells).z is None
    np.testing.assert_array_equal(mg.read_pattern(cells, z="z").z, places[:, 2])


@pytest.mark.parametrize(
    "analyse",
    [
        lambda solid: mg.fit(solid, ranges=3),
        lambda solid: mg.fit(paired_forest(), ranges=3, dummies=solid),
        lambda solid: mg.envelope_test(solid, r=[1, 2]),
        lambda solid: mg.k_function(solid, r=2),
        lambda solid: mg.pair_correlation(solid, r=[1, 2]),
    ],
)
def test_analyses_of_a_plane_refuse_three_dimensions(table, analyse):
    with pytest.raises(mg.InputError, match=r"needs points in a plane.*fit_mixing"):
        analyse(mg.Pattern(table["x"], table["y"], table["cell_type"], z=table["x"]))


def test_a_guessed_window_is_warned_of_only_where_it_matters(table):
    with warnings.catch_warnings():
        warnings.simplefilter("error", mg.MultigibbsWarning)
        cells = mg.read_pattern(table)
        result = mg.fit_mixing(cells, ranges=RANGES)
        assert result.notes == result.pattern.notes == []
    for pattern in (cells, result.pattern):
        with pytest.warns(mg.MultigibbsWarning, match="No window was given"):
            mg.k_function(pattern, r=5)
    with pytest.warns(mg.MultigibbsWarning, match="No window was given"):
        trees = mg.read_pattern(table.rename(columns={"cell_type": "species"}))
    assert mg.fit_mixing(trees, ranges=RANGES).notes == []


def test_fit_points_to_mixing_for_packed_cells_and_for_empty_ground(table):
    def advice(pattern):
        notes = mg.fit(pattern, ranges=13, pairs=[]).notes
        return [note.split()[3] for note in notes if "fit_mixing" in note]

    assert advice(mg.read_pattern(table, window=(-9, 259, -9, 259))) == ["packed,"]
    forest = mg.simulate_poisson(window=(0, 300, 0, 300), counts={"a": 900, "b": 900})
    assert advice(mg.Pattern(forest.x, forest.y, forest.types)) == []
    corner = forest.to_frame().query("x < 120 or y < 120")
    assert advice(mg.read_pattern(corner, window=(0, 300, 0, 300))) == []
    with pytest.warns(mg.MultigibbsWarning, match=r"About [23]\d% of the guessed window is empty"):
        advice(mg.read_pattern(corner))


def test_regions_spelled_in_two_ways_are_pointed_out(table):
    table["region"] = ["Left", *table["region"][1:]]
    with pytest.warns(mg.MultigibbsWarning, match="Values of 'region' .* 'Left' and 'left'"):
        mg.read_pattern(table, keep=["region"])


def test_kept_columns_follow_their_rows_and_become_numbers_or_categories(tmp_path):
    (path := tmp_path / "cells.csv").write_text(
        "x;y;cell type;Zone;area;layer\n1,5;1;T;None;2,5;1\n2;3;;stroma;9;1\n3;2;B;stroma;NA;2\n"
        "4;5;T;;4,5;3\n5;4;B;stroma;3,5;3\n"
    )
    cells, notes = mg.read_pattern(path, keep=["zone", "area", "layer"]), []
    terms, values = covariates_at_points(cells, ["zone", "area", "layer"], notes)
    assert terms == ("intercept", "zone=None", "area", "layer=1", "layer=2")
    scaled = 1.5**0.5
    expected = [
        [1, 1, -scaled, 1, 0],
        [1, 0, np.nan, 0, 1],
        [1, np.nan, scaled, 0, 0],
        [1, 0, 0, 0, 0],
    ]
    np.testing.assert_allclose(values, expected, rtol=1e-6)
    assert notes == ["The 3 whole numbers in 'layer' are taken as categories."]
    with pytest.raises(mg.InputError, match=r"no single column 'site'.*Zone"):
        mg.read_pattern(path, keep="site")


@pytest.mark.parametrize(
    "wrong", [{"z": [1]}, {"z": [1, np.nan]}, {"columns": {"a": [1]}}, {"columns": [1, 2]}]
)
def test_a_pattern_refuses_extras_that_do_not_fit_its_points(wrong):
    with pytest.raises(mg.InputError, match=r"per point|missing"):
        mg.Pattern([0, 1], [0, 1], ["a", "b"], **wrong)


def test_the_published_sections_are_read_as_a_volume(shared):
    brain = mg.read_pattern(shared / "data/tissue/moffitt2018_merfish_3d.csv.gz", z="z")
    assert (len(brain), len(np.unique(brain.z))) == (73_655, 12)
