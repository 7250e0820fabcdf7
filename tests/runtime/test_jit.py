"""Cached kernels are reused, but never after an upgrade has changed what they were made from."""

from processes import run

CALLEE = """
from typing import NamedTuple
from multigibbs.runtime.jit import kernel

class Box(NamedTuple):
    side: int

@kernel
def size(box):
    return box.side ** {power}
"""
CALLER = """
from {callee} import Box, size
from multigibbs.runtime.jit import kernel

@kernel
def twice(box):
    return 2 * size(box)
"""
PROGRAM = "from caller import *; print(twice(Box(3)), len(twice.stats.cache_hits))"


def test_the_cache_follows_changed_and_moved_modules(tmp_path):
    def answer_and_hits():
        return run("python", "-B", "-c", PROGRAM, cwd=tmp_path).split()

    (tmp_path / "old.py").write_text(CALLEE.format(power=2))
    (tmp_path / "caller.py").write_text(CALLER.format(callee="old"))
    assert answer_and_hits() == ["18", "0"]
    assert answer_and_hits() == ["18", "1"]
    (tmp_path / "old.py").write_text(CALLEE.format(power=3))
    assert answer_and_hits() == ["54", "0"]
    (tmp_path / "old.py").rename(tmp_path / "new.py")
    (tmp_path / "caller.py").write_text(CALLER.format(callee="new"))
    assert answer_and_hits() == ["54", "0"]
