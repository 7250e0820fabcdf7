"""GeoParquet's geometry, awkward paths, QuPath's classes and ESRI's grids."""

import gzip
import json
import sys
import tracemalloc

import geopandas
import numpy as np
import pytest
import shapely
from layouts import assert_same_points, stand
from oracles import soil
from pyproj import CRS

import multigibbs as mg
from multigibbs.readers.formats.files import read_bytes

TREES = stand(count=60)
POINTS = geopandas.GeoSeries.from_xy(TREES.x, TREES.y, crs=32633)
HEADER = "NCOLS 3\nNROWS 2\nXLLCENTER 5\nYLLCENTER 5\nCELLSIZE 10\n"


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
def test_geoparquet_needs_no_geopandas_and_its_geometry_comes_first(
    tmp_path, monkeypatch, encoding
):
    def saved(name, fields, shapes):
        features = geopandas.GeoDataFrame(fields, geometry=shapes)
        features.to_parquet(tmp_path / name, geometry_encoding=encoding)
        return tmp_path / name

    named = TREES.set_axis(["Centroid X", "Centroid Y", "taxon"], axis=1)
    crowns = POINTS.translate(1, 1).buffer(4, 2)
    polygons = saved("crowns.parquet", named, crowns.where(crowns.index != 3))
    stale = saved("stale.parquet", TREES.assign(x=TREES.y), POINTS)
    degrees = saved("degrees.parquet", named, POINTS.to_crs(4326))
    grid = saved("grid.parquet", soil(), geopandas.points_from_xy(soil().x, soil().y))
    monkeypatch.setitem(sys.modules, "geopandas", None)
    for path in (polygons, stale, degrees):
        assert_same_points(mg.read_pattern(path), TREES)
    assert list(mg.read_maps(grid)) == list(mg.read_maps(soil()))
    window = mg.read_pattern(TREES, window=polygons).window
    assert window.area == pytest.approx(shapely.union_all(np.delete(crowns.values, 3)).area)
    assert CRS(window.crs).to_epsg() == 32633


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("name", ["a!b/c", "old.zip!/t;1", "why?/{t}#%20 é?"])
def test_marks_in_a_path_mean_nothing(tmp_path, name):
    import rioxarray  # noqa: F401  (adds .rio)

    stem = tmp_path / name
    stem.parent.mkdir()
    features = geopandas.GeoDataFrame(TREES[["sp"]], geometry=POINTS)
    for suffix in (".shp", ".gpkg", ".shp.zip"):
        features.to_file(tmp_path / f"plain{suffix}")
    soil().set_index(["y", "x"]).to_xarray()["ph"].rio.to_raster(tmp_path / "plain.tif")
    for part in list(tmp_path.glob("plain.*")):
        part.rename(f"{stem}{part.name.removeprefix('plain')}")
    for suffix in (".shp", ".gpkg", ".shp.zip"):
        pattern = mg.read_pattern(f"{stem}{suffix}")
        assert_same_points(pattern, TREES)
        assert CRS(pattern.window.crs).to_epsg() == 32633
    assert list(mg.read_maps(f"{stem}.tif")) == ["ph"]


def test_a_derived_class_of_qupath_is_a_type(tmp_path):
    classes = [{"name": "Stroma"}, {"names": ["Stroma", "Ki67", "1+"]}] * 30
    features = [
        {"type": "Feature", "geometry": point.__geo_interface__, "properties": {"class": each}}
        for point, each in zip(POINTS, classes, strict=True)
    ]
    (tmp_path / "c.json").write_text(json.dumps(features))
    assert mg.read_pattern(tmp_path / "c.json").type_names == ("Stroma", "Stroma: Ki67: 1+")


@pytest.mark.parametrize(
    "body",
    [
        "NA 0 2.5\n3 4 null\n",
        "NODATA_value NA\r\nNA 0 2,5\r\n3 4 NA\r\n\x1a",
        "NODATA_value void\nvoid 0\n2.5 3\n4 -1.#IND\n",
        "NODATA_value -99\n-99.0 0 25e-1 3 4 *",
    ],
)
def test_gaps_in_an_esri_grid(tmp_path, body):
    (tmp_path / "wet.asc").write_bytes((HEADER + body).encode())
    (tmp_path / "wet.prj").write_text(CRS(32633).to_wkt("WKT1_ESRI"))
    maps = mg.read_maps(tmp_path / "wet.asc")
    np.testing.assert_array_equal(maps["wet"], [[3, 4, np.nan], [np.nan, 0, 2.5]])
    assert maps["x"].values.tolist() == [5, 15, 25]
    assert CRS(maps.attrs["crs_wkt"]).to_epsg() == 32633


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("1 2 3\n4 bog 6\n", "Line 7.*'bog'"),
        ("1 2\n3 4 5 6\n", "Line 6.*2 values.*3 columns"),
        ("1 2 3\n4 5 6\n7 8 9\n", "9 values.*need 6"),
        ("", "0 values.*need 6"),
    ],
)
def test_a_faulty_esri_grid_is_refused(tmp_path, body, message):
    (tmp_path / "wet.asc").write_text(HEADER + body)
    with pytest.raises(mg.InputError, match=message):
        mg.read_maps(tmp_path / "wet.asc")


def test_reading_takes_memory_by_the_files_size(tmp_path):
    content = bytes(3_000_000)
    for stored in (content, gzip.compress(content)):
        (tmp_path / "t").write_bytes(stored)
        tracemalloc.start()
        found = read_bytes(tmp_path / "t")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert found == content
        assert peak < 20_000_000
        assert len(read_bytes(tmp_path / "t", 1_500_000)) == 1_500_000
