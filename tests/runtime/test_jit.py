"""The cache of compiled kernels is reused, and never changes an answer."""

import pickle
import re

from oracles import paired_forest
from processes import ROOT, run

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
    gradient, sums = block_gradient(block, coefficients, numpy.zeros(4), -1, coefficients != 0)
    print((gradient.sum() + sums.sum()).hex())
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


AFTER_COMPILING = """
import gc, warnings, numba, shapely, matplotlib
matplotlib.use("Agg")
import multigibbs as mg
from multigibbs.cli.main import main
from multigibbs.mixing import tiles
from oracles import paired_forest, soil

def compiled():
    kernels = [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]
    ours = [each for each in kernels if each.py_func.__module__.startswith("multigibbs")]
    return {(each.py_func.__name__, types) for each in ours for types in each.signatures}

try:
    main(["compile"])
except SystemExit:
    before = compiled()
warnings.simplefilter("ignore")
disc = mg.simulate_poisson(window=shapely.Point(0, 0).buffer(50), counts={"a": 200, "b": 90})
fit = mg.fit(paired_forest(), ranges=3, covariates=soil(), negative_control=True)
fit.design().sum().compute(), fit.simulate(sweeps=1), mg.k_function(disc, r=[1, 5])
mg.plot.intensity(fit, "a")
mg.fit(disc, ranges={"intra": (2, 3), "inter": 4}, penalty="group-mcp", penalty_fraction=0.5)
mg.fit(paired_forest(), ranges=3, covariates=soil(), select="spike-slab")
mg.envelope_test(paired_forest(), r=[1, 3], null=fit, n_sim=3, sweeps=1)
mg.envelope_test(disc, r=[1, 3], statistic="pcf", bandwidth=20, n_sim=50, stop_early=True)
solid = mg.Pattern(disc.x, disc.y, disc.types, z=disc.x, columns={"v": disc.y})
mg.fit_mixing(solid, covariates=["v"], negative_control=True).simulate(sweeps=1)
mg.simulate_mixing(disc, ranges=3, beta={}, sweeps=1)
tiles.TILE_POINTS = 100
mg.fit_mixing(disc, ranges=5)
print("kernels:", len(before), "more:", compiled() - before)
"""


def test_nothing_is_left_to_compile_after_the_command():
    printed = run("python", "-c", AFTER_COMPILING, cwd=ROOT / "tests")
    assert re.search(r"kernels: \d\d more: set\(\)", printed), printed
