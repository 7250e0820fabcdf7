"""What the speed benchmarks share: BCI's files, and timing with peak memory."""

import argparse
import contextlib
import socket
import subprocess
import time
import warnings
from pathlib import Path
from unittest import mock

import psutil

import multigibbs as mg
from multigibbs.runtime import tasks

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "91b160f"
# For a local S3 server, with nothing looked up elsewhere.
S3_SETTINGS = {
    "AWS_ACCESS_KEY_ID": "testing",
    "AWS_SECRET_ACCESS_KEY": "testing",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}
PLOT = (0, 1000, 0, 500)
RANGES = (7, 15, 30)
FILES = {"adults": "adults_2005.csv", "census": "census_1982.csv.gz"}
MAPS = ("soil_20m.csv", "elevation_5m.csv")
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def flags(description):
    warnings.simplefilter("ignore", mg.MultigibbsWarning)
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "bci", type=Path, help=f"a folder with {', '.join([*FILES.values(), *MAPS])}"
    )
    return parser


def forest(folder, name="adults"):
    return mg.read_pattern(folder / FILES[name], window=PLOT)


def components(folder):
    return mg.read_maps([folder / name for name in MAPS], window=PLOT, pca=6)


def timed(function, *arguments, **keywords):
    """Return the seconds that a call takes, and its result."""
    start = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - start, result


def run_command(command):
    """Return a command's seconds, and the peak resident bytes of it and its children together."""
    start = time.perf_counter()
    peak = 0
    process = psutil.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.05 if time.perf_counter() - start > 3 else 0.01)
    if process.returncode:
        raise SystemExit(process.stderr.read().decode())
    return time.perf_counter() - start, peak


@contextlib.contextmanager
def time_in_tasks():
    """Yield a list that gains the seconds of each round of tasks on a cluster."""
    rounds = []
    ordinary = tasks._run_on_cluster

    def timed_round(*arguments):
        seconds, results = timed(ordinary, *arguments)
        rounds.append(seconds)
        return results

    with mock.patch.object(tasks, "_run_on_cluster", timed_round):
        yield rounds


def sources_of(commit, folder):
    """Unpack a commit's package, and return the folder to put on PYTHONPATH."""
    archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return Path(folder, "src")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
