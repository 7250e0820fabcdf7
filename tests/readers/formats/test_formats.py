"""Points, windows and maps in the formats of R, GIS programs and single-cell tools."""

import json
import sys
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from layouts import R, assert_same_points, data_frame, factor, stand, write_r
from oracles import SQUARE, soil

import multigibbs as mg

TREES = stand(count=60)
FRAME = shapely.box(0, 0, 100, 100) - shapely.box(40, 40, 50, 60)
IN_FRAME = TREES[shapely.contains_xy(FRAME, TREES.x, TREES.y)]
UTM_CORNER = np.array([400_000, 5_000_000])


def owin(kind="rectangle", **more):
    return R({"type": kind, "xrange": [0.0, 100], "yrange": [0.0, 100], **more}, "owin")


def ppp(trees, marks, window):
    return R({"window": window, "x": trees.x.values, "y": trees.y.values, "marks": marks}, "ppp")


def spatstat_frames():
    rings = [
        np.array(ring.coords)[:-1].T for ring in shapely.get_rings(shapely.orient_polygons(FRAME))
    ]
    yield owin("polygonal", bdry=[{"x": x, "y": y} for x, y in rings[::-1]])
    yield owin("mask", m=shapely.contains_xy(FRAME, *np.meshgrid(*[np.arange(5, 100, 10)] * 2)))


@pytest.mark.parametrize("window", list(spatstat_frames()), ids=["polygonal", "mask"])
def test_a_ppp_brings_its_window_and_marks(tmp_path, window):
    marks = data_frame(IN_FRAME[["x"]], columns={"kind of tree": factor(IN_FRAME.sp)})
    for each in (factor(IN_FRAME.sp), marks):
        pattern = mg.read_pattern(write_r(tmp_path / "p.rds", ppp(IN_FRAME, each, window)))
        assert_same_points(pattern, IN_FRAME)
        assert pattern.window.polygon.equals(FRAME)
    assert mg.read_pattern(tmp_path / "p.rds", window=SQUARE).window.area == 10_000
    for path in (tmp_path / "p.rds", write_r(tmp_path / "w.rda", {"edge": window})):
        assert mg.read_pattern(TREES, window=path).window.polygon.equals(FRAME)


def test_lists_in_r_files(tmp_path):
    frames = {"north": data_frame(TREES), "south": data_frame(TREES[:9])}
    path = write_r(tmp_path / "l.rda", {"study": {"plots": frames, "note": "two"}})
    with pytest.raises(mg.InputError, match=r"north, south.*--table north"):
        mg.read_pattern(path)
    assert_same_points(mg.read_pattern(path, table="south"), TREES[:9])
    beside = {
        "rect": [0.0, 0, 100, 120],
        "stems": data_frame(TREES[["x", "y"]]),
        "sp": factor(TREES.sp),
    }
    pattern = mg.read_pattern(write_r(tmp_path / "a.rds", beside))
    assert_same_points(pattern, TREES)
    assert pattern.window.bounds == (0, 100, 0, 120)
    vectors = {name: np.asarray(TREES[name]) for name in TREES}
    assert_same_points(mg.read_pattern(write_r(tmp_path / "v.rds", vectors)), TREES)
    parts = {sp: ppp(part, [0.0], owin()) for sp, part in TREES.groupby("sp")}
    split = mg.read_pattern(write_r(tmp_path / "s.rds", R(parts, ["splitppp", "list"])))
    assert_same_points(split, TREES.sort_values("sp", kind="stable"))


def test_a_table_of_sites_is_not_taken_for_the_points(tmp_path):
    sites = pd.DataFrame({"name": list("uvwxyz"), "lon": np.arange(6) / 2, "lat": 3.5})
    path = write_r(tmp_path / "t.rda", {"sites": data_frame(sites), "trees": data_frame(TREES)})
    with pytest.warns(mg.MultigibbsWarning, match="'trees' is used, and not sites"):
        assert_same_points(mg.read_pattern(path), TREES)
    odd = TREES.set_axis(["along", "across", "sp"], axis=1)
    write_r(path, {"sites": data_frame(sites[:2].assign(type="t")), "trees": data_frame(odd)})
    with pytest.raises(mg.InputError, match=r"No x column.*along, across"):
        mg.read_pattern(path)


def test_a_workspaces_data_frame_comes_before_what_was_made_of_it(tmp_path):
    objects = {
        "model": {"frame": data_frame(TREES[:20])},
        "points": ppp(TREES[:30], factor(TREES.sp[:30]), owin()),
        "broken": R({"x": [1.0]}, "ppp"),
        "trees": data_frame(TREES),
    }
    assert_same_points(mg.read_pattern(path := write_r(tmp_path / "w.rda", objects)), TREES)
    assert len(mg.read_pattern(path, table="points")) == 30
    with pytest.raises(mg.InputError, match="R object of class ppp"):
        mg.read_pattern(path, table="broken")


