"""The rows of the logistic regression: data, dummies, and their fixed order."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
import xarray as xr

from multigibbs.errors import InputError, announce, some_of
from multigibbs.geometry.maps import sample_maps
from multigibbs.geometry.pattern import Pattern
from multigibbs.geometry.window import Window
from multigibbs.gibbs.design.dummies import draw_probes, make_dummies
from multigibbs.gibbs.design.folds import Folds

# A probe is never fitted. It only helps to integrate over a fold's core.
DUMMY, DATA, PROBE = 0, 1, 2
_STRIPS = 32  # across the window. Stores hold rows in this order, so it cannot change.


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
    dummy_xy, dummy_type = make_dummies(pattern, dummies, seed)
    sites = _sites_beyond_border(pattern, data_kept, dummy_xy, dummy_type, border)
    if folds is not None:
        sites = _with_probes(sites, folds, p, seed)

    covariates = _covariates_at(sites.xy + window.origin, maps)
    mapped = np.isfinite(covariates.sum(axis=0))
    dummies_in_gaps, data_in_gaps = np.bincount(sites.role[~mapped], minlength=3)[:2].tolist()
    _report_gaps(data_in_gaps, dummies_in_gaps, int(data_kept.sum()), notes)
    _require_dummies(pattern, sites.type[mapped], sites.role[mapped])

    fold, core, core_areas = _place_in_folds(sites, folds, mapped)
    order = _by_type_and_place(sites, window)
    order = order[mapped[order]]
    return Rows(
        xy=sites.xy[order],
        type=sites.type[order].astype(np.int32),
        role=sites.role[order],
        point=sites.point[order],
        fold=fold[order].astype(np.int16),
        core=core[order],
        covariates=np.ascontiguousarray(covariates[:, order]),
        dummy_intensity=np.bincount(dummy_type, minlength=p) / window.area,
        core_areas=core_areas,
        data_in_border=int((~data_kept).sum()),
        data_in_gaps=data_in_gaps,
        dummies_in_gaps=dummies_in_gaps,
    )


class _Sites(NamedTuple):
    """Rows before they are sorted, and before those in gaps of the maps are dropped."""

    xy: np.ndarray
    type: np.ndarray
    role: np.ndarray
    point: np.ndarray

    def extended(self, xy: np.ndarray, types: np.ndarray, role: int) -> "_Sites":
        """Return these sites, then others that are not points of the pattern."""
        added = (xy, types, np.full(len(xy), role, np.uint8), np.full(len(xy), -1))
        return _Sites(*map(np.concatenate, zip(self, added, strict=True)))


def _sites_beyond_border(
    pattern: Pattern,
    data_kept: np.ndarray,
    dummy_xy: np.ndarray,
    dummy_type: np.ndarray,
    border: float,
) -> _Sites:
    point = np.flatnonzero(data_kept)
    data = _Sites(
        pattern.xy[point], pattern.codes[point], np.full(len(point), DATA, np.uint8), point
    )
    kept = pattern.window.beyond_border(dummy_xy, border)
    return data.extended(dummy_xy[kept], dummy_type[kept], DUMMY)


def _with_probes(sites: _Sites, folds: Folds, p: int, seed: int) -> _Sites:
    is_dummy = sites.role == DUMMY
    return sites.extended(
        *draw_probes(folds, sites.xy[is_dummy], sites.type[is_dummy], p, seed), PROBE
    )


def _covariates_at(xy: np.ndarray, maps: xr.Dataset | None) -> np.ndarray:
    """Return the intercept and the maps' values at the user's coordinates; NaN in gaps."""
    covariates = np.ones((1 + (0 if maps is None else len(maps)), len(xy)), np.float32)
    if maps is not None:
        covariates[1:] = sample_maps(maps, xy)
    return covariates


def _place_in_folds(
    sites: _Sites, folds: Folds | None, mapped: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each site's fold, whether it is in the core, and the area of each core with maps."""
    if folds is None:
        return np.zeros(len(mapped), np.int64), np.zeros(len(mapped), bool), np.zeros(0)
    (fold, core), areas = folds.locate(sites.xy), shapely.area(folds.cores())
    samples = core & (sites.role != DATA)
    drawn, on_maps = (np.bincount(fold, each, len(areas)) for each in (samples, samples & mapped))
    return fold, core, areas * on_maps / np.maximum(drawn, 1)


def _by_type_and_place(sites: _Sites, window: Window) -> np.ndarray:
    """Order each type's sites up narrow strips, so that rows near in number are near in space."""
    x, y = sites.xy.T
    return np.lexsort((x, y, np.floor(x * (_STRIPS / window.width)), sites.type))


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
