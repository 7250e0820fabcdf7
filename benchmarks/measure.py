"""What the speed benchmarks share: BCI's files, and timing with peak memory."""

import argparse
import contextlib
import subprocess
import time
import warnings
from pathlib import Path

import psutil

import multigibbs as mg

PLOT, RANGES = (0, 1000, 0, 500), (7, 15, 30)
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
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(process.stderr.read().decode())
    return time.perf_counter() - start, peak
