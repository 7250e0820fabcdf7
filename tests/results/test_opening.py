import numpy as np
import pytest
import xarray as xr
import zarr
from oracles import entries, paired_forest, soil

import multigibbs as mg


def test_results_reopen_whole_and_as_plain_zarr(tmp_path):
    folded = {"ranges": (3, 6), "select": "cv-inverse", "folds": (2, 2)}
    extras = {"covariates": soil(), "refit": True, "negative_control": True}
    fitted = mg.fit(paired_forest(), store=tmp_path / "fit.zarr", **folded, **extras)
    tested = mg.envelope_test(
        paired_forest(), r=[2, 4], null="csr", n_sim=19, store=tmp_path / "mc.zarr"
    )
    for result, name in ((fitted, "fit.zarr"), (tested, "mc.zarr")):
        reopened = mg.open_result(tmp_path / name)
        xr.testing.assert_identical(reopened.dataset, result.dataset)
        assert reopened.to_frame().equals(result.to_frame())
        assert zarr.open_group(tmp_path / name).attrs["multigibbs"]["format_version"] == 2
    plain = xr.open_zarr(tmp_path / "fit.zarr", group="result", consolidated=False)
    np.testing.assert_array_equal(plain["beta"], fitted.dataset["beta"])
    reopened = mg.open_result(tmp_path / "fit.zarr")
    np.testing.assert_array_equal(reopened.simulate(sweeps=2).x, fitted.simulate(sweeps=2).x)
    np.testing.assert_array_equal(entries(reopened), entries(fitted))


def test_a_simulated_pattern_at_an_offset_reopens_exactly(tmp_path):
    pattern = mg.simulate_poisson(window=(625000.1, 625100.3, -70.7, 30), counts={"a": 200})
    mg.fit(pattern, ranges=3, store=tmp_path)
    np.testing.assert_array_equal(mg.open_result(tmp_path).pattern.xy, pattern.xy)


ANALYSES = {
    "default": (mg.fit, {"ranges": (3, 6), "covariates": soil(), "negative_control": True}),
    "folded": (mg.fit, {"ranges": 3, "select": "cv-raw", "folds": (2, 1), "negative_control": 1}),
    "single": (mg.fit, {"ranges": 3, "penalty_fraction": 0.3}),
    "spike-slab": (mg.fit, {"ranges": 3, "select": "spike-slab"}),
    "envelope": (mg.envelope_test, {"r": [2, 4], "null": "csr", "n_sim": 79, "stop_early": True}),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_a_dataset_goes_to_netcdf_and_back(name, tmp_path):
    analyse, settings = ANALYSES[name]
    fresh = analyse(paired_forest(), store=tmp_path / "run.zarr", **settings)
    for result in (fresh, mg.open_result(tmp_path)):
        result.dataset.to_netcdf(tmp_path / "result.nc")
        xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result.dataset)
