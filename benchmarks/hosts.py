"""A scheduler and three workers as separate hosts, with TLS, an S3 store and 5 ms of delay.

The adults' fit and envelope tests must give the one-machine answer, bit for bit, also when a worker
is cut off midway. network.py says what it needs. The hosts share the installed software, and each
sees its own empty folder where the client keeps its files.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import commands
import measure
from network import Network, wait_for

WORKERS = ("worker1", "worker2", "worker3")
SCRIPT = measure.ROOT / "deploy/cluster.sh"
# By case: the records after which a worker is cut off, and how many of them.
MIDWAY = {"adults-fdr": ("null-", 1), "adults-envelope": ("type-", 10)}
SAME = """
import sys, xarray, multigibbs
xarray.testing.assert_identical(*(multigibbs.open_result(each).dataset for each in sys.argv[1:]))
"""


class Cluster:
    """The store, the scheduler and the workers, each started as a user would."""

    def __init__(self, network):
        self.network = network
        self.keys = network.folder / "keys"
        self.private = network.folder / "private"
        self.private.mkdir()
        subprocess.run([SCRIPT, "certificates", self.keys], check=True, capture_output=True)
        store, scheduler = network.addresses["store"], network.addresses["scheduler"]
        self.address = f"tls://{scheduler}:8786"
        os.environ.update(measure.S3_SETTINGS, AWS_ENDPOINT_URL=f"http://{store}:9000")
        self.start("store", sys.executable, "-m", "moto.server", "-H", store, "-p", 9000)
        self.start("scheduler", SCRIPT, "scheduler", self.keys, scheduler)
        self.workers = {host: self.start_worker(host) for host in WORKERS}
        wait_for(lambda: self.count("store", "Running on"), "the store")
        self.client(sys.executable, "-c", "import s3fs; s3fs.S3FileSystem().mkdir('plots')")
        wait_for(lambda: self.count("scheduler", "Register worker") == 3, "the workers")

    def start(self, host, *command):
        hide = 'mount -t tmpfs none "$0" && cd "$0" && TMPDIR="$0" exec "$@"'
        return self.network.start(host, f"{host}.log", "sh", "-c", hide, self.private, *command)

    def start_worker(self, host):
        flags = ("--nworkers", 1, "--memory-limit", "4GB", "--host", self.network.addresses[host])
        return self.start(host, SCRIPT, "worker", self.keys, self.address, *flags)

    def replace_worker(self, host):
        joined = self.count("scheduler", "Register worker")
        self.network.stop(self.workers[host])
        self.network.connect(host, True)
        self.workers[host] = self.start_worker(host)
        wait_for(lambda: self.count("scheduler", "Register worker") > joined, "a new worker")

    def client(self, *command, check=True):
        words = self.network.on("client", SCRIPT, "client", self.keys, *command)
        done = subprocess.run(words, capture_output=True, text=True, timeout=900)
        if check and done.returncode:
            raise SystemExit(done.stderr)
        return done.stdout + done.stderr

    def count(self, host, pattern):
        return len(re.findall(pattern, (self.network.folder / f"{host}.log").read_text()))


def analyse(cluster, bci, case, cut):
    """Run a case on the cluster, perhaps cutting a worker off, and compare it with one machine."""
    name = f"{case}-{cut or 'calm'}"
    network = cluster.network
    record, count = MIDWAY[case]
    command = [
        *commands.command(case, bci, cluster.private / name),
        "--store",
        f"s3://plots/{name}",
    ]
    lost = cluster.count("scheduler", "Remove worker")
    start = time.perf_counter()
    words = (SCRIPT, "client", cluster.keys, *command, "--scheduler", cluster.address)
    client = network.start("client", f"{name}.log", *words)
    if cut:
        written = rf"PUT /plots/{name}/records/\w+/{record}"
        wait_for(lambda: cluster.count("store", written) >= count, "the run's middle")
        network.connect(cut, False)
    if client.wait(900):
        raise SystemExit((network.folder / f"{name}.log").read_text())
    seconds, lost = time.perf_counter() - start, cluster.count("scheduler", "Remove worker") - lost
    if lost != bool(cut):
        raise SystemExit(f"{name}: the scheduler lost {lost} workers.")
    cluster.client(sys.executable, "-c", SAME, cluster.private / case, f"s3://plots/{name}")
    print(f"{case}, {f'{cut} cut off' if cut else 'calm'}: {seconds:.0f} s, the same", flush=True)
    if cut:
        cluster.replace_worker(cut)


def main():
    bci = measure.flags(__doc__).parse_args().bci.resolve()
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    hosts = ("client", "store", "scheduler", *WORKERS)
    with tempfile.TemporaryDirectory() as folder, Network(hosts, 5, folder) as network:
        cluster = Cluster(network)
        ping = cluster.client("ping", "-q", "-c", 10, "-i", 0.2, network.addresses["scheduler"])
        print("Round trip:", ping.strip().splitlines()[-1])
        on_disk = commands.command("adults-fdr", bci, cluster.private / "refused")
        refusal = cluster.client(*on_disk, "--scheduler", cluster.address, check=False)
        if "cannot see the store" not in refusal:
            raise SystemExit(f"The hosts were meant to share no folder: {refusal}")
        for case, cut in zip(MIDWAY, WORKERS, strict=False):
            seconds = measure.run_command(commands.command(case, bci, cluster.private / case))[0]
            print(f"{case} on one machine: {seconds:.0f} s", flush=True)
            analyse(cluster, bci, case, None)
            analyse(cluster, bci, case, cut)


if __name__ == "__main__":
    main()
