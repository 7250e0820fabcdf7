"""Taking a store: over an older run, after a kill, and beside a twin."""

import json

import pytest
import xarray as xr

import multigibbs as mg
from multigibbs.runtime.files import Files
from multigibbs.runtime.resuming import resuming
from multigibbs.runtime.store import DamagedRecordError, Store

RUN = {"ranges": [3.0]}


def finished(place, identity):
    store = Store.create(place, "fit", identity, overwrite=True)
    store.write("pilot", {})
    store.finish(xr.Dataset())
    return store


def test_overwriting_resumes_the_same_unfinished_run_and_repeats_a_finished_one(tmp_path):
    finished(tmp_path, {"ranges": [9.0]})
    killed = Store.create(tmp_path, "fit", RUN, overwrite=True)
    killed.write("block-0", {})
    assert Store.create(tmp_path, "fit", RUN, overwrite=True).names("") == ["block-0"]
    assert finished(tmp_path, RUN) == killed
    again = Store.create(tmp_path, "fit", RUN, overwrite=True)
    assert again.run_id != killed.run_id
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["zarr.json"]


def test_overwriting_keeps_nothing_that_another_release_began(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("multigibbs.runtime.runs.RELEASE", "0.0.1")
        Store.create(tmp_path, "fit", RUN).write("block-0", {})
    assert Store.create(tmp_path, "fit", RUN).names("") == ["block-0"]
    assert Store.create(tmp_path, "fit", RUN, overwrite=True).names("") == []


@pytest.mark.parametrize("older", [None, RUN, {"ranges": [9.0]}])
def test_a_twin_may_start_between_any_two_steps_of_starting(tmp_path, monkeypatch, older):
    def start():
        return Store.create(place, "fit", RUN, overwrite=older is not None)

    def interrupted(self, action):
        nonlocal steps_left
        steps_left -= 1
        if steps_left == 0:
            twins.append(start())
            twins[0].write("block-0", {})
        return ordinary(self, action)

    ordinary = Files._explaining  # which every use of the disk passes through
    for step in range(1, 100):
        place = tmp_path / str(step)
        twins = []
        if older:
            finished(place, older)
        steps_left = step
        with monkeypatch.context() as patch:
            patch.setattr(Files, "_explaining", interrupted)
            store = start()
        if not twins:
            break
        assert store == twins[0] == Store.open(place)
        assert store.names("") == ["block-0"]
    assert 4 < step < 99


def test_a_run_begins_again_for_as_long_as_its_twin_makes_progress(tmp_path):
    def overtaken(notes):
        stages = len(store.names("stage"))
        if stages < 4:
            store.write(f"stage-{stages}", {})
            store.read("scratch-tile-0")
        return stages

    store = Store.create(tmp_path, "fit", RUN)
    assert resuming(store, overtaken, []) == 4
    with pytest.raises(DamagedRecordError):
        resuming(store, lambda notes: store.read("lost"), [])


@pytest.mark.parametrize(
    "header", ["", "\0\0", "[]", json.dumps({"attributes": {"multigibbs": {"format_version": 2}}})]
)
def test_a_damaged_header_is_called_so(tmp_path, header):
    Store.create(tmp_path, "fit", RUN).write("block-0", {})
    (tmp_path / "zarr.json").write_text(header)
    with pytest.raises(mg.StoreError, match=r"zarr\.json is damaged"):
        Store.create(tmp_path, "fit", RUN, overwrite=True)


def test_an_empty_header_alone_is_no_obstacle(tmp_path):
    (tmp_path / "zarr.json").touch()
    assert Store.create(tmp_path, "fit", RUN) == Store.open(tmp_path)
