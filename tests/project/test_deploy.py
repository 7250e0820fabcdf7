import logging
import os
import re
import subprocess
import tomllib
from http.client import HTTPConnection

import pytest
import yaml
from dask.utils import parse_bytes
from distributed import Client
from distributed.cli import dask_worker
from distributed.worker_memory import parse_memory_limit
from oracles import SQUARE, paired_forest
from processes import ROOT, free_port, run, running, wait_until

SCRIPT = ROOT / "deploy/cluster.sh"


def test_the_plain_cluster_serves_only_clients_with_its_key(tmp_path):
    keys, others, port = tmp_path / "keys", tmp_path / "others", free_port()
    for folder in (keys, others):
        run(SCRIPT, "certificates", folder)
    address = f"tls://127.0.0.1:{port}"
    worker = (
        SCRIPT,
        "worker",
        keys,
        address,
        "--nworkers",
        "1",
        "--no-nanny",
        "--host",
        "127.0.0.1",
    )
    with (
        running(SCRIPT, "scheduler", keys, "127.0.0.1", port, DASHBOARD_PORT="0"),
        running(*worker),
    ):
        demo = ("multigibbs", "demo", "--scheduler", address)
        assert "ash - birch" in run(SCRIPT, "client", keys, *demo)
        assert "Cannot connect" in run(SCRIPT, "client", others, *demo, check=False)
        with pytest.raises(OSError, match=r"onnect|handshake"):
            Client(f"tcp://127.0.0.1:{port}", timeout=1, set_as_default=False)


def test_slurm_jobs_use_tls(tmp_path):
    script = run(
        "python", ROOT / "deploy/slurm.py", "--print-script", "--interface", "lo", cwd=tmp_path
    )
    assert "#SBATCH --cpus-per-task=4" in script
    assert "tls://127.0.0.1" in script
    assert script.index("multigibbs compile") < script.index("dask_worker")
    subprocess.run(["bash", "-n"], input=script[script.index("#!") :], text=True, check=True)


def test_containers_open_nothing_without_tls_or_a_token():
    services = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
    assert all(service["command"][0] == "cluster.sh" for service in services.values())
    assert [port for each in services.values() for port in each.get("ports", [])] == [
        "127.0.0.1:8888:8888"
    ]
    assert ":?" in services["jupyter"]["environment"]["JUPYTER_TOKEN"]
    parts = yaml.safe_load((ROOT / "deploy/kubernetes.yaml").read_text())["spec"]
    assert parts["scheduler"]["service"]["type"] == "ClusterIP"
    for role, part in parts.items():
        assert part["spec"]["containers"][0]["args"][:2] == ["cluster.sh", role]


def test_local_workers_start_where_a_scheduler_and_tls_are_configured(tmp_path):
    run(SCRIPT, "certificates", tmp_path)
    paired_forest().to_frame().to_csv(tmp_path / "forest.csv")
    command = ("multigibbs", "envelope", "forest.csv", "--window", *SQUARE, "--rmax", 4)
    command += ("--null", "csr", "--n-sim", 19, "--out", "out", "--workers", 1)
    nobody = f"tls://127.0.0.1:{free_port()}"
    printed = run(SCRIPT, "client", tmp_path, *command, cwd=tmp_path, DASK_SCHEDULER_ADDRESS=nobody)
    assert "Wrote envelope_tests.csv" in printed


def test_a_machine_compiles_and_then_starts_a_worker_for_each_core(tmp_path):
    run(SCRIPT, "certificates", tmp_path)
    for name in ("dask", "multigibbs"):
        (tmp_path / name).write_text(f'#!/bin/sh\necho {name} "$@"\n')
        (tmp_path / name).chmod(0o755)
    settings = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "OMP_NUM_THREADS": "1"}
    first, second = run(SCRIPT, "worker", tmp_path, "tls://127.0.0.1:1", **settings).splitlines()
    assert first == "multigibbs compile"
    flags = dask_worker.main.make_context("worker", second.split()[2:]).params
    assert int(flags["n_workers"]) == -1  # Dask's word for all the cores that it may use


def test_kubernetes_runs_the_image_that_the_dockerfile_builds():
    (tag,) = re.findall(r"docker build .* -t (\S+)", (ROOT / "deploy/Dockerfile").read_text())
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    parts = yaml.safe_load((ROOT / "deploy/kubernetes.yaml").read_text())["spec"]
    images = {part["spec"]["containers"][0]["image"] for part in parts.values()}
    assert images == {tag} == {f"multigibbs:{version}"}


def test_the_operator_finds_a_port_that_answers_and_shows_nothing(tmp_path):
    scheduler = yaml.safe_load((ROOT / "deploy/kubernetes.yaml").read_text())["spec"]["scheduler"]
    (container,) = scheduler["spec"]["containers"]
    targets = {each["name"]: each["targetPort"] for each in scheduler["service"]["ports"]}
    numbers = {each["name"]: each["containerPort"] for each in container["ports"]}
    assert {"name": "HEALTH_PORT", "value": str(numbers[targets["http-dashboard"]])} in container[
        "env"
    ]

    def status(method, path):
        connection = HTTPConnection("127.0.0.1", port)
        try:
            connection.request(method, path)
            return connection.getresponse().status
        except ConnectionError:
            return None
        finally:
            connection.close()

    port = free_port()
    run(SCRIPT, "certificates", tmp_path)
    with running(SCRIPT, "scheduler", tmp_path, "127.0.0.1", free_port(), HEALTH_PORT=str(port)):
        wait_until(lambda: status("GET", "/health") == 200)
        assert status("POST", "/api/v1/retire_workers") == 404
        for path in ("/status", "/info/main/workers.html", "/json/identity.json", "/metrics"):
            assert status("GET", path) == 404


def test_a_kubernetes_worker_may_use_its_pods_memory_on_any_node():
    parts = yaml.safe_load((ROOT / "deploy/kubernetes.yaml").read_text())["spec"]
    (container,) = parts["worker"]["spec"]["containers"]
    flags = dask_worker.main.make_context("worker", container["args"][3:]).params
    limit = parse_memory_limit(flags["memory_limit"], 1, total_cores=64, logger=logging.getLogger())
    assert limit == parse_bytes(container["resources"]["limits"]["memory"])
