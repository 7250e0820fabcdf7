"""`envelope_test`: Monte Carlo tests of every ordered pair of types."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from dask.utils import format_bytes
from numpy.typing import ArrayLike

from multigibbs.envelope.distances import make_distances
from multigibbs.envelope.graph import FITTED, Job, run_tests
from multigibbs.envelope.nulls import NULLS
from multigibbs.envelope.ranks import P_VALUES
from multigibbs.errors import InputError, announce, number_between, whole_number
from multigibbs.geometry.interaction import pair_indices
from multigibbs.geometry.pattern import (
    Pattern,
    pattern_identity,
    pattern_to_dataset,
    require_pattern,
)
from multigibbs.gibbs.labels import OK
from multigibbs.results.envelope import EnvelopeResult
from multigibbs.results.fit import FitResult, fitted_model
from multigibbs.runtime.digests import fingerprint
from multigibbs.runtime.progress import say, showing_progress
from multigibbs.runtime.resources import PROCESS_BYTES, resources
from multigibbs.runtime.store import Location, Store
from multigibbs.simulation.gibbs import SWEEPS
from multigibbs.simulation.trend import per_type
from multigibbs.statistics.multiplicity import adjust_within_and_between

_FEWEST_POINTS = 3
TOO_FEW = f"not tested: a type has fewer than {_FEWEST_POINTS} points"
UNCHANGED = "not tested: a shift keeps a type's own structure"


def envelope_test(
    pattern: Pattern,
    *,
    r: ArrayLike,
    null: str | FitResult = "inhomogeneous",
    bandwidth: float | Mapping[str, float] | None = None,
    n_sim: int = 999,
    statistic: str = "L",
    ring_width: float | None = None,
    intervals: Sequence[tuple[float, float]] | None = None,
    pairs: Iterable[tuple[str, str]] | None = None,
    alpha: float = 0.05,
    fdr: float = 0.10,
    sweeps: int = SWEEPS,
    seed: int = 0,
    batch_size: int | None = None,
    store: Location | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> EnvelopeResult:
    """Test every ordered pair of types against simulations of a null model.

    The work runs on the current ``distributed.Client``, or on local threads without one.

    Parameters
    ----------
    pattern : Pattern
    r : array_like, shape (R,)
        Increasing distances, in the coordinates' unit. Even steps are several times faster.
    null : {"inhomogeneous", "csr", "toroidal", "labelling"} or FitResult
        How the simulated type is drawn: from its own smoothed intensity, uniformly, by a shift
        round a rectangle, or by shuffling all labels. A fit tests that model's goodness of fit.
    bandwidth : float or mapping of type to float
        For "inhomogeneous": the radius of the Epanechnikov kernel.
    n_sim : int
        Simulations per type. No p-value is below ``1 / (n_sim + 1)``.
    statistic : {"L", "pcf"}
    ring_width : float, optional
        As in `pair_correlation`.
    intervals : list of (float, float), optional
        Stretches of ``r`` to test separately, from the same simulations. By default all of it.
    pairs : list of (fixed, simulated), optional
        Test only these ordered pairs.
    alpha : float
        The level of each pair's global envelope.
    fdr : float
        The false discovery rate that q-values are held to in the summary.
    sweeps : int
        The length of each chain, when ``null`` is a fit.
    batch_size : int, optional
        Replicates per task. It never changes the result.
    seed, store, overwrite, progress
        As in `fit`.

    Returns
    -------
    EnvelopeResult
    """
    distances = make_distances(r, statistic, ring_width, require_pattern(pattern).window)
    name, bandwidths = _check_null(pattern, null, bandwidth)
    spans, status = _spans(distances.r, intervals), _statuses(pattern, pairs, name)
    settings: dict[str, Any] = {
        "null": name,
        "bandwidth": (bandwidths if np.ptp(bandwidths) else bandwidths[0]).tolist() or None,
        "n_sim": whole_number(n_sim, "n_sim", 1),
        "statistic": statistic,
        "ring_width": None if ring_width is None else float(ring_width),
        "intervals": distances.r[spans - [0, 1]].tolist(),
        "alpha": number_between(alpha, "alpha", 0, 1),
        "seed": whole_number(seed, "seed"),
    }
    fdr = number_between(fdr, "fdr", 0, 1)
    if batch_size is not None:
        whole_number(batch_size, "batch_size", 1)
    model = None
    if isinstance(null, FitResult):
        model = (fitted_model(null), whole_number(sweeps, "sweeps", 1))
        parts = (null.dataset[key] for key in ("beta", "effect", "range", "saturation"))
        settings |= {"sweeps": model[1], "model": fingerprint(*parts)}
    identity = {**pattern_identity(pattern), "r": fingerprint(distances.r), **settings}
    identity["pairs"] = fingerprint(status)
    with showing_progress(progress):
        _check_memory(status == OK, n_sim, len(distances.r))
        opened = Store.create(store, "envelope", identity, overwrite)
        job = Job(opened, distances, spans, name, int(n_sim), float(alpha), int(seed))
        found = run_tests(job, pattern, status == OK, bandwidths, model, batch_size)
    dataset = _label(pattern, job, status, found)
    notes = _warn_of_resolution(dataset, n_sim, alpha, fdr)
    dataset.attrs |= {
        "analysis": "envelope",
        "settings": json.dumps({**settings, "fdr": fdr}),
        "notes": json.dumps(notes),
    }
    if not opened.temporary:
        opened.write_dataset(dataset)
    return EnvelopeResult(dataset, opened)


def _check_null(pattern: Pattern, null: Any, bandwidth: Any) -> tuple[str, np.ndarray]:
    if isinstance(null, FitResult):
        if pattern_identity(null.pattern) != pattern_identity(pattern):
            raise InputError("The fit given as null was made on another pattern. Use fit.pattern.")
        null = FITTED
    elif not isinstance(null, str) or null not in NULLS:
        raise InputError(f"null={null!r} is unknown. Give a fit, or one of: {', '.join(NULLS)}.")
    if null == "toroidal" and not pattern.window.is_rectangle:
        raise InputError(
            "A toroidal shift wraps round a rectangle, and this window is a polygon. Use "
            "null='inhomogeneous' or 'csr', or a rectangular part of the plot."
        )
    if null != "inhomogeneous":
        return null, np.zeros(len(pattern.counts))
    if bandwidth is None:
        raise InputError(
            "The inhomogeneous null needs a bandwidth (--bandwidth): the distance beyond which "
            "structure counts as habitat, such as 30 m. Or choose null='csr'."
        )
    return null, per_type(bandwidth, pattern.type_names, "bandwidth")


def _spans(r: np.ndarray, intervals: Any) -> np.ndarray:
    """Return the first and one past the last place in ``r`` of each interval."""
    if intervals is None:
        return np.array([[0, len(r)]])
    try:
        low, high = np.array(intervals, dtype=np.float64).reshape(-1, 2).T
    except (TypeError, ValueError):
        raise InputError("intervals is a list of (from, to), such as [(0.5, 15)].") from None
    slack = 1e-9 * r[-1]
    spans = np.column_stack([np.searchsorted(r, low - slack), np.searchsorted(r, high + slack)])
    step = r[-1] - r[-2] if len(r) > 1 else 0
    if not len(spans) or not ((np.diff(spans)[:, 0] > 0) & (high < r[-1] + step + slack)).all():
        raise InputError(
            f"Each interval must hold some of r, which runs from {r[0]:g} to {r[-1]:g}, and not "
            "end beyond it. Extend r, or change the intervals."
        )
    return spans


def _statuses(pattern: Pattern, pairs: Any, null: str) -> np.ndarray:
    """Return each (fixed, simulated) pair's status, or "" if it was not asked for."""
    counts = pattern.counts
    status = np.where(np.minimum.outer(counts, counts) < _FEWEST_POINTS, TOO_FEW, OK).astype(object)
    if null == "toroidal":
        np.fill_diagonal(status, UNCHANGED)
    if pairs is not None:
        asked = np.zeros(status.shape, bool)
        for pair in pairs:
            asked[pair_indices(pair, pattern.type_names, "pairs")] = True
        if not asked.any():
            raise InputError("pairs is empty. Name some pairs, or leave it out to test them all.")
        status[~asked] = ""
    return status


