"""Loaded by test workers, to hold them at a chosen stage for as long as a test needs.

The file "gate" holds "STAGE N": a worker passes that stage N times, then marks itself and waits.
"""

import os
import time
from collections import Counter
from pathlib import Path

from multigibbs.gibbs.design import stored
from multigibbs.runtime.store import Store

FOLDER = Path(os.environ["GATE_FOLDER"])
passed = Counter()


def pass_gate(name):
    while (FOLDER / "gate").exists():
        try:
            stage, allowed = (FOLDER / "gate").read_text().split()
        except (OSError, ValueError):
            continue
        if not name.startswith(stage):
            return
        if passed[stage] < int(allowed):
            passed[stage] += 1
            return
        (FOLDER / f"held-{os.getpid()}-{allowed}").touch()
        time.sleep(0.02)


def dask_setup(worker):
    write, load = Store.write, stored.Blocks.load
    Store.write = lambda self, name, arrays: pass_gate(name) or write(self, name, arrays)
    stored.Blocks.load = lambda self, number: pass_gate("pass") or load(self, number)
