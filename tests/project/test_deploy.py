import subprocess

import pytest
import yaml
from distributed import Client
from processes import ROOT, free_port, run, running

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
