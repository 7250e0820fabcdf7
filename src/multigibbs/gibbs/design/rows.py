"""One type's rows of the logistic regression: data, dummies and probes, in their fixed order."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from multigibbs.geometry.window import Window
from multigibbs.gibbs.design.dummies import dummies_of
from multigibbs.gibbs.design.inputs import Inputs, covariates_at

# A probe is never fitted. It only helps to integrate over a fold's core.
DUMMY, DATA, PROBE = 0, 1, 2
_STRIPS = 32  # across the window. Stores hold rows in this order, so it cannot change.
_SITES_AT_ONCE = 1 << 18


class Rows(NamedTuple):
    """Some n rows of one type."""

    xy: np.ndarray  # (n, 2) local coordinates
    role: np.ndarray  # (n,) DUMMY, DATA or PROBE
    point: np.ndarray  # (n,) the number in `Inputs` of the point that a data row is, else -1

    def take(self, some: np.ndarray | slice) -> "Rows":
        """Return some of the rows."""
        return Rows(*(each[some] for each in self))


class Tally(NamedTuple):
    """What became of one type's points and dummies or, with a first axis more, of every type's."""

    rows: np.ndarray  # (folds, 3) by role
    in_gaps: np.ndarray  # (3,) by role
    dummies: np.ndarray  # () in the whole window
    in_cores: np.ndarray  # (2, folds) dummies and probes: all, and those on the maps


def make_rows(inputs: Inputs, code: int, probes: np.ndarray) -> tuple[Rows, Tally]:
    """Lay out a type's rows that lie beyond the border and have covariate values."""
    members = inputs.members(code)
    dummies = _dummies(inputs, code, len(members))
    sites = _sites_beyond_border(inputs, members, dummies, probes)
    mapped = on_maps(sites.xy, inputs.window, inputs.maps)
    order = _by_place(sites.xy, inputs.window)
    return sites.take(order[mapped[order]]), _tally(inputs, sites, mapped, len(dummies))


def dummies_in_cores(inputs: Inputs, code: int) -> np.ndarray:
    """Count a type's dummies in each fold's core."""
    assert inputs.folds is not None
    dummies = _dummies(inputs, code, len(inputs.members(code)))
    fold, core = inputs.folds.locate(dummies[inputs.window.beyond_border(dummies, inputs.border)])
    return np.bincount(fold[core], minlength=np.prod(inputs.folds.shape))


def on_maps(xy: np.ndarray, window: Window, maps: xr.Dataset | None) -> np.ndarray:
    """Tell which local points have a value in every map."""
    parts = np.array_split(xy, len(xy) // _SITES_AT_ONCE + 1)
    return np.concatenate([np.isfinite(covariates_at(p, window, maps).sum(axis=0)) for p in parts])


def place_in_folds(inputs: Inputs, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each local point's fold, and whether it is in the core."""
    if inputs.folds is None:
        return np.zeros(len(xy), np.int16), np.zeros(len(xy), bool)
    fold, core = inputs.folds.locate(xy)
    return fold.astype(np.int16), core


def _dummies(inputs: Inputs, code: int, points: int) -> np.ndarray:
    return dummies_of(code, points, inputs.window, inputs.dummies, inputs.seed)


def _sites_beyond_border(
    inputs: Inputs, members: np.ndarray, dummies: np.ndarray, probes: np.ndarray
) -> Rows:
    data = np.column_stack([inputs.x[members], inputs.y[members]])
    kept, dummies_kept = (inputs.window.beyond_border(xy, inputs.border) for xy in (data, dummies))
    places = (data[kept], dummies[dummies_kept], probes)
    role = np.repeat(np.array([DATA, DUMMY, PROBE], np.uint8), list(map(len, places)))
    point = np.full(len(role), -1, np.int32)
    point[: len(places[0])] = members[kept]
    return Rows(np.concatenate(places), role, point)


def _by_place(xy: np.ndarray, window: Window) -> np.ndarray:
    """Order sites up narrow strips, so that rows near in number are near in space."""
    x, y = xy.T
    order = np.argsort(y)
    if (np.diff(y[order]) == 0).any():  # the quicker sort leaves the order of ties open
        order = np.argsort(y + 1j * x, kind="stable")
    strip = np.floor(x * (_STRIPS / window.width)).astype(np.uint8)
    return order[np.argsort(strip[order], kind="stable")]


def _tally(inputs: Inputs, sites: Rows, mapped: np.ndarray, dummies: int) -> Tally:
    fold, core = place_in_folds(inputs, sites.xy)
    folds = np.prod(inputs.folds.shape) if inputs.folds else 1
    samples = core & (sites.role != DATA)
    return Tally(
        rows=np.bincount((fold * 3 + sites.role)[mapped], minlength=folds * 3).reshape(folds, 3),
        in_gaps=np.bincount(sites.role[~mapped], minlength=3),
        dummies=np.array(dummies),
        in_cores=np.array(
            [np.bincount(fold[s], minlength=folds) for s in (samples, samples & mapped)]
        ),
    )
