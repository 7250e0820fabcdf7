"""The cache of compiled kernels is reused, and never changes an answer."""

import pickle

from oracles import paired_forest
from processes import run

import multigibbs as mg
from multigibbs.gibbs.design.stored import Design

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


LOSSES = """
import pickle, numpy
from multigibbs.gibbs.solver.gradient import block_gradient
with open("block", "rb") as file:
    block = pickle.load(file)
for coefficients in numpy.random.default_rng(0).normal(0, 0.3, (300, 4, 9)):
    print(block_gradient(block, coefficients, numpy.zeros(4), -1)[0].hex())
"""


def test_a_process_that_compiles_rounds_as_one_that_loads(tmp_path):
    result = mg.fit(paired_forest(), ranges=(3, 6), pairs=[])
    (tmp_path / "block").write_bytes(pickle.dumps(Design.open(result._store).blocks.read(0)))
    compiled, loaded = (
        run("python", "-c", LOSSES, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")).split()
        for _ in range(2)
    )
    assert len(set(compiled)) == 300
    assert compiled == loaded
