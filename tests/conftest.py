import compileall
import gc
from multiprocessing import forkserver
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25)
settings.load_profile("seeded")


def pytest_configure(config):
    """Spare each child process from parsing the package, where Python itself keeps no bytecode."""
    if not hasattr(config, "workerinput"):  # once, not in each of xdist's workers
        compileall.compile_dir(config.rootpath / "src", quiet=2)


def pytest_collection_finish():
    """What has been imported stays, so the garbage collector need not search it again."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of real data, reference answers and awkward inputs, beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the folder ../shared, with data that cannot be redistributed, is absent")
    return folder


@pytest.fixture(scope="module")
def process_cluster():
    """Two worker processes on loopback. Use `with process_cluster.get_client():` to run there."""
    import dask
    from distributed import LocalCluster

    # Workers are forked from a bare process that has imported the package, once for all modules.
    forkserver.set_forkserver_preload(["distributed", "multigibbs"])
    forkserver.ensure_running()
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}),
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
    ):
        yield cluster


@pytest.fixture(scope="session")
def reference(shared):
    """Reads a table of other packages' answers."""
    return lambda name: pd.read_csv(shared / "reference" / name)
