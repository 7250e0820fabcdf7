"""A study's patterns on workers and in stores, and those that cannot be fitted."""

import os
import re
import signal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cohorts import FACTS, fit, found, image, images, row_of, trial
from tissues import packed_cells

import multigibbs as mg
from multigibbs.mixing import tiles
from multigibbs.studies import mixing, running


@pytest.fixture(scope="module")
def usual():
    return fit(trial(), negative_control=2).dataset


@pytest.fixture
def fits(monkeypatch):
    """Lists the fits that are made. Put a number under "allowed" to interrupt the run there."""
    seen, ordinary = {"made": 0, "allowed": np.inf}, mixing._Once.__call__

    def counted(*arguments):
        if seen["made"] >= seen["allowed"]:
            raise KeyboardInterrupt
        seen["made"] += 1
        return ordinary(*arguments)

    monkeypatch.setattr(mixing._Once, "__call__", counted)
    return seen


def test_a_repeat_resumes_and_other_groups_refit_nothing(usual, fits, tmp_path):
    options = {"store": tmp_path / "run.zarr", "negative_control": 2}
    fits["allowed"] = 30
    with pytest.raises(KeyboardInterrupt):
        fit(trial(), **options)
    next(tmp_path.rglob("pattern-3/first.record")).write_bytes(b"cut short")
    fits["allowed"] = np.inf
    xr.testing.assert_identical(fit(trial(), **options).dataset, usual)
    assert fits["made"] == 2 * 24 + 1
    regrouped = fit(trial(arm=np.repeat(list("abababababab"), 2)), **options)
    assert fits["made"] == 2 * 24 + 1 and not found(regrouped.differences())
    opened = mg.open_result(options["store"])
    assert isinstance(opened, mg.StudyResult) and repr(opened) == repr(regrouped)
    pd.testing.assert_frame_equal(opened.by_unit(), regrouped.by_unit())
    pd.testing.assert_frame_equal(opened.differences(), regrouped.differences())
    opened.dataset.to_netcdf(tmp_path / "result.nc", engine="h5netcdf")


def test_a_store_refuses_other_patterns_and_overwriting_leaves_none_of_the_old(tmp_path):
    store, fewer = tmp_path / "run.zarr", trial(dict(list(images().items())[8:16]))
    fit(trial(), store=store)
    with pytest.raises(mg.StoreError, match="differs in patterns"):
        fit(fewer, store=store)
    xr.testing.assert_identical(fit(fewer, store=store, overwrite=True).dataset, fit(fewer).dataset)
    assert len(list(store.rglob("pattern-*"))) == 8


def test_batches_rounds_and_tiles_do_not_change_the_answer(usual, monkeypatch):
    for name, value in {"_TASKS_PER_THREAD": 1000, "_ROUND_POINTS": 2000, "_LIGHT": 0}.items():
        monkeypatch.setattr(running, name, value)
    xr.testing.assert_identical(fit(trial(), negative_control=2).dataset, usual)
    monkeypatch.setattr(running, "LARGE", 400)
    monkeypatch.setattr(tiles, "TILE_POINTS", 400)
    xr.testing.assert_allclose(fit(trial(), negative_control=2).dataset, usual, atol=1e-7)


@pytest.mark.parametrize(("patterns", "most_points"), [(1, 50), (20, 400), (300, 4000)])
@pytest.mark.parametrize("threads", [1, 2, 16])
def test_batches_share_the_patterns_evenly(patterns, most_points, threads):
    sizes = np.random.default_rng(patterns).integers(20, most_points, patterns).tolist()
    batches = list(running._in_shrinking_batches(list(range(patterns)), sizes, threads))
    assert sorted(n for batch in batches for n in batch) == list(range(patterns))
    loads = np.zeros(threads)
    for batch in batches:
        loads[loads.argmin()] += (points := sum(sizes[n] for n in batch))
        assert points <= running.LARGE
    assert loads.max() <= max(*sizes, loads.mean() + np.median(sizes))


