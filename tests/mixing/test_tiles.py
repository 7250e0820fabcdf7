"""A slide in tiles: the same answer however it is cut or run, and resuming."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from tissues import RANGES, planted_cells

import multigibbs as mg
from multigibbs.mixing import graph, tiles
from multigibbs.runtime.store import Store

OPTIONS = {"ranges": RANGES, "covariates": ["region"], "negative_control": 1}


@pytest.fixture(scope="module")
def cells():
    cells = planted_cells(side=35)
    cells.columns.loc[100:120, "region"] = None
    return cells


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "TILE_POINTS", 200)


@pytest.mark.parametrize("points", [40, 500])
def test_tiles_do_not_change_the_answer(cells, points, monkeypatch):
    whole = mg.fit_mixing(cells, **OPTIONS).dataset
    monkeypatch.setattr(tiles, "TILE_POINTS", points)
    xr.testing.assert_allclose(
        mg.fit_mixing(cells, **OPTIONS).dataset, whole, rtol=1e-8, atol=1e-10
    )


def test_workers_change_no_bit(cells, process_cluster, small_tiles):
    here = mg.fit_mixing(cells, **OPTIONS).dataset
    with process_cluster.get_client():
        xr.testing.assert_identical(mg.fit_mixing(cells, **OPTIONS).dataset, here)


def test_an_interrupted_slide_resumes_to_the_same_bits(cells, small_tiles, tmp_path, monkeypatch):
    passes, ordinary, allowed = [], graph._sum_tiles, [np.inf]

    def counted(*arguments):
        passes.append(arguments)
        if len(passes) > allowed[0]:
            raise KeyboardInterrupt
        return ordinary(*arguments)

    monkeypatch.setattr(graph, "_sum_tiles", counted)
    options = {**OPTIONS, "negative_control": 0}
    whole, needed = mg.fit_mixing(cells, **options).dataset, len(passes)
    allowed[0], path = 2 * needed - 1, tmp_path / "run.zarr"
    with pytest.raises(KeyboardInterrupt):
        mg.fit_mixing(cells, store=path, **options)
    with pytest.raises(mg.StoreError, match="has not finished"):
        mg.open_result(path)
    next(path.rglob("scratch-tile-2.record")).write_bytes(b"cut short")
    allowed[0] = len(passes) + needed / 2
    xr.testing.assert_identical(mg.fit_mixing(cells, store=path, **options).dataset, whole)
    allowed[0] = 0
    xr.testing.assert_identical(mg.fit_mixing(cells, store=path, **options).dataset, whole)
    assert not Store.open(path).names("scratch-")


def test_a_store_reopens_whole_and_refuses_another_run(cells, tmp_path):
    solid = mg.Pattern(
        cells.x, cells.y, cells.types, z=cells.x / 9, columns=cells.columns.assign(v=cells.y)
    )
    result, path = (
        mg.fit_mixing(solid, store=tmp_path / "run.zarr", **OPTIONS),
        tmp_path / "run.zarr",
    )
    opened = mg.open_result(path)
    assert isinstance(opened, mg.MixingResult) and repr(opened) == repr(result)
    pd.testing.assert_frame_equal(opened.to_frame(), result.to_frame())
    pd.testing.assert_frame_equal(opened.pattern.to_frame(), solid.to_frame())
    opened.dataset.to_netcdf(tmp_path / "result.nc", engine="h5netcdf")
    for other, change, named in (
        (cells, {}, "points"),
        (solid, {"covariates": ["v"]}, "covariates"),
    ):
        with pytest.raises(mg.StoreError, match=f"differs in {named}"):
            mg.fit_mixing(other, store=path, **OPTIONS | change)
