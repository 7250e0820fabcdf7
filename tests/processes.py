"""Child processes for tests: started on loopback, and ended by their own ids."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Commands such as dask and multigibbs are those of the Python that runs the tests.
ENVIRONMENT = {
    **os.environ,
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running(*command, **environment):
    process = subprocess.Popen(list(map(str, command)), env={**ENVIRONMENT, **environment})
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def run(*command, check=True, cwd=None, **environment):
    """Run to the end, and return what was printed."""
    done = subprocess.run(
        list(map(str, command)),
        env={**ENVIRONMENT, **environment},
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=480,
    )
    assert (done.returncode == 0) == check, done.stdout + done.stderr
    return done.stdout + done.stderr


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
