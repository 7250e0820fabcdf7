"""Indexes, an AnnData's names of cells, and its frames of positions."""

import anndata
import geopandas
import h5py
import numpy as np
import pandas as pd
import pytest
from layouts import assert_same_points, stand
from oracles import SQUARE, soil

import multigibbs as mg
from multigibbs.readers.formats.choosing import load_table
from multigibbs.readers.formats.content_kinds import Request
from multigibbs.readers.tables.coordinates import header_test
from multigibbs.readers.traits import read_traits

TREES = stand(count=60)
TAGS = [f"t{n}" for n in range(60)]


def titles(source):
    return list(load_table(source, Request(header_test())).frame)


def cells_with(places):
    obs = pd.DataFrame({"phenotype": pd.Categorical(TREES.sp)}, pd.Index(TAGS, object))
    places = places.set_axis(obs.index) if isinstance(places, pd.DataFrame) else places
    return anndata.AnnData(obs=obs, obsm={"spatial": places})


@pytest.fixture(autouse=True)
def _any_strings_are_written():
    with anndata.settings.override(allow_write_nullable_strings=True):
        yield


def test_a_named_index_is_a_column(tmp_path):
    both = pd.concat({"e": TREES, "w": stand(1, 60)}, names=["transect", None])
    located = geopandas.GeoDataFrame(
        both[["sp"]], geometry=geopandas.points_from_xy(both.x, both.y)
    )
    both.to_parquet(tmp_path / "plain.parquet")
    located.to_parquet(tmp_path / "geo.parquet")
    for source in (both, located, tmp_path / "plain.parquet", tmp_path / "geo.parquet"):
        with pytest.raises(mg.InputError, match="2 values of 'transect'"):
            mg.read_pattern(source)
        assert_same_points(mg.read_pattern(source, where={"transect": "e"}), TREES)
    assert_same_points(mg.read_pattern(TREES.set_index(["sp", "x", "y"])), TREES)


def test_an_unnamed_index_is_a_column_if_it_says_something():
    assert titles(TREES.set_axis(TAGS)) == [*TREES, "index"]
    for idle in (TREES[::-2], TREES.rename(index=str), TREES.set_axis(TREES.sp.values)):
        assert titles(idle) == list(TREES)
    assert titles(TREES.set_index("sp", drop=False)) == list(TREES)


@pytest.mark.parametrize("name", ["sp", "SP", "class", "gx", "label"])
def test_an_index_takes_no_role_from_a_column(name):
    for table in (TREES, TREES.set_axis(["Pos_X", "Pos_Y", "taxon"], axis=1)):
        indexed = table.set_axis(pd.Index(np.arange(60) * 0.7, name=name))
        pattern = mg.read_pattern(indexed, window=SQUARE)
        assert_same_points(pattern, TREES)
        assert pattern.notes == []


def test_an_index_does_not_make_the_samples_doubtful():
    table = TREES.assign(image=np.repeat([1, 2], 30)).rename_axis("sample")
    assert list(mg.read_study(table).patterns) == ["1", "2"]


def test_indexes_of_maps_and_traits(tmp_path):
    layers = list(mg.read_maps(soil()))
    assert list(mg.read_maps(soil().rename_axis("pit"))) == layers
    assert list(mg.read_maps(soil().set_index(["x", "y"]))) == layers
    traits = pd.DataFrame({"height": [30.0, 20.0]}, ["fir", "oak"])
    traits.to_parquet(tmp_path / "t.parquet")
    for source in (traits, tmp_path / "t.parquet"):
        assert read_traits(source, ["fir", "oak"]).to_dict() == traits.to_dict()


def test_anndata_in_memory_backed_and_lazy(tmp_path):
    cells = cells_with(TREES[["y", "x"]])
    for name, title in ((None, "obs_names"), ("barcode", "barcode")):
        cells.obs_names.name = name
        cells.obsm["spatial"].index.name = name
        cells.write_h5ad(path := tmp_path / f"{title}.h5ad")
        backed = anndata.read_h5ad(path, backed="r")
        for source in (cells, path, backed, anndata.experimental.read_lazy(path)):
            assert_same_points(mg.read_pattern(source), TREES)
            assert load_table(source, Request(header_test())).frame[title].tolist() == TAGS
        backed.file.close()


@pytest.mark.parametrize(
    "names",
    [
        {"Y (µm)": "y", "X (µm)": "x"},
        {"area": "other", "Pos_Z": "z", "Pos_Y": "y", "Pos_X": "x"},
        {"y_local": "z", "x_local": "other", "y_global": "y", "x_global": "x"},
        {"warped_y": "y", "warped_x": "x"},
        {"northing": "y", "easting": "x"},
        {"first": "x", "second": "y"},
    ],
)
def test_a_frame_in_obsm_is_read_by_its_names(names):
    values = TREES.assign(z=TREES.x[::-1].values / 10, other=TREES.y[::-1].values / 7)
    cells = cells_with(pd.DataFrame({name: values[axis] for name, axis in names.items()}))
    assert_same_points(mg.read_pattern(cells), TREES)
    if "Pos_Z" in names:
        pattern = mg.read_pattern(cells, z="z", keep=["area"])
        np.testing.assert_allclose(pattern.z, values.z)
        np.testing.assert_allclose(pattern.columns["area"], values.other)


def test_too_many_cells_are_refused_unread(tmp_path, monkeypatch):
    cells_with(TREES[["x", "y"]].to_numpy()).write_h5ad(path := tmp_path / "c.h5ad")
    with h5py.File(path, "r+") as file:
        del file["obs/_index"]
        file.create_dataset("obs/_index", (21_000_000,), "S4", chunks=True)
    monkeypatch.delattr(anndata.io, "read_elem")
    with pytest.raises(mg.InputError, match="21,000,000 rows and the limit"):
        mg.read_pattern(path)
