import errno
import json
import shutil

import numpy as np
import pytest
import xarray as xr
import zarr
from moto.server import ThreadedMotoServer
from oracles import SQUARE, entries, paired_forest, soil

import multigibbs as mg
from multigibbs.runtime.store import DamagedRecordError, Store

FOLDED = {"ranges": (3, 6), "select": "cv-inverse", "folds": (2, 2)}


def fit(store, **changes):
    return mg.fit(paired_forest(), store=store, **{**FOLDED, **changes})


def test_another_run_is_refused_by_what_differs_and_nothing_is_lost(tmp_path):
    expected = fit(tmp_path).dataset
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


HARMS = {
    "flipped bit": lambda folder: flip_a_bit(folder / "c.0"),
    "cut short": lambda folder: (folder / "c.0").write_bytes((folder / "c.0").read_bytes()[:99]),
    "emptied": lambda folder: (folder / "c.0").write_bytes(b""),
    "lost chunk": lambda folder: (folder / "c.0").unlink(),
    "never marked": lambda folder: (folder / "zarr.json").unlink(),
    "torn mark": lambda folder: (folder / "zarr.json").write_text('{"zarr_form'),
}


@pytest.mark.parametrize("harm", HARMS)
def test_damage_is_never_read_and_is_repaired_by_running_again(tmp_path, harm):
    expected = fit(tmp_path)
    kept = (tmp_path / "records/path-1-10/zarr.json").stat().st_mtime_ns
    for name in ("block-0", "path-2-10", "path-all-0"):
        HARMS[harm](tmp_path / "records" / name)
    with pytest.raises(DamagedRecordError, match="block-0"):
        entries(mg.open_result(tmp_path))
    xr.testing.assert_identical(fit(tmp_path).dataset, expected.dataset)
    assert (tmp_path / "records/path-1-10/zarr.json").stat().st_mtime_ns == kept


def test_a_result_with_a_lost_chunk_is_not_opened(tmp_path):
    fit(tmp_path)
    shutil.rmtree(tmp_path / "result/beta/c")
    with pytest.raises(mg.StoreError, match="damaged"):
        mg.open_result(tmp_path)


def test_a_full_disk_is_named_and_the_run_resumes(tmp_path, monkeypatch):
    ordinary = zarr.storage.LocalStore.set

    async def full(self, key, value):
        if "path-1-10" in key:
            raise OSError(errno.ENOSPC, "No space left on device")
        await ordinary(self, key, value)

    with monkeypatch.context() as patch:
        patch.setattr(zarr.storage.LocalStore, "set", full)
        with pytest.raises(mg.StoreError, match="is full"):
            fit(tmp_path)
    with pytest.raises(mg.StoreError, match="has not finished"):
        mg.open_result(tmp_path)
    xr.testing.assert_identical(fit(tmp_path).dataset, fit(None).dataset)


def test_too_little_disk_or_memory_is_refused_before_the_work(tmp_path, monkeypatch):
    monkeypatch.setattr(Store, "free_bytes", lambda self: 1000)
    with pytest.raises(mg.StoreError, match=r"needs up to .* of disk"):
        fit(tmp_path)
    names = np.arange(1000)
    crowd = mg.Pattern(names / 10, names % 97, names, window=SQUARE)
    with pytest.raises(mg.InputError, match=r"memory.*min_count"):
        mg.fit(crowd, ranges=range(1, 13), select="cv-inverse", folds=(2, 2), full_path=True)


def test_stores_on_s3(monkeypatch):
    import s3fs

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        monkeypatch.setenv("AWS_ENDPOINT_URL", "http://{}:{}".format(*server.get_host_and_port()))
        monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        for key in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
            monkeypatch.setenv(key, "testing")
        s3fs.S3FileSystem(skip_instance_cache=True).mkdir("plots")
        url, common = "s3://plots/runs/a.zarr", {"ranges": (3, 6), "negative_control": True}
        expected = mg.fit(paired_forest(), **common)
        for _ in ("first", "resumed"):
            mg.fit(paired_forest(), store=url, **common)
        xr.testing.assert_identical(mg.open_result(url).dataset, expected.dataset)
        np.testing.assert_array_equal(entries(mg.open_result(url)), entries(expected))
        with pytest.raises(mg.StoreError, match="another run"):
            fit(url)
        with pytest.raises(mg.StoreError, match="absent"):
            fit("s3://absent/a.zarr")
    finally:
        server.stop()
