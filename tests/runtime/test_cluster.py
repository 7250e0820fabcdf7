"""The same answers on worker processes, and what a cluster can get wrong."""

import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from distributed import Client
from oracles import entries, paired_forest, soil
from processes import wait_until
from threadpoolctl import threadpool_info, threadpool_limits

import multigibbs as mg
from multigibbs.gibbs.design import build, stored
from multigibbs.runtime import cluster, tasks


@pytest.mark.parametrize("rule", ["fdr", "cv-inverse", "spike-slab"])
def test_threads_and_processes_agree_exactly(process_cluster, monkeypatch, rule):
    monkeypatch.setattr(build, "_MOST_BLOCK_ROWS", 500)
    common = {"ranges": (3, 6), "covariates": soil(), "select": rule, "folds": (2, 2)}
    local = mg.fit(paired_forest(), **common)
    with Client(process_cluster) as client:
        spread = mg.fit(paired_forest(), **common)
        np.testing.assert_array_equal(entries(spread), entries(local))
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert spread.design().data.npartitions > 1
    assert all(done.values())
    xr.testing.assert_identical(spread.dataset, local.dataset)


def test_envelopes_agree_exactly(process_cluster):
    model = mg.fit(paired_forest(), ranges=3, saturation=1)
    for null in ("inhomogeneous", model):
        common = {"r": [2, 4, 6], "null": null, "bandwidth": 25, "n_sim": 19, "sweeps": 5}
        local = mg.envelope_test(paired_forest(), **common)
        with Client(process_cluster):
            spread = mg.envelope_test(paired_forest(), batch_size=4, **common)
        xr.testing.assert_identical(spread.dataset, local.dataset)
    common = {"r": [2, 4, 6], "null": "csr", "n_sim": 199, "stop_early": True}
    with Client(process_cluster):
        spread = mg.envelope_test(paired_forest(), batch_size=30, **common)
    xr.testing.assert_identical(spread.dataset, mg.envelope_test(paired_forest(), **common).dataset)


def test_each_block_stays_with_one_worker_until_the_fit_ends(process_cluster, monkeypatch):
    def held():
        return client.run(lambda: sorted(block for owner, block in stored._cache if owner == store))

    monkeypatch.setattr(build, "_MOST_BLOCK_ROWS", 500)
    store = mg.fit(paired_forest(), ranges=3, penalty_fraction=0.1)._store
    assert not [key for key in stored._cache if key[0] == store]
    with Client(process_cluster) as client:
        for _ in range(3):
            stored.Design.open(store).blocks.map_lanes(lambda blocks: len(list(blocks)))
        assert sorted(held().values()) == [[0, 2], [1, 3]]
        stored.forget(store)
        wait_until(lambda: not any(held().values()))


def test_a_design_that_cannot_be_kept_in_memory_is_read_again(monkeypatch):
    expected = mg.fit(paired_forest(), ranges=3)
    monkeypatch.setattr(stored, "cache_budget", lambda: 0)
    xr.testing.assert_identical(mg.fit(paired_forest(), ranges=3).dataset, expected.dataset)


def test_a_store_that_workers_cannot_see_is_named(process_cluster):
    with Client(process_cluster), pytest.raises(mg.StoreError, match="cannot see the store"):
        mg.fit(paired_forest(), ranges=3, store="memory://only-in-this-process")


def test_workers_that_dask_would_pause_are_refused(monkeypatch):
    monkeypatch.setattr(cluster, "_STALL_SECONDS", 0.2)
    options = {"processes": False, "protocol": "tcp", "n_workers": 1, "threads_per_worker": 1}
    options |= {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    # This process is the worker, so it is over a limit of 1 MB from the start.
    with Client(memory_limit="1MB", **options) as client:
        wait_until(lambda: client.cluster.workers[0].status.name == "paused", seconds=20)
        with pytest.raises(mg.InputError, match=r"can use 781\.25 kiB"):
            mg.fit(paired_forest(), ranges=3)
        with pytest.raises(mg.MultigibbsError, match=r"paused.*more memory"):
            tasks.run([tasks.task(abs, -1)])


def test_a_slow_task_is_not_taken_for_a_stall(process_cluster, monkeypatch):
    monkeypatch.setattr(cluster, "_STALL_SECONDS", 0.1)
    with Client(process_cluster):
        assert tasks.run([tasks.task(abs, -1), tasks.task(time.sleep, 0.6)]) == [1, None]


def test_describing_tasks_computes_nothing():
    calls = []
    graph = tasks.task(len, needs=[tasks.task(calls.append, n) for n in range(3)])
    assert calls == []
    assert tasks.run([graph]) == [3]


def test_blas_is_held_to_one_thread_whichever_thread_asks():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2):
        assert tasks.run([tasks.task(threads)]) == [{1}]
        with ThreadPoolExecutor(1) as pool:
            assert pool.submit(tasks.run, [tasks.task(threads)] * 3).result() == [{1}] * 3
        assert threads() == {2}


def test_tasks_on_threads_leave_the_warning_filters_alone(monkeypatch):
    # Two threads that swap them at once can leave later warnings unheard. numba does, under a lock.
    def enter(self):
        if threading.current_thread() is not threading.main_thread():
            callers.add(sys._getframe(1).f_globals["__name__"].partition(".")[0])
        return ordinary(self)

    callers, ordinary = set(), warnings.catch_warnings.__enter__
    monkeypatch.setattr(warnings.catch_warnings, "__enter__", enter)
    monkeypatch.setattr(build, "_BAND_ROWS", 1)
    mg.fit(paired_forest(), ranges=3, covariates=soil())
    mg.envelope_test(paired_forest(), r=[2], bandwidth=20, n_sim=9)
    assert callers <= {"numba"}
