"""The rows of the logistic regression: data, dummies, and their fixed order."""

from dataclasses import dataclass

import numpy as np
import shapely
import xarray as xr

from multigibbs.errors import InputError, announce, some_of
from multigibbs.geometry.maps import sample_maps
from multigibbs.geometry.pattern import Pattern
from multigibbs.geometry.window import Window
from multigibbs.gibbs.design.folds import Folds
from multigibbs.runtime.seeds import stream

# A probe is never fitted. It only helps to integrate over a fold's core.
DUMMY, DATA, PROBE = 0, 1, 2
_DUMMIES_PER_POINT, _FEWEST_DUMMIES = 4, 500
_FEWEST_IN_CORE = 5


@dataclass(frozen=True)
class Rows:
    """All N rows, sorted by type and then by place. The order owes nothing to the tiles."""

    xy: np.ndarray  # (N, 2) local coordinates
    type: np.ndarray  # (N,)
    role: np.ndarray  # (N,) DUMMY, DATA or PROBE
    point: np.ndarray  # (N,) the pattern's point that a data row is, else -1
    fold: np.ndarray  # (N,)
    core: np.ndarray  # (N,) inside its fold's core
    covariates: np.ndarray  # (q, N) float32, the intercept first
    dummy_intensity: np.ndarray  # (p,)
    core_areas: np.ndarray  # (folds,)
    data_in_border: int
    data_in_gaps: int
    dummies_in_gaps: int


def dummy_counts(counts: np.ndarray) -> np.ndarray:
    """Return the least number of dummies for types of ``counts`` points."""
    return np.maximum(_DUMMIES_PER_POINT * counts, _FEWEST_DUMMIES)


