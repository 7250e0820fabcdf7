import errno
import json
import shutil
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy
from oracles import SQUARE, paired_forest, soil

import multigibbs as mg
from multigibbs.runtime import records
from multigibbs.runtime.files import Files
from multigibbs.runtime.store import DamagedRecordError, Store

FOLDED = {"ranges": (3, 6), "select": "cv-inverse", "folds": (2, 2)}


def fit(store, **changes):
    return mg.fit(paired_forest(), store=store, **{**FOLDED, **changes})


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    store = tmp_path_factory.mktemp("finished")
    return store, fit(store).dataset


@pytest.fixture
def expected(finished, tmp_path):
    """The usual fit's dataset, with a copy of its store in tmp_path."""
    store, dataset = finished
    shutil.copytree(store, tmp_path, dirs_exist_ok=True)
    return dataset


def test_another_run_is_refused_by_what_differs_and_nothing_is_lost(tmp_path, expected):
    with pytest.raises(
        mg.StoreError, match=r"ranges \(stored \[3.0, 6.0\], now \[3.0, 7.0\]\).*overwrite"
    ):
        fit(tmp_path, ranges=(3, 7))
    with pytest.raises(mg.StoreError, match="differs in points"):
        mg.fit(paired_forest(1), store=tmp_path, **FOLDED)
    with pytest.raises(mg.StoreError, match="differs in covariates"):
        fit(tmp_path, covariates=soil())
    with pytest.raises(mg.StoreError, match="differs in analysis"):
        mg.envelope_test(paired_forest(), r=[2], null="csr", store=tmp_path)
    xr.testing.assert_identical(mg.open_result(tmp_path).dataset, expected)
    assert fit(tmp_path, seed=1, overwrite=True).settings == mg.open_result(tmp_path).settings


def test_other_files_are_never_overwritten(tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    with pytest.raises(mg.StoreError, match="not a multigibbs store"):
        fit(tmp_path, overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_a_later_format_is_refused(tmp_path):
    Store.create(tmp_path, "fit", {})
    header = json.loads((tmp_path / "zarr.json").read_text())
    header["attributes"]["multigibbs"]["format_version"] = 99
    (tmp_path / "zarr.json").write_text(json.dumps(header))
    with pytest.raises(mg.StoreError, match="Upgrade"):
        mg.open_result(tmp_path)


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def record(store, name):
    (path,) = store.glob(f"records/*/{name}.record")
    return path


HARMS = {
    "flipped bit": flip_a_bit,
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "torn index": lambda path: path.write_bytes(path.read_bytes()[:30]),
    "emptied": lambda path: path.write_bytes(b""),
    "lost": lambda path: path.unlink(),
}


@pytest.mark.parametrize("harm", HARMS)
def test_damage_is_never_read_and_is_repaired_by_running_again(tmp_path, expected, harm):
    kept = record(tmp_path, "path-1-10").stat().st_mtime_ns
    for name in ("block-0", "path-2-10", "path-all-0"):
        HARMS[harm](record(tmp_path, name))
    with pytest.raises(DamagedRecordError, match="block-0"):
        Store.open(tmp_path).read("block-0")
    xr.testing.assert_identical(fit(tmp_path).dataset, expected)
    assert record(tmp_path, "path-1-10").stat().st_mtime_ns == kept


def test_a_result_with_a_lost_chunk_is_not_opened(tmp_path, expected):
    shutil.rmtree(tmp_path / "result/point_x/c")
    with pytest.raises(mg.StoreError, match="damaged"):
        mg.open_result(tmp_path)


def test_a_full_disk_is_named_and_the_run_resumes(tmp_path, finished, monkeypatch):
    ordinary = Files._put

    def full(self, path, parts):
        if "path-1-10" in path:
            raise OSError(errno.ENOSPC, "No space left on device")
        ordinary(self, path, parts)

    with monkeypatch.context() as patch:
        patch.setattr(Files, "_put", full)
        with pytest.raises(mg.StoreError, match="is full"):
            fit(tmp_path)
    with pytest.raises(mg.StoreError, match="has not finished"):
        mg.open_result(tmp_path)
    xr.testing.assert_identical(fit(tmp_path).dataset, finished[1])


def test_too_little_disk_or_memory_is_refused_before_the_work(tmp_path, monkeypatch):
    monkeypatch.setattr(Files, "free_bytes", lambda self: 1000)
    with pytest.raises(mg.StoreError, match=r"needs up to .* of disk"):
        fit(tmp_path)
    names = np.arange(1000)
    crowd = mg.Pattern(names / 10, names % 97, names, window=SQUARE)
    with pytest.raises(mg.InputError, match=r"memory.*min_count"):
        mg.fit(crowd, ranges=range(1, 13), select="cv-inverse", folds=(2, 2), full_path=True)


@given(
    arrays=st.lists(
        numpy.arrays(
            st.sampled_from(["?", "u1", "u2", "i4", "i8", "f4", "f8"]),
            numpy.array_shapes(min_dims=0, min_side=0),
        ),
        max_size=4,
    ),
    data=st.data(),
)
def test_a_record_gives_back_any_of_its_arrays_and_notices_any_changed_byte(arrays, data):
    def fetch(span):
        return bytes(content if span is None else content[slice(*span)])

    named = {str(n): array for n, array in enumerate(arrays)}
    with mock.patch.multiple(records, _PIECE_BYTES=64, _FIRST_READ=40):
        content = bytearray(b"".join(records.encode(named)))
        for keys in (None, list(named)[1:3]):
            found = records.decode(fetch, keys)
            assert list(found) == (list(named) if keys is None else keys)
            for key, array in found.items():
                np.testing.assert_array_equal(array, named[key], strict=True)
        content[data.draw(st.integers(0, len(content) - 1))] ^= 4
        with pytest.raises(records.NotWholeError):
            records.decode(fetch)
