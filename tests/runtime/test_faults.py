"""A worker, then the client, killed in mid-run on separate scheduler and worker processes."""

from contextlib import ExitStack

import pytest
import xarray as xr
from distributed import Client
from oracles import random_pattern
from processes import ROOT, free_port, running, wait_until

import multigibbs as mg
from multigibbs.cli.main import main

LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
FIT = ("fit", "--ranges", "2", "4")
# By the stage at which to strike: the records that mark finished work, and the command.
STAGES = {
    "block": FIT,
    "pass": FIT,
    "path": (*FIT, "--select", "cv-inverse", "--folds", "2", "2"),
    "type": ("envelope", "--rmax", "4", "--bandwidth", "40", "--n-sim", "19"),
}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("cluster"), free_port()
    address, workers = f"tcp://127.0.0.1:{port}", []
    random_pattern(0, [4000] * 10, (0, 700, 0, 700)).to_frame().to_csv(folder / "forest.csv")
    with ExitStack() as stack:
        stack.enter_context(running("dask", "scheduler", "--port", port, *LOOPBACK))
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))

        def two_workers():
            workers[:] = [worker for worker in workers if worker.poll() is None]
            flags = (
                "--no-nanny",
                "--nthreads",
                "1",
                "--preload",
                ROOT / "tests/runtime/gate_preload.py",
            )
            while len(workers) < 2:
                command = ("dask", "worker", address, *LOOPBACK, *flags)
                workers.append(stack.enter_context(running(*command, GATE_FOLDER=str(folder))))
            client.wait_for_workers(2, timeout=120)
            return workers

        yield folder, address, two_workers


@pytest.mark.parametrize("stage", STAGES)
def test_a_run_survives_a_killed_worker_and_resumes_after_a_killed_client(cluster, tmp_path, stage):
    folder, address, two_workers = cluster
    command = [STAGES[stage][0], str(folder / "forest.csv"), *STAGES[stage][1:]]
    command += ["--window", "0", "700", "0", "700", "--out"]
    with pytest.raises(SystemExit, match="0"):
        main([*command, str(tmp_path / "calm")])
    victim, survivor = two_workers()
    remote = [*command, str(tmp_path / "rough"), "--scheduler", address]
    for mark in folder.glob("held-*"):
        mark.unlink()

    (folder / "gate").write_text(f"{stage} 0")
    with running("multigibbs", *remote) as client:
        wait_until((folder / f"held-{victim.pid}-0").exists)
        victim.kill()
        victim.wait()
        # More than the survivor's own share of a pass, so it has to take over the victim's work.
        allowed = 25 if stage == "pass" else 3
        (folder / "gate").write_text(f"{stage} {allowed}")
        wait_until((folder / f"held-{survivor.pid}-{allowed}").exists)
        assert client.poll() is None
    records = tmp_path / "rough/run.zarr/records"
    finished = {
        path: path.stat().st_mtime_ns
        for prefix in ("block", "path", "type")
        for path in records.glob(f"*/{prefix}-*.record")
    }
    assert len(finished) >= 3
    (folder / "gate").unlink()

    with pytest.raises(SystemExit, match="0"):
        main(remote)
    calm, rough = (mg.open_result(tmp_path / name).dataset for name in ("calm", "rough"))
    xr.testing.assert_identical(rough, calm)
    assert {path: path.stat().st_mtime_ns for path in finished} == finished
