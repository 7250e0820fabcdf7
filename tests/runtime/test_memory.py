"""What cannot fit in memory is refused before any work, and what can still runs."""

import resource
import sys
import tracemalloc

import distributed.system
import numpy as np
import psutil
import pytest

import multigibbs as mg
from multigibbs.geometry.rings import find_rings
from multigibbs.geometry.spacing import Spacing
from multigibbs.runtime.resources import PROCESS_BYTES, machine_memory, resources
from multigibbs.studies.memory import with_room_for_tables


@pytest.fixture
def leave(monkeypatch):
    """Let the machine have so many megabytes, beyond those of the process itself."""

    def set_limit(megabytes):
        monkeypatch.setattr(distributed.system, "MEMORY_LIMIT", PROCESS_BYTES + megabytes * 1e6)

    monkeypatch.setattr("multigibbs.runtime.resources._DOUBT_BYTES", 0)
    return set_limit


def tissue(points, piled=0, names="abc", seed=0):
    rng = np.random.default_rng(seed)
    side = 10 * points**0.5
    xy = rng.uniform(0, side, (points, 2))
    xy[:piled] = side / 2 + rng.random((piled, 2))
    return mg.Pattern(*xy.T, rng.choice(list(names), points), window=(0, side, 0, side))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these caps")
@pytest.mark.parametrize(("kind", "counted"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_a_cap_of_ulimit_bounds_the_memory(monkeypatch, kind, counted):
    def getrlimit(which):
        return (cap if which == getattr(resource, kind) else -1, -1)

    used = psutil.Process().memory_info()
    cap = getattr(used, counted) + 100_000_000
    monkeypatch.setattr(resource, "getrlimit", getrlimit)
    assert machine_memory() < used.rss + 150_000_000
    cap = 500_000_000
    assert resources().threads == 1
    with pytest.raises(mg.InputError, match=r"64 types, 3 ranges .* GB of memory"):
        mg.fit_mixing(tissue(3000, names=map(str, range(64))), ranges=(10, 15, 20))
    mg.fit_mixing(tissue(300), ranges=15)  # what takes next to nothing is never refused


@pytest.mark.parametrize("piled", [0, 2000])
def test_the_count_of_neighbours_misses_no_clump(piled):
    xy = tissue(20_000, piled).xy
    counted = Spacing(xy).pairs_by_place(15)[1].sum()
    assert counted == pytest.approx(find_rings(xy, np.array([15.0])).starts[-1], rel=0.15)


LISTING = {
    "mixing": lambda cells: mg.fit_mixing(cells, ranges=15),
    "simulation": lambda cells: mg.simulate_mixing(cells, ranges=15, beta={}, sweeps=1),
    "study": lambda cells: mg.fit_study(mg.Study({"even": tissue(200), "odd": cells}), ranges=15),
}


@pytest.mark.parametrize("analysis", LISTING)
def test_a_clump_is_refused_only_if_its_neighbours_cannot_be_held(leave, analysis):
    leave(10)
    where = " in odd" if analysis == "study" else ""
    for points in (5000, 70_000):  # one tile, and several
        with pytest.raises(mg.InputError, match=rf"within 15{where} passes .* limit of 1,000"):
            LISTING[analysis](tissue(points, piled=1500))
    leave(100)
    LISTING[analysis](tissue(5000, piled=1500))


def test_a_slide_needs_room_for_only_a_few_tiles(leave, monkeypatch):
    monkeypatch.setattr("multigibbs.mixing.tiles.TILE_POINTS", 5000)
    monkeypatch.setattr("dask.system.CPU_COUNT", 1)
    leave(1)  # and all its neighbours take nearly 2
    mg.fit_mixing(tissue(20_000), ranges=15)


def test_a_study_is_sized_before_its_first_pass(leave, tmp_path):
    rng = np.random.default_rng(0)
    names = [f"t{n}" for n in range(100)]
    patterns = {n: tissue(100, names=rng.choice(names, 8, False), seed=n) for n in range(40)}
    study = mg.Study(patterns)
    mg.fit_study(study, ranges=15, store=tmp_path / "fitted")
    tracemalloc.start()
    mg.fit_study(study, ranges=15, store=tmp_path / "fitted")
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()

    leave(megabytes / 3)
    with pytest.raises(mg.InputError, match=r"pairs of types in 40 units need .*--min-count"):
        mg.fit_study(study, ranges=15, store=tmp_path / "refused")
    assert not (tmp_path / "refused").exists()
    leave(megabytes * 0.8)
    with with_room_for_tables(), pytest.raises(mg.InputError, match="40 units need"):
        mg.fit_study(study, ranges=15)
    leave(megabytes)
    mg.fit_study(study, ranges=15, store=tmp_path / "fitted")
