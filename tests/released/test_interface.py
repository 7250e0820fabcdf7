"""Programs written against a release keep working, and keep their answers."""

import copy
import json
import shutil
from pathlib import Path
from zipfile import Path as Archived

import pandas as pd
import pytest
from processes import ROOT
from released import program, record, surface

import multigibbs as mg

HERE = Path(__file__).parent
RELEASES = {path.stem: json.loads(path.read_text()) for path in HERE.glob("*.json")}
STORED = [
    (archive.stem, store.name)
    for archive in sorted(HERE.glob("*.zip"))
    for store in Archived(archive).iterdir()
]
STEPS = [(commit, step) for commit in sorted(RELEASES) for step in RELEASES[commit]["answers"]]


@pytest.mark.parametrize("commit", sorted(RELEASES))
def test_every_released_name_argument_default_and_flag_remains(commit):
    assert surface.breaks(RELEASES[commit]["surface"], surface.describe()) == []


@pytest.mark.parametrize(("commit", "step"), STEPS)
def test_a_released_program_gets_the_same_answer(commit, step):
    assert_same_answer(program.result(step), RELEASES[commit]["answers"][step])


@pytest.mark.parametrize(("commit", "step"), STORED)
def test_the_store_that_a_release_wrote_opens_and_serves_the_same_call(commit, step, tmp_path):
    shutil.unpack_archive(HERE / f"{commit}.zip", tmp_path)
    store = tmp_path / step
    released = RELEASES[commit]["answers"][step]
    opened = mg.open_result(store)
    assert_same_answer(opened, released)
    opened.to_html(tmp_path / "report.html")
    assert "did not record its call" in (tmp_path / "report.html").read_text()
    assert_same_answer(program.STORED_STEPS[step](store=store), released)


def assert_same_answer(found, released):
    now = program.answer(found)
    assert surface.breaks(released["layout"], now["layout"]) == []
    assert_same_table(now["table"], released["table"])
    for name, table in released.get("further tables", {}).items():
        assert_same_table(now["further tables"][name], table)


def assert_same_table(now, released):
    expected = pd.DataFrame(released)
    # Processors round differently. Choices, signs and statuses must be equal.
    pd.testing.assert_frame_equal(
        pd.DataFrame(now)[expected.columns], expected, rtol=1e-4, atol=1e-12
    )


def test_main_has_a_later_version_than_any_release():
    versions = [record.version_in(ROOT), *(each["version"] for each in RELEASES.values())]
    main, *released = (tuple(map(int, each.split("."))) for each in versions)
    assert main > max(released)


def test_recording_raises_the_version_wherever_it_stands(tmp_path):
    (tmp_path / "deploy").mkdir()
    (tmp_path / "pyproject.toml").write_text('[project]\nversion = "0.9.1"\nneeds = "a>=0.9.1"\n')
    (tmp_path / "deploy/kubernetes.yaml").write_text("image: multigibbs:0.9.1\n")
    (tmp_path / "deploy/Dockerfile").write_text("# docker build -t multigibbs:0.9.1 .\n")
    assert record.raise_version(tmp_path) == record.version_in(tmp_path) == "0.10.0"
    assert "a>=0.9.1" in (tmp_path / "pyproject.toml").read_text()
    assert (tmp_path / "deploy/kubernetes.yaml").read_text() == "image: multigibbs:0.10.0\n"
    assert "-t multigibbs:0.10.0 ." in (tmp_path / "deploy/Dockerfile").read_text()


HARMS = {
    "names/fit is gone": lambda now: now["names"].remove("fit"),
    "FitResult/design is gone": lambda now: now["members"]["FitResult"].remove("design"),
    "InputError/ValueError is gone": lambda now: now["bases"]["InputError"].remove("ValueError"),
    "fit/tol is gone": lambda now: now["calls"]["fit"].pop("tol"),
    "fit/fdr/default was": lambda now: now["calls"]["fit"]["fdr"].update(default="0.05"),
    "fit/seed/default was": lambda now: now["calls"]["fit"]["seed"].update(default="required"),
    "Pattern/y/place was": lambda now: now["calls"]["Pattern"]["y"].update(place=2),
    "fit/z is new and required": lambda now: now["calls"]["fit"].update(z={"default": "required"}),
    "fit/--no-slope is gone": lambda now: now["commands"]["fit"].pop("--no-slope"),
}


@pytest.mark.parametrize("complaint", HARMS)
def test_the_guard_notices_each_kind_of_break(complaint):
    released = RELEASES["91b160f"]["surface"]
    now = copy.deepcopy(released)
    now["calls"]["fit"]["an_addition"] = {"default": "None"}
    HARMS[complaint](now)
    (found,) = surface.breaks(released, now)
    assert complaint in found
