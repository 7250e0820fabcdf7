import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401  (adds .rio)
import xarray as xr
from oracles import SQUARE, paired_forest, soil

import multigibbs as mg
from multigibbs.geometry.maps import sample_maps
from multigibbs.geometry.window import Window
from multigibbs.readers.covariates import prepare_maps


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
