"""``multigibbs compile``."""

import time
import warnings
from collections.abc import Iterator
from typing import Any

import multigibbs as mg

_WINDOW = (0, 60, 0, 60)
_RANGES = (2, 4)


def compile() -> None:
    """Compile every kernel now, so that no run and no new worker has to wait for it."""
    start = time.monotonic()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mg.MultigibbsWarning)
        for done in exercise_kernels():
            print(f"Ready: {done}", flush=True)
    print(
        f"That took {time.monotonic() - start:.0f} s. Later runs on this machine load the result."
    )


def exercise_kernels() -> Iterator[str]:
    """Run a tiny case of everything, and name each part as it is done."""
    from multigibbs.envelope.nulls import NULLS

    model: dict[str, Any] = {"window": _WINDOW, "ranges": _RANGES, "sweeps": 3}
    model["beta"] = {("a", "b"): (0.8, 0.2)}
    forest = mg.simulate(counts={"a": 40, "b": 40}, **model)
    mg.simulate(intensity={"a": 0.01, "b": 0.01}, **model)
    yield "simulation"
    dummies = mg.simulate_poisson(window=_WINDOW, counts={"a": 60, "b": 60})
    common: dict[str, Any] = {"ranges": _RANGES, "dummies": dummies, "progress": False}
    for rule in ("fdr", "aic0.5", "spike-slab", "spike-slab-mcmc"):
        mg.fit(forest, select=rule, folds=(2, 1), tol=0.1, **common)
    mg.fit(forest, penalty="sparse-group", penalty_fraction=0.5, **common)
    yield "fits"
    for null in NULLS:
        mg.envelope_test(forest, r=_RANGES, null=null, bandwidth=10, n_sim=3, progress=False)
    local: dict[str, Any] = {"null": "local", "bandwidth": 10, "resolution": 1}
    mg.envelope_test(forest, r=_RANGES, n_sim=3, progress=False, **local)
    yield "envelope tests"
    mg.fit_mixing(forest, ranges=_RANGES, niches=2, progress=False).simulate(sweeps=1)
    yield "mixing"
    trees = dummies.to_frame()
    censuses = mg.read_censuses({2000: trees, 2005: trees.iloc[::2]}, window=_WINDOW)
    mg.fit_change(censuses, scale=0.5, progress=False)
    yield "change"
