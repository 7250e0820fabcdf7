"""Each point's niche, given the niches' mixtures. A large pattern has a task for each band."""

from functools import partial
from typing import NamedTuple

import numpy as np

from multigibbs.geometry.spacing import Spacing
from multigibbs.mixing.niches.beliefs import Beliefs
from multigibbs.mixing.niches.lattice import NEAREST, by_place, join_nearest
from multigibbs.mixing.niches.sample import Typed
from multigibbs.mixing.tiles import bands_of, tile_count
from multigibbs.runtime.store import Arrays, Store
from multigibbs.runtime.tasks import run, task
from multigibbs.schema.mixing import FEWEST_POINTS

_SWEEPS = 10
_MARGIN = 2.5  # half of a band's margin, in lengths of a long link
_FAINT = 0.05  # taken off every probability, which leaves most rows of the fit sparse
_LEVELS = 255


class Places(NamedTuple):
    """Where n points stand among m niches."""

    niche: np.ndarray  # (n,) the likeliest, given the point's own type too
    probability: np.ndarray  # (n,) of that
    heard: np.ndarray  # (n, m) bytes: each niche's probability from the neighbours alone

    def beside(self, covariates: np.ndarray) -> np.ndarray:
        """Return ``covariates``, (n, q), with a column more for each niche that is present.

        Those leave out a point's own type, which the mixing model is to predict.
        """
        columns = self.heard / np.float32(_LEVELS)
        return np.hstack([covariates, columns[:, columns.sum(axis=0) >= FEWEST_POINTS / 2]])


def place(store: Store, pattern: Typed, mixtures: np.ndarray) -> Arrays:
    """Return the fields of `Places`, or load them."""
    if tile_count(len(pattern.types)) == 1:
        return store.remembered("places", partial(_place_band, pattern, slice(None), mixtures))
    return store.remembered("places", partial(_place_by_bands, pattern, mixtures))


def _place_by_bands(pattern: Typed, mixtures: np.ndarray) -> Arrays:
    order = by_place(pattern.points)
    points = pattern.points[order]
    reach = _MARGIN * Spacing(points).to_neighbour(NEAREST)
    bands = [(order[part], own) for part, own in bands_of(points, tile_count(len(order)), reach)]
    tasks = [task(_place_band, pattern.take(part), own, mixtures) for part, own in bands]
    found = run(tasks, "Niches")
    back = np.argsort(np.concatenate([part[own] for part, own in bands]))
    return {name: np.concatenate([each[name] for each in found])[back] for name in Places._fields}


def _place_band(band: Typed, own: slice, mixtures: np.ndarray) -> Arrays:
    order = by_place(band.points)
    beliefs = Beliefs(join_nearest(band.points[order]), band.types[order], len(mixtures))
    for _ in range(_SWEEPS):
        beliefs.sweep(mixtures)
    heard = beliefs.heard[np.argsort(order)[own]]
    odds = heard * mixtures.T[band.types[own]]
    return Places(
        odds.argmax(axis=1).astype(np.int8),
        (odds.max(axis=1) / odds.sum(axis=1)).astype(np.float32),
        np.rint(_LEVELS * (heard - _FAINT).clip(0)).astype(np.uint8),
    )._asdict()
