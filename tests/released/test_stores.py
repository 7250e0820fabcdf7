"""Stores of every released format open whole, and resume.

Each archive holds runs on a simulated forest, and the tables that its release wrote.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import SQUARE, brute_design, entries, soil

import multigibbs as mg

ARCHIVES = sorted(Path(__file__).with_name("stores").glob("*.zip"))
DUMMIES = mg.simulate_poisson(window=SQUARE, counts={"a": 150, "b": 150}, seed=1)
FIT = {"ranges": (3, 6), "dummies": DUMMIES}
# By run: its call, and the records that it would lack had it been interrupted.
RUNS = {
    "fdr": (
        mg.fit,
        {**FIT, "covariates": soil(), "negative_control": True},
        ("scores", "refit-", "control-"),
    ),
    "folded": (
        mg.fit,
        {**FIT, "select": "cv-inverse", "folds": (2, 1)},
        ("path-all-30", "path-1-20", "path-1-30"),
    ),
    "envelope": (mg.envelope_test, {"r": [2, 4, 6], "bandwidth": 30, "n_sim": 19}, ("type-1",)),
}


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.stem)
def folder(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path)
    return tmp_path


def records_of(store):
    """Return the file that marks each record as finished, in either format."""
    first = {mark.parent.name: mark for mark in store.glob("records/*/zarr.json")}
    return first | {mark.stem: mark for mark in store.glob("records/*/*.record")}


def test_a_released_store_opens_whole(folder):
    for name in RUNS:
        result = mg.open_result(folder / f"{name}.zarr")
        result.to_csv(folder / "now.csv")
        now, then = (pd.read_csv(folder / f"{each}.csv", dtype=str) for each in ("now", name))
        assert now.iloc[:, : then.shape[1]].equals(then)  # columns may be added, at the end
        result.to_html(folder / "report.html")
        result.dataset.to_netcdf(folder / "result.nc")
        assert all("description" in each.attrs for each in result.dataset.variables.values())
    fitted = mg.open_result(folder / "fdr.zarr")
    assert fitted.axes().index.tolist() == ["a", "b"]
    ranges, caps = np.broadcast_to([3.0, 6.0], (2, 2, 2)), fitted.dataset["saturation"].values
    np.testing.assert_array_equal(
        entries(fitted), brute_design(fitted.pattern, fitted.design(), ranges, caps)
    )


@pytest.mark.parametrize("name", RUNS)
def test_an_interrupted_released_store_resumes(folder, name):
    (analyse, settings, unfinished), store = RUNS[name], folder / f"{name}.zarr"
    pattern = mg.open_result(store).pattern
    shutil.rmtree(store / "result")
    finished = {}
    for record, mark in records_of(store).items():
        if record.startswith((*unfinished, "result-")):
            shutil.rmtree(mark.parent) if mark.name == "zarr.json" else mark.unlink()
        elif record != "design":  # a summary, which every run writes
            finished[mark] = mark.stat().st_mtime_ns
    with pytest.raises(mg.StoreError, match="has not finished"):
        mg.open_result(store)

    analyse(pattern, store=store, **settings)
    mg.open_result(store).to_csv(folder / "now.csv")
    expected = pd.read_csv(folder / f"{name}.csv")
    found = pd.read_csv(folder / "now.csv")[expected.columns]
    pd.testing.assert_frame_equal(found, expected, rtol=1e-4, atol=1e-12)
    assert finished
    assert {mark: mark.stat().st_mtime_ns for mark in finished} == finished
    assert all(records_of(store)[name] in finished for name in records_of(store) if "block" in name)


@pytest.mark.parametrize("name", RUNS)
def test_overwriting_a_released_store_leaves_nothing_of_it_but_the_users_files(folder, name):
    store, pattern = folder / f"{name}.zarr", mg.open_result(folder / f"{name}.zarr").pattern
    (store / "records/notes.txt").write_text("mine")
    for place in (store, folder / "fresh.zarr"):
        mg.envelope_test(pattern, r=[2], null="csr", n_sim=19, store=place, overwrite=True)
    left, fresh = (
        sorted(path.name for path in place.rglob("*") if path.is_file())
        for place in (store, folder / "fresh.zarr")
    )
    assert left == sorted([*fresh, "notes.txt"])
