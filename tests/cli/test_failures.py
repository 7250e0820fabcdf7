"""A command that meets a limit ends in one line, and one that was stopped can be finished."""

import csv
import errno
import json
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pytest
from distributed import Client, LocalCluster

import multigibbs as mg
from multigibbs.cli import scheduler_file
from multigibbs.cli.main import main
from multigibbs.display.files import csv_text
from multigibbs.runtime.files import Files
from multigibbs.runtime.store import Store

MIXING = "mixing cells.csv --quiet --out out --ranges"
STUDY = "study cells.csv --sample slide --quiet --out out --ranges"


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command on a small table, and return the lines of its errors."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 200, (2, 600))
    cells = pd.DataFrame({"x": x, "y": y, "type": rng.choice(list("abc"), 600)})
    cells.to_csv("cells.csv", index=False)

    def run(line, status=0):
        if line.startswith("study"):
            cells.assign(slide=np.arange(600) // 200).to_csv("cells.csv", index=False)
        with pytest.raises(SystemExit) as end:
            main(line.split())
        lines = capsys.readouterr().err.splitlines()
        assert end.value.code == status, lines
        return [each for each in lines if not each.startswith("Warning")]

    return run


def failing(error):
    def fail(*arguments, **more):
        raise error

    return fail


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        MemoryError("Allocation failed (probably too large).\nWhile compiling"),
        pyarrow.ArrowMemoryError("malloc of size 64 failed"),
        pyarrow.ArrowException("Unknown error: Failed to launch worker thread"),
        RuntimeError("can't start new thread"),
        OSError(errno.ENOMEM, "Cannot allocate memory"),
        ImportError("libblas.so: failed to map segment from shared object"),
    ],
    ids=repr,
)
@pytest.mark.parametrize("place", ["multigibbs.fit_mixing", "multigibbs.runtime.files.Files._put"])
def test_any_lack_of_memory_ends_in_one_line(cli, monkeypatch, error, place):
    monkeypatch.setattr(place, failing(error))
    (line,) = cli(f"{MIXING} 15", status=1)
    assert line.startswith("Error: Out of memory")
    assert "fewer points" in line


def test_a_refused_permission_ends_in_one_line_and_a_fault_does_not(cli, monkeypatch):
    denied = PermissionError(errno.EACCES, "Permission denied", "theirs/run")
    monkeypatch.setattr("multigibbs.fit_mixing", failing(denied))
    (line,) = cli(f"{MIXING} 15", status=1)
    assert line.startswith("Error: Cannot use theirs/run: Permission denied.")
    monkeypatch.setattr("multigibbs.fit_mixing", failing(RuntimeError("a fault")))
    with pytest.raises(RuntimeError, match="a fault"):
        cli(f"{MIXING} 15")


@pytest.mark.parametrize("flag", ["--overwrite", ""])
def test_a_stopped_overwrite_resumes_with_or_without_the_flag(cli, monkeypatch, flag):
    def put(self, path, parts):
        if path.endswith("second.record"):
            raise KeyboardInterrupt
        ordinary(self, path, parts)

    ordinary = Files.put
    cli(f"{MIXING} 12")
    with monkeypatch.context() as patch:
        patch.setattr(Files, "put", put)
        cli(f"{STUDY} 15 --overwrite", status=130)
    done = {path: path.stat().st_mtime_ns for path in Path("out").rglob("first.record")}
    assert len(done) == 3
    cli(f"{STUDY} 15 {flag}")
    assert {path: path.stat().st_mtime_ns for path in done} == done
    assert Path("out/interactions.csv").read_text() == csv_text(mg.open_result("out").to_frame())
    assert not Store.open("out/run.zarr").names("replaced-")


def test_an_overwrite_that_is_refused_gives_no_leave_to_replace_a_table(cli):
    cli(f"{MIXING} 12")
    Path("out/interactions.csv").write_text("my notes")
    cli(f"{MIXING} 9999 --overwrite", status=1)
    assert "was edited" in cli(f"{MIXING} 12", status=1)[0]


def test_a_line_break_in_a_name_stays_in_its_cell(tmp_path):
    names = ["a\r=1", 'b"\r\nc', "d\ne", "plain"]
    text = csv_text(pd.DataFrame({"a\rb": names, "n": range(4)}))
    assert text.endswith("\nplain,3\n")
    (tmp_path / "table.csv").write_bytes(text.encode())
    with open(tmp_path / "table.csv", newline="") as file:
        assert [row[0] for row in csv.reader(file)] == ["a\rb", *names]


def test_a_scheduler_file_serves_commands_and_python_even_if_it_comes_late(cli):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        content = json.dumps({"address": cluster.scheduler_address})
        threading.Timer(0.3, Path("dask.json").write_text, [content]).start()
        for flag in ("--scheduler", "--scheduler-file"):
            before = cluster.scheduler.n_tasks
            cli(f"{MIXING} 15 --overwrite {flag} dask.json")
            assert cluster.scheduler.n_tasks > before
        before = cluster.scheduler.n_tasks
        with Client(scheduler_file="dask.json"):
            mg.fit_mixing(mg.open_result("out").pattern, ranges=15)
        assert cluster.scheduler.n_tasks > before


@pytest.mark.parametrize(
    ("content", "words"),
    [(None, "missing"), ("", "empty"), ("x,y", "not a Dask"), ('{"address": 1}', "not a Dask")],
)
def test_a_bad_scheduler_file_is_named(cli, monkeypatch, content, words):
    monkeypatch.setattr(scheduler_file, "_STARTING_SECONDS", 0.1)
    if content is not None:
        Path("dask.json").write_text(content)
    (line,) = cli(f"{MIXING} 15 --scheduler-file dask.json", status=1)
    assert "dask.json" in line
    assert words in line
