"""Child processes for tests: started on loopback, and ended by their own ids."""

import html
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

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


def seen_in_a_browser(result, probe, folder):
    """Open a result's report, and return what the JavaScript function body ``probe`` does."""
    names = ("chromium", "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    page = folder / "report.html"
    result.to_html(page)
    assert not re.search(r"https?://", page.read_text())
    leave = "(seen) => document.body.textContent = 'SEEN' + JSON.stringify(seen) + 'SEEN'"
    script = f"<script>ready.then(() => {{{probe}}}).catch(String).then({leave});</script></body>"
    page.write_text(page.read_text().replace("</body>", script))
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    flags = ["--headless", "--no-first-run", *(f"--disable-{name}" for name in quiet)]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    flags += [f"--user-data-dir={folder / 'profile'}", "--virtual-time-budget=30000", "--dump-dom"]
    return json.loads(html.unescape(run(browser, *flags, page.as_uri()).split("SEEN")[1]))