def test_workers_change_no_bit_even_if_one_is_killed(usual, process_cluster, tmp_path):
    def die_once_in_a_fit(mark):
        from multigibbs.studies import mixing

        ordinary = mixing._Once.__call__

        def dying(*arguments):
            if not os.path.exists(mark):
                open(mark, "w").close()
                os.kill(os.getpid(), signal.SIGKILL)
            return ordinary(*arguments)

        mixing._Once.__call__ = dying

    with process_cluster.get_client() as client:
        client.run(die_once_in_a_fit, str(tmp_path / "killed"))
        xr.testing.assert_identical(fit(trial(), negative_control=2).dataset, usual)
    assert (tmp_path / "killed").exists()


def test_empty_and_small_patterns_are_reported_and_the_rest_go_on():
    odd = {"p00a": None, "p01a": packed_cells(side=4), "p02a": packed_cells(types=["T"])}
    with pytest.warns(mg.MultigibbsWarning, match="left out"):
        result = fit(trial(images() | odd))
    rest = fit(trial({name: each for name, each in images().items() if name not in odd}))
    by_unit = [each.by_unit().sort_values(["unit", "type_a", "type_b"]) for each in (result, rest)]
    pd.testing.assert_frame_equal(*by_unit)
    for text in ("p00a is empty", "p01a has only", "p02a has only one type", "3 pattern(s) were"):
        assert text in " ".join([*result.notes, repr(result)])
    with pytest.raises(mg.InputError, match="No pattern is left"):
        fit(trial(odd))


def test_a_covariate_takes_away_a_shared_region():
    def zoned(seed):
        table, rng = packed_cells(side=24, seed=seed).to_frame(), np.random.default_rng(seed)
        moved = (table["region"] == "left") & (rng.random(len(table)) < 0.5)
        table.loc[moved, "type"] = rng.choice(["B", "T"], moved.sum())
        return table.assign(image=seed)

    study = mg.read_study(pd.concat(map(zoned, range(10))), keep=["region"])
    assert ("B", "T", "attraction") in found(fit(study).to_frame())
    result = fit(study, covariates=["region"])
    assert not found(result.to_frame()) and result.settings["covariates"] == ["region"]


@pytest.mark.parametrize("types", [["B", "T"], [f"t{n}" for n in range(150)]])
def test_very_few_or_very_rare_types_find_nothing(types):
    patterns = {n: packed_cells(side=8, types=types, seed=n) for n in range(6)}
    result = fit(mg.Study(patterns, unit=range(6), group=list("aaabbb")), negative_control=1)
    assert not result.to_frame()["selected"].any() and not result.differences()["selected"].any()
    assert result.notes or "could be tested" in repr(result)


def test_a_pattern_in_other_units_of_length_is_pointed_out():
    wide = image(99)
    patterns = images() | {FACTS.index[5]: mg.Pattern(wide.x * 100, wide.y * 100, wide.types)}
    with pytest.warns(mg.MultigibbsWarning, match="In p02b, most points have no neighbour"):
        assert row_of(fit(trial(patterns)).differences())["selected"]


def test_ranges_that_span_a_pattern_are_not_read_as_repulsion():
    with pytest.raises(mg.InputError, match="No pattern is left: p00a has most points within 500"):
        fit(trial(), ranges=500)
    with pytest.raises(mg.InputError, match="Nearly every point is within 500"):
        mg.fit_mixing(image(0), ranges=500)
    with pytest.warns(mg.MultigibbsWarning, match="A point has 2.% of a typical pattern"):
        fit(trial(), ranges=80)


def test_the_cure_for_too_many_types_works():
    types = [f"t{n}" for n in range(70)]
    table = pd.concat(
        packed_cells(types=types, seed=n).to_frame().assign(image=n) for n in range(3)
    )
    with pytest.raises(mg.InputError, match="limit is 64") as error:
        fit(mg.read_study(table))
    least = int(re.search(r"min_count=(\d+)", str(error.value))[1])
    assert 60 < len(mg.read_study(table, min_count=least, pool_rare="other").type_names) <= 64
