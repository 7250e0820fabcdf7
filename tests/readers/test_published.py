"""Other people's files, and files modelled on theirs, against the answers that come with them."""

import pandas as pd
import pytest
from layouts import assert_same_points

import multigibbs as mg
from multigibbs.readers.windows.outlines import load_window

# For each file: the flag that it asks for, if any, then its numbers of points and of types.
LAYOUTS = {
    "epithet.csv": (None, 300, 4),
    "plots_overlaid.csv": ("--where plot=", 100, 2),
    "samples_overlaid.csv": ("--where sample_id=", 100, 3),
    "fov_overlaid.csv": ("--where fov=", 100, 3),
    "census_years.csv": ("--where CensusYear=2006", 237, 3),
    "dead_codealive.csv": (None, 240, 3),
    "dead_condition.csv": (None, 240, 3),
    "neon_like.csv": ("--x itcEasting", 240, 3),
    "within_quadrat.csv": ("--x 'Standardised X'", 300, 3),
    "quadrat_only.csv": ("--quadrat-size 20", 300, 3),
    "marker_columns.csv": ("--type 'Phenotype CD8' --type", 300, 4),
    "list_of_frames.rda": ("--table a", 200, 3),
    "stems.gpkg": (None, 60, 3),  # all the features that it has
    **dict.fromkeys(
        ["ppp.rda", "ppp.rds", "ads_list.rda", "sf_points.rds", "two_tables.rda"], (None, 200, 3)
    ),
    **dict.fromkeys(
        ["treeid_reused.csv", "index_as_x.csv", "imc.csv", "cosmx.csv", "field_xy.csv", "halo.csv"],
        (None, 300, 3),
    ),
    **dict.fromkeys(
        ["type_row.csv", "stems_geo.parquet", "stems.shp", "stems.geojson", "cells.h5ad"],
        (None, 300, 3),
    ),
}
PUBLISHED = {
    "lansing.rda": (None, 2251, 6),
    "urkiola.rda": (None, 1245, 2),
    "Paracou15.rda": (None, 4128, 332),
    "ParacouSubset.rda": ("--where CensusYear=2020", 923, 189),
    "NouraguesTrees.rda": (None, 2050, 409),
    "aakala.Rda": ("48 values.*--where site=1", 33, 3),
    "japan.Rda": ("6 values.*--where obsDate=2014", 2549, 48),
    "OSBS.shp": (None, 42, 4),
    "example_data.h5ad": (None, 3029, 25),
    "example_spatial.rda": ("--table 'TMA1", 3803, 2),
}


def path_of(shared, name):
    made_up = shared / "inputs/layouts" / name
    return made_up if made_up.exists() else shared / "data/published" / name


@pytest.mark.parametrize("name", LAYOUTS | PUBLISHED)
def test_tables(shared, name):
    (question, *expected), answer = (LAYOUTS | PUBLISHED)[name], {}
    if question:
        with pytest.raises(mg.InputError, match=question) as caught:
            mg.read_pattern(path_of(shared, name))
        answer = caught.value.cure.settings
    pattern = mg.read_pattern(path_of(shared, name), **answer)
    assert [len(pattern), len(pattern.type_names)] == expected


def test_quadrats_give_the_plots_coordinates_and_broken_stems_live(shared):
    built = mg.read_pattern(path_of(shared, "quadrat_only.csv"), x="lx", y="ly", quadrat_size=20)
    assert_same_points(built, pd.read_csv(path_of(shared, "plain.csv")))
    assert len(mg.read_pattern(path_of(shared, "vft_4quad.csv"), where={"CensusID": 4})) == 105


def test_windows(shared):
    areas = dict.fromkeys(
        ["corners_named.csv", "outline.shp", "outline_list.geojson", "ppp.rda"], 10_000
    )
    areas |= {"window_id.csv": 9100, "vesicleswindow.csv": 276_910}
    assert {name: round(load_window(path_of(shared, name)).area) for name in areas} == areas


def test_maps(shared):
    sizes = {"elev.asc": (10, 10), "elev_list.rda": (21, 21), "elevation.rda": (65, 101)}
    sizes |= {"bei.rda": (201, 101), "vegetation.asc": (181, 149)}
    maps = {name: mg.read_maps(path_of(shared, name), slope=False) for name in sizes}
    assert {name: (each.sizes["x"], each.sizes["y"]) for name, each in maps.items()} == sizes
    assert maps["vegetation.asc"]["vegetation"].min() == 1
    assert list(maps["bei.rda"]) == ["elev", "grad"]
    assert maps["bei.rda"]["elev"].equals(
        mg.read_maps(shared / "data/bci/elevation_5m.csv")["elev"]
    )
    bare = mg.read_maps(
        path_of(shared, "elev_matrix.csv"), window=(0, 100, 0, 100), rows="north-south"
    )
    assert bare["elev_matrix"].equals(maps["elev.asc"]["elev"])
