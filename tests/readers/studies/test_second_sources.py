"""What comes from beside the points: outlines, a second table, and units of length."""

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from layouts import assert_same_points, data_frame, stand, write_r
from oracles import SQUARE

import multigibbs as mg

NAMES = ["north", "east", "south"]
BOXES = [shapely.box(300 * n, 0, 300 * n + 100, 100) for n in range(3)]


def plots_apart():
    plots = [stand(n).assign(x=stand(n).x + 300 * n, Parzelle=NAMES[n]) for n in range(3)]
    return pd.concat(plots, ignore_index=True)


def noted(result, text):
    return any(text in note for note in result.notes)


def write_outlines(path, fields):
    frame = geopandas.GeoDataFrame(fields, geometry=BOXES).iloc[::-1]
    if path.name == "vertices.csv":
        frame.get_coordinates().join(frame.drop(columns="geometry")).to_csv(path, index=False)
    elif path.suffix == ".csv":
        frame.to_wkt().to_csv(path, index=False)
    elif path.name == "centred.parquet":
        frame.assign(x=frame.centroid.x, y=frame.centroid.y).to_parquet(path)
    elif path.suffix == ".parquet":
        frame.to_parquet(path)
    else:
        frame.set_crs("EPSG:32633").to_file(path)
    return path


@pytest.mark.parametrize(
    "file", ["a.gpkg", "a.shp", "a.parquet", "centred.parquet", "wkt.csv", "vertices.csv"]
)
def test_each_plot_gets_its_own_outline(tmp_path, file):
    path = write_outlines(tmp_path / file, {"Parzelle": NAMES})
    study = mg.read_study(plots_apart(), sample="Parzelle", window=path)
    for name, box in zip(NAMES, BOXES, strict=True):
        assert study.patterns[name].window.polygon.equals(box)
    one = mg.read_pattern(plots_apart(), where={"Parzelle": "east"}, window=path)
    assert one.window.polygon.equals(BOXES[1])


def test_outlines_that_cannot_be_matched_are_not_united(tmp_path):
    unnamed = write_outlines(tmp_path / "a.gpkg", {"colour": ["red", "green", "blue"]})
    with pytest.raises(mg.InputError, match="nothing says which is which"):
        mg.read_study(plots_apart(), sample="Parzelle", window=unnamed)
    lacking = write_outlines(tmp_path / "b.gpkg", {"Parzelle": ["north", "east", "west"]})
    with pytest.raises(mg.InputError, match="no outline for south"):
        mg.read_study(plots_apart(), sample="Parzelle", window=lacking)


def split(table):
    tagged = table.assign(stem_no=np.arange(len(table)) + 1)
    return tagged[["stem_no", "x", "y"]], tagged[["stem_no", "sp"]].sample(frac=1, random_state=0)


def test_a_second_table_is_joined_and_its_matches_counted(tmp_path):
    places, kinds = split(stand())
    kinds = kinds.query("stem_no > 40").assign(stem_no=lambda t: t.stem_no.map("{:04}".format))
    kinds.to_csv(tmp_path / "kinds.csv", index=False)
    pattern = mg.read_pattern(places, join=tmp_path / "kinds.csv", window=SQUARE)
    assert_same_points(pattern, stand()[40:])
    assert noted(pattern, "200 of 240 rows have a match")
    assert pattern.dropped == {"without a type": 40}


def test_identifiers_under_two_names_are_asked_about_and_repeats_refused():
    places, kinds = split(stand())
    renamed = kinds.rename(columns={"stem_no": "tag"})
    with pytest.raises(mg.InputError, match="plainly identifies") as caught:
        mg.read_pattern(places, join=renamed, window=SQUARE)
    settings = caught.value.cure.settings
    assert_same_points(mg.read_pattern(places, join=renamed, window=SQUARE, **settings), stand())
    twice = pd.concat([kinds, kinds.head(1).assign(sp="yew")])
    with pytest.raises(mg.InputError, match="a second row for the same 'stem_no'"):
        mg.read_pattern(places, join=twice, window=SQUARE)


