"""A record belongs to its run, and a run deletes only what is the package's own."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fsspec
import numpy as np
import pytest
import s3fs
import xarray as xr
from moto.server import ThreadedMotoServer
from oracles import entries, paired_forest, soil

import multigibbs as mg
from multigibbs.cli.main import main
from multigibbs.runtime.files import Files
from multigibbs.runtime.store import Store

TESTS = {"r": [2, 4], "null": "csr", "n_sim": 19}
# By analysis: the call, and a record that it writes halfway.
ANALYSES = {
    "envelope": (mg.envelope_test, {**TESTS, "n_sim": 79, "stop_early": True}, "type-1"),
    "design": (mg.fit, {"ranges": 3}, "scratch-rows-0"),
    "scores": (mg.fit, {"ranges": 3}, "scratch-scores-0"),
    "path": (mg.fit, {"ranges": 3, "select": "cv-raw", "folds": (2, 1)}, "path-1-0"),
    "control": (mg.fit, {"ranges": 3, "negative_control": True}, "control-0.block-0"),
    "result": (mg.fit, {"ranges": 3}, "result-complete"),
}


@pytest.fixture(scope="module")
def bucket():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL", "http://{}:{}".format(*server.get_host_and_port()))
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        for key in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
            patch.setenv(key, "testing")
        system = s3fs.S3FileSystem(skip_instance_cache=True, use_listings_cache=False)
        system.mkdir("plots")
        yield system
    server.stop()


@pytest.fixture(params=["disk", "s3"])
def place(request, tmp_path):
    """A file system, a folder in it, and the folder's address as a user would give it."""
    if request.param == "disk":
        return fsspec.filesystem("file", auto_mkdir=True), str(tmp_path), str(tmp_path)
    folder = f"plots/{tmp_path.name}"
    return request.getfixturevalue("bucket"), folder, f"s3://{folder}"


def while_held(monkeypatch, record, held_run, other_run):
    """Hold one run just before a record goes to the disk, for the whole of another run."""
    arrived, released, ordinary = threading.Event(), threading.Event(), Files.put

    def put(self, path, parts):
        if path.endswith(f"/{record}.record") and not arrived.is_set():
            arrived.set()
            released.wait(120)
        ordinary(self, path, parts)

    monkeypatch.setattr(Files, "put", put)
    with ThreadPoolExecutor(1) as pool:
        held = pool.submit(held_run)
        try:
            assert arrived.wait(120)
            return held, other_run()
        finally:
            released.set()


@pytest.mark.parametrize("stage", ANALYSES)
def test_a_run_that_is_overwritten_stops_and_cannot_touch_the_next(stage, tmp_path, monkeypatch):
    analyse, settings, record = ANALYSES[stage]
    expected = analyse(paired_forest(1), **settings).dataset
    old, new = while_held(
        monkeypatch,
        record,
        lambda: analyse(paired_forest(), store=tmp_path, **settings),
        lambda: analyse(paired_forest(1), store=tmp_path, overwrite=True, **settings),
    )
    with pytest.raises(mg.StoreError, match="another run has overwritten it"):
        old.result()
    opened = mg.open_result(tmp_path)
    for result in (new, opened, analyse(paired_forest(1), store=tmp_path, **settings)):
        xr.testing.assert_identical(result.dataset, expected)
    assert len({path.parent for path in tmp_path.glob("records/*/*")}) == 1


@pytest.mark.parametrize("stage", ANALYSES)
def test_the_same_run_may_be_live_twice(stage, tmp_path, monkeypatch):
    analyse, settings, record = ANALYSES[stage]

    def call():
        return analyse(paired_forest(), store=tmp_path, **settings)

    expected = analyse(paired_forest(), **settings).dataset
    slower, quicker = while_held(monkeypatch, record, call, call)
    for result in (slower.result(), quicker, mg.open_result(tmp_path)):
        xr.testing.assert_identical(result.dataset, expected)


def test_a_result_does_not_show_the_design_of_the_run_that_replaced_it(tmp_path):
    old = mg.fit(paired_forest(), ranges=3, store=tmp_path)
    mg.fit(paired_forest(1), ranges=3, store=tmp_path, overwrite=True)
    with pytest.raises(mg.StoreError, match="no longer holds this run"):
        old.design()