def stratified(window: Window, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw one uniform local point in each cell of a grid, at least ``count`` in the window."""
    size = np.array([window.width, window.height])
    cells = count * size.prod() / window.area
    while True:
        across = int(np.clip(round(np.sqrt(cells * size[0] / size[1])), 1, np.ceil(cells)))
        shape = (across, int(np.ceil(cells / across - 1e-9)))
        corners = np.indices(shape).reshape(2, -1).T
        xy = (corners + rng.random(corners.shape)) * (size / shape)
        xy = xy[window.contains(xy)]
        if len(xy) >= count:
            return xy
        cells *= 1.03


def check_border(pattern: Pattern, border: float) -> np.ndarray:
    """Tell which points lie beyond the border, and refuse a border that leaves none."""
    kept = pattern.window.beyond_border(pattern.xy, border)
    if not kept.any():
        raise InputError(
            f"A border of {border:g} leaves no rows: no point is further than that from the edge "
            f"of the window ({pattern.window}). Use shorter ranges, in the coordinates' unit, or a "
            "smaller border."
        )
    return kept


def make_rows(
    pattern: Pattern,
    dummies: Pattern | None,
    maps: xr.Dataset | None,
    border: float,
    folds: Folds | None,
    seed: int,
    notes: list[str],
) -> Rows:
    """Lay out the rows that lie beyond the border and have covariate values."""
    window, p = pattern.window, len(pattern.type_names)
    data_kept = check_border(pattern, border)
    dummy_xy, dummy_type = _dummies(pattern, dummies, seed)
    intensity = np.bincount(dummy_type, minlength=p) / window.area
    dummy_kept = window.beyond_border(dummy_xy, border)
    xy = np.concatenate([pattern.xy[data_kept], dummy_xy[dummy_kept]])
    types = np.concatenate([pattern.codes[data_kept], dummy_type[dummy_kept]])
    point = np.concatenate([np.flatnonzero(data_kept), np.full(dummy_kept.sum(), -1)])
    role = np.where(point >= 0, DATA, DUMMY).astype(np.uint8)
    if folds is not None:
        probe_xy, probe_type = _probes(folds, xy[point < 0], types[point < 0], p, seed)
        xy, types = np.concatenate([xy, probe_xy]), np.concatenate([types, probe_type])
        point = np.concatenate([point, np.full(len(probe_xy), -1)])
        role = np.concatenate([role, np.full(len(probe_xy), PROBE, np.uint8)])

    covariates = np.ones((1 + (0 if maps is None else len(maps)), len(xy)), np.float32)
    if maps is not None:
        covariates[1:] = sample_maps(maps, xy + window.origin)
    mapped = np.isfinite(covariates.sum(axis=0))
    fold, core, core_areas = np.zeros(len(xy), np.int64), np.zeros(len(xy), bool), np.zeros(0)
    if folds is not None:
        fold, core = folds.locate(xy)
        core_areas = shapely.area(folds.cores())
        sampled = np.bincount(fold, core & (role != DATA), len(core_areas))
        core_areas *= np.bincount(fold, core & (role != DATA) & mapped, len(core_areas))
        core_areas /= np.maximum(sampled, 1)
    dummies_in_gaps, data_in_gaps = np.bincount(role[~mapped], minlength=3)[:2].tolist()
    _report_gaps(data_in_gaps, dummies_in_gaps, int(data_kept.sum()), notes)
    _require_dummies(pattern, types[mapped], role[mapped])

    strip = np.floor(xy[:, 0] * (32 / window.width))
    order = np.lexsort((xy[:, 0], xy[:, 1], strip, types))
    order = order[mapped[order]]
    return Rows(
        xy=xy[order],
        type=types[order].astype(np.int32),
        role=role[order],
        point=point[order],
        fold=fold[order].astype(np.int16),
        core=core[order],
        covariates=np.ascontiguousarray(covariates[:, order]),
        dummy_intensity=intensity,
        core_areas=core_areas,
        data_in_border=int((~data_kept).sum()),
        data_in_gaps=data_in_gaps,
        dummies_in_gaps=dummies_in_gaps,
    )


def _dummies(pattern: Pattern, given: Pattern | None, seed: int) -> tuple[np.ndarray, np.ndarray]:
    if given is None:
        drawn = [
            stratified(pattern.window, count, stream(seed, "dummies", code))
            for code, count in enumerate(dummy_counts(pattern.counts))
        ]
        return np.concatenate(drawn), np.repeat(np.arange(len(drawn)), list(map(len, drawn)))
    if given.type_names != pattern.type_names:
        odd = sorted(set(given.type_names) ^ set(pattern.type_names))
        raise InputError(f"dummies and the pattern must have the same types; see {some_of(odd)}.")
    if not given.window.polygon.equals(pattern.window.polygon):
        raise InputError("dummies must have the pattern's window: give both the same window=.")
    return given.xy, given.codes


def _probes(
    folds: Folds, xy: np.ndarray, types: np.ndarray, p: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Add points where a core holds too few of a type's dummies to integrate by."""
    cores = folds.cores()
    fold, in_core = folds.locate(xy)
    present = np.bincount((fold * p + types)[in_core], minlength=len(cores) * p).reshape(-1, p)
    places, codes = [np.empty((0, 2))], [np.empty(0, np.int64)]
    for number, core in enumerate(cores):
        lacking = np.repeat(np.arange(p), np.maximum(_FEWEST_IN_CORE - present[number], 0))
        if len(lacking) and core.area > 0:
            parts = [part for part in shapely.get_parts(core) if part.area > 0]
            region = Window(shapely.MultiPolygon(parts))
            drawn = region.uniform(len(lacking), stream(seed, "probes", number))
            places.append(drawn + region.origin)
            codes.append(lacking)
    return np.concatenate(places), np.concatenate(codes)


def _report_gaps(data: int, dummies: int, data_rows: int, notes: list[str]) -> None:
    cure = "Extend the maps, or fill them with read_maps(fill_gaps=True) (--fill-gaps)."
    if data == data_rows:
        raise InputError(f"The maps have no values at any point beyond the border. {cure}")
    if data or dummies:
        announce(
            f"{data:,} data rows and {dummies:,} dummy rows lie in gaps of the maps and were "
            f"dropped; the points still count as neighbours. {cure}",
            notes,
        )


def _require_dummies(pattern: Pattern, types: np.ndarray, role: np.ndarray) -> None:
    bare = np.setdiff1d(types[role == DATA], np.unique(types[role == DUMMY]))
    if len(bare):
        raise InputError(
            f"No dummy of {some_of(pattern.type_names[i] for i in bare)} lies beyond the border. "
            "Use shorter ranges, a smaller border, or more dummies."
        )
