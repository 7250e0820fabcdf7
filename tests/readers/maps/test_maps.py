import numpy as np
import pandas as pd
import pytest
import rioxarray
import xarray as xr
from oracles import SQUARE, paired_forest, soil

import multigibbs as mg
from multigibbs.geometry.maps import sample_maps
from multigibbs.geometry.window import Window
from multigibbs.readers.maps.covariates import prepare_maps


def grid():
    return soil().set_index(["y", "x"]).to_xarray()


def test_every_format_gives_the_same_map(tmp_path):
    soil().sample(frac=1, random_state=0).to_csv(
        tmp_path / "m.csv", index=False, sep=";", decimal=","
    )
    soil().to_excel(tmp_path / "m.xlsx", index=False)
    grid().transpose("x", "y").to_netcdf(tmp_path / "m.nc")
    grid()["ph"][::-1].rio.to_raster(tmp_path / "m.tif")
    for name in ("m.csv", "m.xlsx", "m.nc", "m.tif"):
        xr.testing.assert_allclose(mg.read_maps(tmp_path / name, window=SQUARE), grid())
    xr.testing.assert_equal(mg.read_maps({"ph": grid()["ph"].rename("other")}), grid())


def test_a_finer_map_is_averaged_and_gives_slope():
    x, y = np.meshgrid(np.arange(0, 101, 2.5), np.arange(0, 101, 2.5))
    heights = pd.DataFrame(
        {"x": x.ravel(), "y": y.ravel(), "Elevation": (0.3 * x - 0.4 * y).ravel()}
    )
    maps = mg.read_maps([heights, soil()])
    np.testing.assert_allclose(maps["Elevation"], (0.3 * maps["x"] - 0.4 * maps["y"]).T, atol=1e-12)
    np.testing.assert_allclose(maps["slope"], 0.5)
    assert mg.read_maps([heights, soil()], cell_size=5, slope=False).sizes == {"x": 20, "y": 20}


def test_corner_coordinates_are_recognised_and_announced():
    corners = soil().assign(x=soil().x - 5, y=soil().y - 5)
    with pytest.warns(mg.MultigibbsWarning, match="lower-left corners"):
        late = prepare_maps(mg.read_maps(corners), Window(SQUARE), [])
    xr.testing.assert_equal(late, prepare_maps(soil(), Window(SQUARE), []))
    assert mg.read_maps(corners, window=SQUARE, anchor="centre")["x"][0] == 0


def test_points_get_their_own_cells_standardised_values():
    frame = soil().assign(ground=np.where(soil().x < 30, "wet", "dry"))
    maps = prepare_maps(frame, Window(SQUARE), [])
    found = sample_maps(
        maps,
        np.vstack([frame[["x", "y"]].to_numpy() + np.array([4.9, -5]), [[100, 100], [101, 5]]]),
    )
    assert list(maps) == ["ph", "ground=wet"]
    np.testing.assert_allclose(
        found[0, :100], (frame.ph - frame.ph.mean()) / frame.ph.std(ddof=0), atol=1e-6
    )
    np.testing.assert_array_equal(found[1], [*(frame.x < 30), 0, np.nan])


def test_principal_components_match_an_svd():
    values = np.random.default_rng(0).normal(size=(100, 4)) @ np.tri(4)
    maps = mg.read_maps(soil()[["x", "y"]].join(pd.DataFrame(values, columns=list("abcd"))), pca=2)
    left, sizes, _ = np.linalg.svd((values - values.mean(axis=0)) / values.std(axis=0))
    for n, name in enumerate(("PC1", "PC2")):
        np.testing.assert_allclose(np.abs(maps[name].values.ravel()), np.abs(left[:, n]) * sizes[n])
        assert maps[name].attrs["variance_share"] == pytest.approx(sizes[n] ** 2 / 400)


def test_bcis_six_components_hold_nine_tenths_of_the_variance(shared):
    files = [shared / "data/bci" / name for name in ("soil_20m.csv", "elevation_5m.csv")]
    maps = mg.read_maps(files, window=(0, 1000, 0, 500), pca=6)
    assert len(maps["PC1"].attrs["maps"]) == 15
    assert sum(layer.attrs["variance_share"] for layer in maps.values()) == pytest.approx(
        0.90, abs=0.005
    )


@pytest.mark.parametrize(
    ("source", "arguments", "message"),
    [
        (soil().assign(x=soil().x + 5000), {}, "misses the window"),
        (soil().assign(x=np.random.default_rng(0).uniform(0, 100, 100)), {}, "regular grid"),
        (pd.concat([soil(), soil()[:1]]), {}, "repeats"),
        ([soil(), soil()], {}, "More than one map"),
        (soil(), {"pca": 2}, "Ask for fewer"),
        (soil(), {"keep": ["pH"]}, "no map named pH"),
        (soil().assign(ph=np.nan), {}, "no value in the window"),
        (xr.DataArray(np.ones((3, 3))), {}, "x and y coordinates"),
    ],
)
def test_bad_maps_are_refused(source, arguments, message):
    with pytest.raises(mg.InputError, match=message):
        mg.fit(paired_forest(), ranges=3, covariates=mg.read_maps(source, **arguments))


