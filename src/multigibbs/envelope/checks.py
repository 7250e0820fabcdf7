"""The choices of envelope tests, checked in one place before any work starts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from multigibbs.envelope.distances import Distances, make_distances
from multigibbs.envelope.lattice import Lattice
from multigibbs.envelope.nearby import window_core
from multigibbs.envelope.nulls import FITTED, NULLS, FittedNull, Null
from multigibbs.errors import InputError, number_between, whole_number
from multigibbs.geometry.interaction import pair_mask
from multigibbs.geometry.pattern import Pattern, pattern_identity
from multigibbs.geometry.window import Window
from multigibbs.runtime.digests import fingerprint
from multigibbs.schema.common import OK
from multigibbs.schema.envelope import FEW_POINTS, UNCHANGED
from multigibbs.simulation.trend import per_type

_FEWEST_POINTS = 3
_LEAST_CORE = 0.1


@dataclass(frozen=True)
class EnvelopeProblem:
    """Everything that decides the tests' answers."""

    pattern: Pattern
    distances: Distances
    spans: np.ndarray  # (intervals, 2) the first and one past the last place in r
    status: np.ndarray  # (fixed, simulated); "" for a pair that was not asked for
    bandwidths: np.ndarray  # (p,)
    fitted: FittedNull | None
    lattice: Lattice | None
    settings: dict[str, Any]  # as JSON takes them
    fdr: float  # apart from the settings, since changing it needs no new simulations
    stop_early: bool

    @property
    def wanted(self) -> np.ndarray:
        """Which (fixed, simulated) pairs are tested."""
        return np.asarray(self.status == OK)

    def identity(self) -> dict[str, Any]:
        """Describe the problem, for `Store.create`."""
        digests = {"r": fingerprint(self.distances.r), "pairs": fingerprint(self.status)}
        stopping = {"stop_early": True} if self.stop_early else {}  # older stores lack it
        return {**pattern_identity(self.pattern), **digests, **self.settings, **stopping}


def make_problem(
    pattern: Pattern,
    *,
    r: Any,
    null: str | FittedNull,
    bandwidth: Any,
    resolution: float | None,
    n_sim: int,
    statistic: str,
    ring_width: float | None,
    intervals: Any,
    pairs: Any,
    alpha: float,
    fdr: float,
    seed: int,
    stop_early: bool,
) -> EnvelopeProblem:
    """Check the arguments of `multigibbs.envelope_test`."""
    distances = make_distances(r, statistic, ring_width, pattern.window)
    fitted = null if isinstance(null, FittedNull) else None
    kind = FITTED if fitted else _check_null(null, pattern.window)
    bandwidths = _bandwidths(kind, bandwidth, pattern.type_names)
    if kind.moves_locally:
        _check_room_to_shift(pattern.window, bandwidths.max())
    spans = _spans(distances.r, intervals)
    status = _statuses(pattern, pairs, kind)
    settings: dict[str, Any] = {
        "null": kind.name,
        "bandwidth": (bandwidths if np.ptp(bandwidths) else bandwidths[0]).tolist() or None,
        "n_sim": whole_number(n_sim, "n_sim", 1),
        "statistic": statistic,
        "ring_width": None if ring_width is None else float(ring_width),
        "intervals": distances.r[spans - [0, 1]].tolist(),
        "alpha": number_between(alpha, "alpha", 0, 1),
        "seed": whole_number(seed, "seed"),
    }
    if fitted and stop_early:
        raise InputError(
            "A fitted model simulates every type at once, so stopping a pair early would save "
            "nothing. Leave out stop_early."
        )
    if fitted:
        settings |= {"sweeps": fitted.sweeps, "model": fitted.digest}
    lattice = None
    if resolution is not None:
        lattice = _lattice(kind, resolution, distances, bandwidths, settings["n_sim"])
        settings["resolution"] = lattice.step
    fdr = number_between(fdr, "fdr", 0, 1)
    nulls = (bandwidths, fitted, lattice)
    return EnvelopeProblem(
        pattern, distances, spans, status, *nulls, settings, fdr, bool(stop_early)
    )


def _lattice(
    null: Null, resolution: Any, distances: Distances, bandwidths: np.ndarray, n_sim: int
) -> Lattice:
    if not null.moves_locally:
        raise InputError(
            f"resolution rounds the local null's shifts, and the null here is {null.name!r}. Add "
            "null='local' (--null local), or leave resolution out."
        )
    step = number_between(resolution, "resolution", 0, np.inf)
    return Lattice.checked(step, distances.edges, bandwidths, n_sim)


def _check_null(name: Any, window: Window) -> Null:
    if not isinstance(name, str) or name not in NULLS:
        raise InputError(f"null={name!r} is unknown. Give a fit, or one of: {', '.join(NULLS)}.")
    if NULLS[name].wraps_whole_type and not window.is_rectangle:
        raise InputError(
            "A toroidal shift wraps round a rectangle, and this window is a polygon. Use "
            "null='local' or 'csr', or a rectangular part of the plot."
        )
    return NULLS[name]


def _bandwidths(null: Null, bandwidth: Any, names: tuple[str, ...]) -> np.ndarray:
    if not (null.estimates_intensity or null.moves_locally):
        return np.zeros(len(names))
    if bandwidth is None:
        raise InputError(
            f"The {null.name} null needs a bandwidth (--bandwidth): the distance beyond which "
            "structure counts as habitat, such as 30 m. Or choose null='csr'."
        )
    return per_type(bandwidth, names, "bandwidth")


def _check_room_to_shift(window: Window, bandwidth: float) -> None:
    share = window_core(window, bandwidth).area / window.area
    if share < _LEAST_CORE:
        raise InputError(
            f"Shifts within a bandwidth of {bandwidth:g} leave {share:.0%} of this window in view "
            f"throughout, and the local null needs {_LEAST_CORE:.0%}. Use a smaller bandwidth."
        )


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


def _statuses(pattern: Pattern, pairs: Any, null: Null) -> np.ndarray:
    """Return each (fixed, simulated) pair's status, or "" if it was not asked for."""
    few = np.minimum.outer(pattern.counts, pattern.counts) < _FEWEST_POINTS
    status = np.where(few, FEW_POINTS.format(_FEWEST_POINTS), OK).astype(object)
    if null.wraps_whole_type:
        np.fill_diagonal(status, UNCHANGED)
    if pairs is not None:
        asked = pair_mask(pairs, pattern.type_names)
        if not asked.any():
            raise InputError("pairs is empty. Name some pairs, or leave it out to test them all.")
        status[~asked] = ""
    return status
