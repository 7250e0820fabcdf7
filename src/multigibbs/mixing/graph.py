"""The mixing model's tasks. A small pattern is one task, and a large one has a task per tile."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from multigibbs.mixing.curvature import add_curvature, triangle
from multigibbs.mixing.freeing import Fit, Memory, fit_and_free
from multigibbs.mixing.loss import Sums, probabilities, tile_sums
from multigibbs.mixing.model import Model
from multigibbs.mixing.newton import Loss
from multigibbs.mixing.tiles import Cells, Tally, Tile, cut_into_tiles, make_tile, tile_count
from multigibbs.runtime.progress import say
from multigibbs.runtime.resources import resources
from multigibbs.runtime.store import Arrays, Store
from multigibbs.runtime.tasks import run, task

_DONE = "mixing"
_MOST_STRIPES = 32  # each reads every tile, so more would mostly repeat that


# Given a pattern's loss and tally, and a place to keep its steps, return what is to be stored.
Fitting = Callable[[Loss, Tally, Memory], Arrays]


class Job(NamedTuple):
    """A pattern to fit, and the record to keep the answer in."""

    store: Store
    record: str
    cells: Cells
    type_count: int
    fitting: Fitting

    @property
    def is_small(self) -> bool:
        """Whether it is one tile. A larger one is best run outside a task, so as to make tasks."""
        return tile_count(len(self.cells.types)) == 1

    def fit(self, ranges: np.ndarray) -> Arrays:
        """Fit the pattern, or load its finished fit."""
        if self.is_small:
            return self.store.remembered(self.record, partial(_fit_whole, self, ranges))
        found = self.store.remembered(self.record, partial(_fit_tiled, self, ranges))
        self.store.delete("scratch-")
        return found


def fit_each(
    patterns: Iterable[tuple[Store, Cells]],
    ranges: np.ndarray,
    type_count: int,
    sharing: np.ndarray | None = None,
) -> list[tuple[Model, Fit]]:
    """Fit patterns of one size, each in its own part of a store, or load their finished fits."""
    small = []
    found = []
    for store, cells in patterns:
        job = Job(store, _DONE, cells, type_count, partial(_fit_and_free, sharing))
        if job.is_small:
            small.append(task(job.fit, ranges))
        else:
            found.append(job.fit(ranges))
    found += run(small, "Fits")
    return [(Model(_tally_in(each), sharing=sharing), Fit.of(each)) for each in found]


def _fit_and_free(
    sharing: np.ndarray | None, loss: Loss, tally: Tally, remembered: Memory
) -> Arrays:
    model = Model(tally, sharing=sharing)
    return tally._asdict() | fit_and_free(loss, model, remembered).arrays()


def _tally_in(arrays: Arrays) -> Tally:
    return Tally(*(arrays[name] for name in Tally._fields))


def _fit_whole(job: Job, ranges: np.ndarray) -> Arrays:
    tile, tally = make_tile(job.cells, ranges, job.type_count)
    return job.fitting(partial(tile_sums, tile), tally, lambda _, work: work())


def _fit_tiled(job: Job, ranges: np.ndarray) -> Arrays:
    """The Newton loop runs here. Only weights and sums travel; tasks read the stored tiles."""
    counting = [
        task(_count_tile, job.store, number, piece, ranges, job.type_count)
        for number, piece in enumerate(cut_into_tiles(job.cells, ranges[-1]))
    ]
    tally = Tally.total(run(counting, "Neighbours"))
    tiles = len(counting)
    del counting

    def remembered(name: str, work: Callable[[], Arrays]) -> Arrays:
        say("Fitting" if name.endswith("-0") else "Fitting again, with strong pairs set free")
        return job.store.remembered(f"scratch-{name}", work)

    return job.fitting(partial(_sum_tiles, job.store, tiles), tally, remembered)


def _count_tile(store: Store, number: int, cells: Cells, ranges: np.ndarray, types: int) -> Tally:
    def work() -> Arrays:
        tile, tally = make_tile(cells, ranges, types)
        return tile._asdict() | tally._asdict()

    return _tally_in(store.remembered(f"scratch-tile-{number}", work))


def _sum_tiles(store: Store, tiles: int, weights: np.ndarray, with_curvature: bool) -> Sums:
    """Make one pass. The tiles are added in order, so workers cannot change the rounding."""
    parts = run([task(_sum_tile, store, number, weights) for number in range(tiles)])
    gradient = np.sum([part.gradient for part in parts], axis=0)
    curvature = _curvature(store, tiles, weights) if with_curvature else parts[0].curvature
    return Sums(sum(part.value for part in parts), gradient, curvature)


def _curvature(store: Store, tiles: int, weights: np.ndarray) -> np.ndarray:
    """A task sums a stripe of it over all tiles, as a copy for each tile would fill the memory."""
    curvature = np.empty([triangle(side) for side in weights.shape])
    count = min(resources(reuse=True).threads, _MOST_STRIPES, len(curvature))
    stripes = [slice(first, None, count) for first in range(count)]
    tasks = [task(_sum_stripe, store, tiles, weights, stripe) for stripe in stripes]
    for stripe, part in zip(stripes, run(tasks), strict=True):
        curvature[stripe] = part
    return curvature


def _read_tile(store: Store, number: int) -> Tile:
    return Tile(**store.read(f"scratch-tile-{number}", Tile._fields))


def _sum_tile(store: Store, number: int, weights: np.ndarray) -> Sums:
    return tile_sums(_read_tile(store, number), np.array(weights), with_curvature=False)


def _sum_stripe(store: Store, tiles: int, weights: np.ndarray, stripe: slice) -> np.ndarray:
    columns, types = weights.shape
    lines = np.full(triangle(columns), -1)
    lines[stripe] = np.arange(len(lines[stripe]))
    total = np.zeros((len(lines[stripe]), triangle(types)))
    for number in range(tiles):
        tile = _read_tile(store, number)
        add_curvature(tile, probabilities(tile, np.array(weights))[0], lines, total)
    return total