def test_rows_that_cannot_be_fitted_are_refused_before_anything_is_overwritten(tmp_path):
    expected = mg.fit(paired_forest(), ranges=3, store=tmp_path).dataset
    on_the_edge = mg.Pattern([1] * 4, [1, 2, 3, 4], list("abcd"), window=(0, 100, 0, 100))
    with pytest.raises(mg.InputError, match="No dummy of a, b, c, d"):
        mg.fit(paired_forest(), ranges=3, dummies=on_the_edge, store=tmp_path, overwrite=True)
    xr.testing.assert_identical(mg.open_result(tmp_path).dataset, expected)


def content(system, folder):
    return {path: system.cat_file(path) for path in system.find(folder)}


def test_overwriting_takes_names_literally_and_spares_the_users_files(place):
    system, folder, address = place
    mg.envelope_test(paired_forest(), store=f"{address}/plot1", **TESTS)
    name = "plot[1]*"
    mg.fit(paired_forest(), ranges=3, store=f"{address}/{name}")
    run_id = Store.open(f"{address}/{name}").run_id
    own = ["notes.txt", "records/notes.txt", f"records/{run_id}/notes.txt", "result/figure.png"]
    own += ["result/mine/zarr.json", "result/mine/c/0", "result/beta/notes.txt", "control-0/a.csv"]
    for path in own:
        system.pipe_file(f"{folder}/{name}/{path}", b"years of work")
    neighbour = content(system, f"{folder}/plot1")

    again = mg.envelope_test(paired_forest(1), store=f"{address}/{name}", overwrite=True, **TESTS)
    assert content(system, f"{folder}/plot1") == neighbour
    left = {
        path.partition(f"{name}/")[2]: data
        for path, data in content(system, f"{folder}/{name}").items()
    }
    assert sorted(path for path, data in left.items() if data == b"years of work") == sorted(own)
    assert len(left) == len(neighbour) + len(own)
    xr.testing.assert_identical(mg.open_result(f"{address}/{name}").dataset, again.dataset)


def test_a_place_with_other_files_is_refused(place):
    system, folder, address = place
    system.pipe_file(f"{folder}/thesis/one.tex", b"years of work")
    for store in (address, f"{address}/thesis/one.tex"):
        with pytest.raises(mg.StoreError, match="not a multigibbs store"):
            mg.envelope_test(paired_forest(), store=store, overwrite=True, **TESTS)
    assert list(content(system, folder).values()) == [b"years of work"]


def test_a_store_may_be_a_link_and_links_in_it_are_not_followed(tmp_path):
    for name in ("real", "other"):
        mg.envelope_test(paired_forest(), store=tmp_path / name, **TESTS)
    (tmp_path / "link").symlink_to(tmp_path / "real")
    (other_run,) = (tmp_path / "other/records").iterdir()
    (tmp_path / "real/records" / other_run.name).symlink_to(other_run)
    mg.fit(paired_forest(), ranges=3, store=tmp_path / "link", overwrite=True)
    assert (tmp_path / "link").is_symlink()
    assert isinstance(mg.open_result(tmp_path / "real"), mg.FitResult)
    assert isinstance(mg.open_result(tmp_path / "other"), mg.EnvelopeResult)


def test_a_fit_on_s3_is_the_fit_on_a_disk(bucket):
    bucket.call_s3("put_object", Bucket="plots", Key="made/", Body=b"")  # a console's empty folder
    common = {"ranges": (3, 6), "covariates": soil(), "negative_control": True}
    expected = mg.fit(paired_forest(), **common)
    for _ in ("first", "resumed"):
        mg.fit(paired_forest(), store="s3://plots/made", **common)
    opened = mg.open_result("s3://plots/made/")
    xr.testing.assert_identical(opened.dataset, expected.dataset)
    np.testing.assert_array_equal(entries(opened), entries(expected))
    with pytest.raises(mg.StoreError, match="another run"):
        mg.fit(paired_forest(), ranges=3, store="s3://plots/made")
    with pytest.raises(mg.StoreError, match="absent"):
        mg.fit(paired_forest(), ranges=3, store="s3://absent/a.zarr")


def test_a_url_never_becomes_a_local_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    result = mg.envelope_test(paired_forest(), **TESTS)
    for write in (result.to_csv, result.to_html):
        with pytest.raises(mg.StoreError, match="s3://plots/a is a URL"):
            write("s3://plots/a")
    with pytest.raises(mg.StoreError, match="as text: s3://plots/a"):
        mg.envelope_test(paired_forest(), store=Path("s3://plots/a"), **TESTS)
    with pytest.raises(SystemExit, match="1"):
        main(["demo", "--out", "s3://plots/a"])
    assert "--store s3://plots/a" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