def marked(value, kind="float32"):
    """Return a map in hundredths with one cell set, and the same with a gap there."""
    layer = (100 * grid()["ph"]).round().astype(kind)
    gapped = layer.astype(float).copy()
    layer[4, 6], gapped[4, 6] = value, np.nan
    return layer, gapped


@pytest.mark.parametrize(
    ("value", "kind", "attrs"),
    [
        (-1, "int16", {"_FillValue": -1}),
        (-3.4e38, "float32", {"nodatavals": (-3.4e38,)}),
        (5000, "float64", {"missing_value": 5000}),
        (2000, "int16", {"valid_range": [-900, 1400]}),
        (-2000, "float32", {"valid_min": -900.0}),
        (9.969209968386869e36, "float32", {}),
    ],
)
def test_cells_declared_missing_are_gaps(value, kind, attrs):
    layer, gapped = marked(value, kind)
    maps = mg.read_maps(layer.assign_attrs(attrs))
    np.testing.assert_array_equal(maps["ph"], gapped)
    assert maps.attrs["notes"] == "[]"


def test_gaps_in_packed_files_however_they_are_opened(tmp_path):
    layer, gapped = marked(-32767, "int16")
    layer.assign_attrs(scale_factor=0.01).to_netcdf(tmp_path / "fill.nc", engine="h5netcdf")
    limited = marked(3000, "int16")[0].assign_attrs(
        scale_factor=0.01, valid_range=np.int16([-900, 1400])
    )
    limited.to_netcdf(tmp_path / "range.nc", engine="h5netcdf")
    layer[::-1].assign_attrs(scale_factor=0.01).rio.write_nodata(-32767).rio.to_raster(
        tmp_path / "m.tif"
    )
    with (
        rioxarray.open_rasterio(tmp_path / "m.tif") as unmasked,
        xr.open_dataset(tmp_path / "range.nc", mask_and_scale=False) as raw,
    ):
        for source in (*tmp_path.iterdir(), unmasked, raw):
            (found,) = mg.read_maps(source).values()
            np.testing.assert_allclose(found, gapped / 100, 1e-6)


def test_absurd_values_are_pointed_out_once():
    for value in (-9999, 1e6):
        with pytest.warns(mg.MultigibbsWarning, match="far from the rest") as caught:
            prepare_maps(mg.read_maps(marked(value)[0]), Window(SQUARE), [])
        assert len(caught) == 1
    half = grid()["ph"].where(grid()["x"] < 50, -9999)
    assert "-9999 in 50 cell" in mg.read_maps(half).attrs["notes"]
    skewed = soil().assign(ph=np.random.default_rng(0).lognormal(0, 2, 100), wet=soil().x < 20)
    assert mg.read_maps(skewed).attrs["notes"] == "[]"


def test_esri_grids_whatever_their_suffix(tmp_path):
    layer, gapped = marked(-1, "float64")
    head = "NCOLS 10\nNROWS 10\nXLLCENTER 5\nYLLCENTER 5\nCELLSIZE 10\nNODATA_VALUE -1"
    np.savetxt(tmp_path / "ph.txt", layer[::-1], "%g", header=head, comments="")
    xr.testing.assert_equal(mg.read_maps(tmp_path / "ph.txt")["ph"], gapped)


@pytest.mark.parametrize(("count", "first"), [((5, 10), 5), ((6, 11), 0)], ids=["cells", "nodes"])
def test_a_bare_matrix_needs_the_way_its_rows_run(tmp_path, count, first):
    y, x = (first + 10.0 * np.arange(n) for n in count)
    right = xr.DataArray(np.random.default_rng(0).random(count), {"y": y, "x": x}, ("y", "x"))
    right[-1, 2] = right[0, 0] = np.nan
    window, path = (0, 100, 0, 50), tmp_path / "wet.csv"
    ways = {"north-south": right[::-1], "south-north": right, "west-east": right.T}
    for (rows, values), margins in zip(ways.items(), (False, True, False), strict=True):
        pd.DataFrame(values.values).to_csv(path, header=margins, index=margins)
        with pytest.raises(mg.InputError, match=r"bare matrix.*--map-rows"):
            mg.read_maps(path, window=window)
        xr.testing.assert_allclose(mg.read_maps(path, window=window, rows=rows)["wet"], right)
    right.to_pandas().rename_axis(index=None).to_csv(path)
    xr.testing.assert_allclose(mg.read_maps(path)["wet"], right)