def test_sf_points_and_polygons(tmp_path):
    points = R(
        [R(xy, ["XY", "POINT", "sfg"]) for xy in TREES[["x", "y"]].to_numpy()], ["sfc_POINT", "sfc"]
    )
    table = data_frame(
        TREES[["sp"]], ["sf", "data.frame"], columns={"geom": points}, sf_column="geom"
    )
    rings = [np.array(ring.coords) for ring in shapely.get_rings(FRAME)]
    outline = R([R([rings], ["XY", "MULTIPOLYGON", "sfg"])], ["sfc_MULTIPOLYGON", "sfc"])
    path = write_r(tmp_path / "sf.rda", {"trees": table, "edge": outline})
    assert_same_points(mg.read_pattern(path, window=path), IN_FRAME)


def test_spatstat_images_are_maps(tmp_path):
    x, y = np.arange(5.0, 100, 10), np.arange(10.0, 100, 20)
    wet = np.where(np.add.outer(y, x) < 80, "wet", np.array(None))
    images = {
        n: R({"v": v, "xcol": x, "yrow": y}, "im")
        for n, v in (("z", np.add.outer(y, 2 * x)), ("land", factor(wet)))
    }
    maps = mg.read_maps(
        write_r(
            tmp_path / "i.rda", {"points": ppp(TREES, factor(TREES.sp), owin()), "extra": images}
        )
    )
    np.testing.assert_array_equal(maps["z"], maps["y"] + 2 * maps["x"])
    r_na = np.frombuffer(bytes.fromhex("7ff00000000007a2") * 50, ">f8").reshape(5, 10)
    blank = write_r(tmp_path / "na.rds", R({"v": r_na, "xcol": x, "yrow": y}, "im"))
    assert mg.read_maps(blank)["na"].isnull().all()
    np.testing.assert_array_equal(maps["land"], np.where(maps["y"] + maps["x"] < 80, "wet", ""))


@pytest.mark.parametrize(
    ("encoding", "name"), [("CP1252", "Érable"), ("CP1251", "Сосна"), ("CP932", "スギ")]
)
def test_an_r_files_declared_encoding_wins(tmp_path, encoding, name):
    table = data_frame(TREES.assign(sp=name))
    for given in (None, "koi8-r"):
        pattern = mg.read_pattern(
            write_r(tmp_path / "e.rds", table, encoding), window=SQUARE, encoding=given
        )
        assert (pattern.type_names, pattern.notes) == ((name,), [])
    silent = write_r(tmp_path / "e.rds", table, "ANSI_X3.4-1968", encoding)
    assert mg.read_pattern(silent, encoding=encoding).type_names == (name,)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["云杉", "冷杉", "栓皮栎"]),
        ("gbk", ["青冈", "杜鹃"]),
        ("shift_jis", ["アカマツ", "欅", "シラカシ"]),
        ("euc_kr", ["곰솔", "상수리나무", "박달나무"]),
        ("cp1251", ["Кедр", "лиственница", "вяз"]),
        ("koi8_r", ["Кедр", "лиственница", "вяз"]),
    ],
)
def test_other_scripts_are_asked_about_with_the_right_guess(tmp_path, encoding, names):
    path, named = tmp_path / "t.csv", TREES.assign(sp=np.resize(names, 60))
    named.to_csv(path, index=False, encoding=encoding)
    with pytest.raises(mg.InputError, match=f"{min(names)}.*--encoding") as caught:
        mg.read_pattern(path)
    assert_same_points(mg.read_pattern(path, **caught.value.cure.settings), named)
    TREES.assign(remark=named.sp).to_csv(path, index=False, encoding=encoding)
    assert_same_points(mg.read_pattern(path), TREES)


def located(trees=TREES, corner=(0, 0), crs=None):
    points = geopandas.points_from_xy(trees.x + corner[0], trees.y + corner[1], crs=crs)
    return geopandas.GeoDataFrame({"Taxon": trees.sp.values}, geometry=points)


def save(features, path):
    features.to_parquet(path) if path.suffix == ".parquet" else features.to_file(path)
    return path


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson", ".parquet", ".shp.zip"])
def test_gis_files_as_points_and_windows(tmp_path, suffix):
    features = located()
    features.loc[60] = ["oak", None]
    points = save(features, tmp_path / f"p{suffix}")
    outline = save(geopandas.GeoDataFrame(geometry=[FRAME]), tmp_path / f"w{suffix}")
    pattern = mg.read_pattern(points, window=outline)
    assert_same_points(pattern, IN_FRAME)
    assert pattern.dropped == {"without coordinates": 1, "outside the window": 60 - len(IN_FRAME)}
    with pytest.raises(mg.InputError, match=r"polygons.*given as the window"):
        mg.read_pattern(outline)


def test_a_shapefile_that_names_no_encoding_is_not_garbled(tmp_path):
    named = TREES.assign(sp=np.resize(["云杉", "栓皮栎"], 60))
    located(named, crs=32650).to_file(tmp_path / "t.shp", encoding="gbk")
    (tmp_path / "t.cpg").unlink()
    with pytest.raises(mg.InputError, match="--encoding gb18030"):
        mg.read_pattern(tmp_path / "t.shp")
    assert_same_points(mg.read_pattern(tmp_path / "t.shp", encoding="gbk"), named)
    (tmp_path / "t.shx").unlink()
    with pytest.raises(mg.InputError, match="one part of a shapefile"):
        mg.read_pattern(tmp_path / "t.shp")