def _check_memory(wanted: np.ndarray, n_sim: int, distances: int) -> None:
    pool = resources()
    need = (
        PROCESS_BYTES + pool.threads_per_process * 8 * wanted.sum(axis=0).max() * n_sim * distances
    )
    say(
        f"Testing {wanted.sum():,} ordered pairs; expect {format_bytes(need)} of memory per worker."
    )
    if need > pool.memory:
        raise InputError(
            f"A worker needs about {format_bytes(need)} to hold one type's curves and can use "
            f"{format_bytes(pool.memory)}. Use fewer simulations, distances or pairs, or workers "
            "with more memory or fewer threads."
        )


def _label(
    pattern: Pattern, job: Job, status: np.ndarray, found: dict[int, dict[str, np.ndarray]]
) -> xr.Dataset:
    fixed, simulated = np.nonzero(status != "")
    status, r, names = (
        status[fixed, simulated],
        job.distances.r,
        np.array(pattern.type_names, object),
    )
    arrays = {
        "p_values": np.full((len(fixed), len(job.spans), len(P_VALUES)), np.nan),
        "envelopes": np.full((len(fixed), len(job.spans), 2, len(r)), np.nan, np.float32),
        "means": np.full((len(fixed), len(r)), np.nan, np.float32),
        "observed": np.full((len(fixed), len(r)), np.nan, np.float32),
    }
    tested = status == OK
    for j, record in found.items():
        for key, array in arrays.items():
            array[tested & (simulated == j)] = record[key]
    variables = {
        name: (("interval", "pair"), values)
        for name, values in zip(P_VALUES, arrays["p_values"].T, strict=True)
    }
    for test in ("rank", "studentised"):
        p_values = variables[f"p_{test}"][1]
        q_values = np.array([adjust_within_and_between(p, fixed == simulated) for p in p_values])
        variables[f"q_{test}"] = (("interval", "pair"), q_values)
    lower, upper = arrays["envelopes"].transpose(2, 1, 0, 3)
    return (
        pattern_to_dataset(pattern)
        .assign(variables)
        .assign(
            status=("pair", status),
            observed=(("pair", "r"), arrays["observed"]),
            expected=(("pair", "r"), arrays["means"]),
            lower=(("interval", "pair", "r"), lower),
            upper=(("interval", "pair", "r"), upper),
        )
        .assign_coords(
            r=r,
            fixed=("pair", names[fixed]),
            simulated=("pair", names[simulated]),
            r_min=("interval", r[job.spans[:, 0]]),
            r_max=("interval", r[job.spans[:, 1] - 1]),
        )
    )


def _warn_of_resolution(dataset: xr.Dataset, n_sim: int, alpha: float, fdr: float) -> list[str]:
    notes: list[str] = []
    smallest = 1 / (n_sim + 1)
    if smallest > alpha:
        announce(
            f"With {n_sim} simulations no p-value can reach alpha = {alpha:g}. Use at least "
            f"{int(np.ceil(1 / alpha)) - 1}.",
            notes,
        )
    intra = (dataset["fixed"] == dataset["simulated"]).values[dataset["status"].values == OK]
    family = int(max(intra.sum(), (~intra).sum()))
    if smallest * family > fdr * (1 + 1e-9):
        announce(
            f"With {n_sim:,} simulations no p-value is below {smallest:.2g}, so among {family:,} "
            f"tests a q-value can reach {fdr:g} only if at least "
            f"{int(np.ceil(smallest * family / fdr - 1e-9)):,} pairs are significant together. A "
            f"lone pair needs {int(np.ceil(family / fdr - 1e-9)) - 1:,} simulations, or fewer "
            "pairs.",
            notes,
        )
    return notes
