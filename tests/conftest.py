from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25)
settings.load_profile("seeded")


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
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        yield cluster


@pytest.fixture(scope="session")
def reference(shared):
    """Reads a table of other packages' answers."""
    return lambda name: pd.read_csv(shared / "reference" / name)