def test_a_table_in_the_same_file_is_proposed(tmp_path):
    places, kinds = split(stand())
    path = write_r(tmp_path / "a.rda", {"lage": data_frame(places), "baum": data_frame(kinds)})
    with pytest.raises(mg.InputError, match="'baum' has types") as caught:
        mg.read_pattern(path, window=SQUARE)
    assert_same_points(mg.read_pattern(path, window=SQUARE, **caught.value.cure.settings), stand())


def test_each_source_joins_the_file_in_its_own_folder_and_none_anothers(tmp_path):
    paths = [tmp_path / name / "places.csv" for name in NAMES]
    for seed, path in enumerate(paths):
        path.parent.mkdir()
        places, kinds = split(stand(seed))
        places.to_csv(path, index=False)
        kinds.to_csv(path.with_name("kinds.csv"), index=False)
    study = mg.read_study(paths, join="kinds.csv", window=SQUARE)
    for seed, name in enumerate(NAMES):
        assert_same_points(study.patterns[f"{name}/places.csv"], stand(seed))
    with pytest.raises(mg.InputError, match="does not say whose"):
        mg.read_study(paths, join=paths[0].with_name("kinds.csv"), window=SQUARE)


def test_facts_match_padded_numbers():
    table = pd.concat([stand(n).assign(core=n + 1) for n in range(3)])
    facts = pd.DataFrame({"core": ["03", "01", "02"], "soil": ["c", "a", "b"]})
    study = mg.read_study(table, sample="core", facts=facts, window=SQUARE)
    assert study.facts["soil"].tolist() == ["a", "b", "c"]


def test_plots_in_feet_are_put_in_metres_and_pixels_are_refused():
    metric = stand(0).rename(columns={"x": "x (m)", "y": "y (m)"})
    imperial = stand(1).assign(x=lambda t: t.x / 0.3048, y=lambda t: t.y / 0.3048)
    feet = imperial.rename(columns={"x": "x_ft", "y": "y_ft"})
    study = mg.read_study({"old": feet, "new": metric}, window=SQUARE)
    assert_same_points(study.patterns["old"], stand(1))
    assert noted(study, "old from feet")
    pixels = imperial.rename(columns={"x": "x_px", "y": "y_px"})
    with pytest.raises(mg.InputError, match="in one unit"):
        mg.read_study({"old": pixels, "new": metric})


def located(crs):
    """The stand, whose lengths on the ground are those of its x and y, in another system."""
    local = "+proj=aeqd +lat_0=52 +lon_0=21.1 +datum=WGS84"
    move = pyproj.Transformer.from_crs(local, crs, always_xy=True)
    points = shapely.points(*move.transform(stand().x, stand().y))
    return geopandas.GeoDataFrame(stand()[["sp"]], geometry=points, crs=crs)


@pytest.mark.parametrize(("crs", "words"), [(4326, "look like degrees"), (3857, "1.63 times")])
def test_distorted_distances_are_pointed_out_and_cured(crs, words):
    assert noted(mg.read_pattern(located(crs)), words)
    cured = mg.read_pattern(located(crs), project="utm")
    steps = np.hypot(np.diff(cured.x), np.diff(cured.y))
    np.testing.assert_allclose(steps, np.hypot(np.diff(stand().x), np.diff(stand().y)), 1e-3)
    assert not noted(cured, words)


def test_points_may_be_well_known_text():
    text = [f"POINT ({x} {y})" for x, y in zip(stand().x, stand().y, strict=True)]
    table = stand()[["sp"]].assign(ort=text)
    assert_same_points(mg.read_pattern(table, window=SQUARE), stand())
    table.loc[30, "ort"] = "POINT (3"
    with pytest.raises(mg.InputError, match="no point or polygon in WKT"):
        mg.read_pattern(table, window=SQUARE)
