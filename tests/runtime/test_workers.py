"""Workers that are different, late or gone, and clients that cannot be used."""

import asyncio
import shutil
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest
import xarray as xr
from distributed import Client
from oracles import paired_forest
from processes import free_port, running, wait_until

import multigibbs as mg
from multigibbs.runtime import cluster, tasks

LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
IN_PROCESS = {"processes": False, "n_workers": 0, "dashboard_address": "127.0.0.1:0"}
IN_PROCESS |= {"host": "127.0.0.1", "protocol": "tcp"}
TESTS = {"r": [2, 4], "null": "csr", "n_sim": 19}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Folders to put first on a process's path, by what it then has of the package."""
    folder = tmp_path_factory.mktemp("installed")
    copy = folder / "edited/multigibbs"
    shutil.copytree(Path(mg.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    with open(folder / "edited/multigibbs/runtime/seeds.py", "a") as file:
        file.write("CHANGED = True\n")
    (folder / "none").mkdir()
    (folder / "none/multigibbs.py").write_text("raise ModuleNotFoundError('No multigibbs')")
    (folder / "older/multigibbs/runtime").mkdir(parents=True)
    (folder / "older/multigibbs/__init__.py").touch()
    return folder


@pytest.fixture(scope="module")
def address(installed):
    """A scheduler that does not have the package."""
    port = free_port()
    with running(
        "dask", "scheduler", "--port", port, *LOOPBACK, PYTHONPATH=str(installed / "none")
    ):
        yield f"tcp://127.0.0.1:{port}"


@contextmanager
def worker(client, package=""):
    flags = ("--no-nanny", "--nthreads", "1", *LOOPBACK)
    with running("dask", "worker", client.scheduler.address, *flags, PYTHONPATH=str(package)):
        yield
    wait_until(lambda: not client.nthreads())


@pytest.mark.parametrize(
    ("package", "message"),
    [
        ("edited", r"worker tcp://.* runs multigibbs .*source.* this process runs"),
        ("older", r"worker tcp://.* cannot load multigibbs"),
        ("none", r"worker tcp://.* cannot load multigibbs.*Install the same version"),
    ],
)
def test_another_release_is_named_when_it_joins_late_or_is_there_first(
    address, installed, package, message
):
    with Client(address, timeout=120) as client, ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(mg.envelope_test, paired_forest(), **TESTS)
        with worker(client, installed / package):
            with pytest.raises(mg.MultigibbsError, match=message):
                waiting.result(120)
            with pytest.raises(mg.MultigibbsError, match=message):
                mg.fit(paired_forest(), ranges=3)


def test_a_run_says_that_its_workers_are_gone_and_goes_on_when_one_comes(
    address, monkeypatch, tmp_path
):
    def said():
        return sum("has no workers" in str(each.message) for each in heard)

    def held(folder=tmp_path):
        (folder / "begun").touch()
        while not (folder / "go on").exists():
            time.sleep(0.02)

    def analyse():
        tasks.run([tasks.task(held)])
        return mg.envelope_test(paired_forest(), **TESTS)

    monkeypatch.setattr(cluster, "_STALL_SECONDS", 0.2)
    expected = mg.envelope_test(paired_forest(), **TESTS).dataset
    with (
        warnings.catch_warnings(record=True) as heard,
        ThreadPoolExecutor(1) as pool,
        Client(address, timeout=120) as client,
    ):
        warnings.simplefilter("always", mg.MultigibbsWarning)
        with worker(client):
            client.wait_for_workers(1, timeout=120)
            waiting = pool.submit(analyse)
            wait_until((tmp_path / "begun").exists)
            assert not said()
        wait_until(said)
        (tmp_path / "go on").touch()
        with worker(client):
            xr.testing.assert_identical(waiting.result(120).dataset, expected)
    assert said() == 1


def test_a_client_that_is_closed_is_named():
    with ThreadPoolExecutor(1) as pool:
        with Client(**IN_PROCESS) as client:
            waiting = pool.submit(mg.envelope_test, paired_forest(), **TESTS)
            wait_until(lambda: client.cluster.scheduler.tasks)
        with pytest.raises(mg.MultigibbsError, match=r"client was closed.*new Client"):
            waiting.result(120)
    with client.as_current(), pytest.raises(mg.MultigibbsError, match=r"not running.*'closed'"):
        mg.fit(paired_forest(), ranges=3)


def test_a_client_whose_cluster_is_closed_is_named():
    with Client(**IN_PROCESS) as client:
        client.cluster.close()
        with pytest.raises(mg.MultigibbsError, match="new Client"):
            mg.fit(paired_forest(), ranges=3)


def test_an_asynchronous_client_is_named():
    async def fit():
        async with Client(asynchronous=True, **IN_PROCESS):
            mg.fit(paired_forest(), ranges=3)

    with pytest.raises(mg.MultigibbsError, match="without asynchronous=True"):
        asyncio.run(fit())