def test_a_bare_list_of_features_with_an_outline_among_the_points(tmp_path):
    def feature(shape, name):
        about = {"classification": {"name": name, "color": [0, 0, 0]}}
        return {
            "type": "Feature",
            "geometry": shape and shape.__geo_interface__,
            "properties": about,
        }

    features = [feature(shapely.Point(x, y), sp) for x, y, sp in TREES.itertuples(False)]
    (path := tmp_path / "cells.json").write_text(
        json.dumps([feature(None, "u"), feature(FRAME, "v"), *features])
    )
    assert_same_points(mg.read_pattern(path, window=path), IN_FRAME)


def test_coordinate_systems_are_reconciled_or_refused(tmp_path):
    points = located(corner=UTM_CORNER, crs=32633)
    outline = geopandas.GeoSeries([FRAME], crs=32633).translate(*UTM_CORNER)
    right = IN_FRAME.assign(x=IN_FRAME.x + UTM_CORNER[0], y=IN_FRAME.y + UTM_CORNER[1])
    unlabelled = outline.to_crs(4326).iloc[0].wkt
    for source, window in (
        (points, outline.to_crs(4326)),
        (points, outline.to_crs(3857)),
        (points, unlabelled),
        (points.to_crs(4326), outline),
    ):
        pattern = mg.read_pattern(source, window=window)
        assert_same_points(pattern, right)
        assert pattern.window.area == pytest.approx(FRAME.area, rel=1e-6)
    import rioxarray  # noqa: F401  (adds .rio)

    cells = soil().assign(x=soil().x + UTM_CORNER[0], y=soil().y + UTM_CORNER[1])
    ph = cells.set_index(["y", "x"]).to_xarray()["ph"]
    assert list(mg.read_maps(ph.rio.write_crs(32633), window=pattern.window)) == ["ph"]
    next_zone = mg.read_maps(ph.rio.write_crs(32634))  # the same numbers, 400 km further east
    with pytest.raises(mg.InputError, match=r"zone 34N, but the points.*zone 33N"):
        mg.fit(pattern, ranges=5, covariates=next_zone)


def test_anndata_as_an_object_and_a_file(tmp_path):
    import anndata

    obs = pd.DataFrame({"annotation": TREES.sp.tolist()}, map(str, range(60)), dtype=object)
    places = {"X_umap": np.ones((60, 2)), "X_spatial": TREES[["x", "y"]].to_numpy()}
    cells = anndata.AnnData(np.zeros((60, 2)), obs, obsm=places)
    with anndata.settings.override(allow_write_nullable_strings=True):
        cells.write_h5ad(tmp_path / "c.h5ad")
    for source in (cells, tmp_path / "c.h5ad"):
        assert_same_points(mg.read_pattern(source), TREES)
    del cells.obsm["X_spatial"]
    with pytest.raises(mg.InputError, match="No x column"):
        mg.read_pattern(cells)


@pytest.mark.parametrize(
    ("module", "name", "extra"),
    [
        ("anndata", "c.h5ad", "anndata"),
        ("pyogrio", "t.gpkg", "gis"),
        ("rioxarray", "m.tif", "raster"),
    ],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, module, name, extra):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_bytes(b"content")
    with pytest.raises(mg.InputError, match=rf"multigibbs\[{extra}\]"):
        mg.read_maps(tmp_path / name)


def test_further_rows_of_headings_are_skipped(tmp_path):
    header, body = TREES.to_csv(index=False).split("\n", 1)
    (tmp_path / "t.csv").write_text(f"{header}\n(m),(m),code\nfloat,float,text\n{body}")
    with pytest.warns(mg.MultigibbsWarning, match=r"Line 2.*further row of headings"):
        assert_same_points(mg.read_pattern(tmp_path / "t.csv"), TREES)


def test_what_cannot_be_read_is_named(tmp_path):
    files = {
        "scan.ome.tif": (b"II*\0", "an image or a raster"),
        "trees.dbf": (b"\x03", "part of a shapefile"),
        "cloud.laz": (b"LASF", "LiDAR"),
        "cells.h5": (b"\x89HDF\r\n", "HDF5"),
        "big.csv": (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
    }
    for name, (content, message) in files.items():
        (tmp_path / name).write_bytes(content)
        with pytest.raises(mg.InputError, match=message):
            mg.read_pattern(tmp_path / name)
    with zipfile.ZipFile(tmp_path / "t.kmz", "w") as archive:
        archive.writestr("doc.kml", "<kml/>")
    with pytest.raises(mg.InputError, match="GeoPackage"):
        mg.read_pattern(tmp_path / "t.kmz")
    for kind, message in (("SpatialExperiment", "Bioconductor.*colData"), ("Mine", "class Mine")):
        with pytest.raises(mg.InputError, match=message):
            mg.read_pattern(write_r(tmp_path / "x.rds", R(None, kind, blob=b"\0\1")))
