"""The mixing model's tasks. A small pattern is one task, and a large one has a task per tile."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from multigibbs.mixing.freeing import Fit, fit_and_free
from multigibbs.mixing.loss import Sums, tile_sums
from multigibbs.mixing.model import Model
from multigibbs.mixing.tiles import Cells, Tally, Tile, cut_into_tiles, make_tile, tile_count
from multigibbs.runtime.progress import say
from multigibbs.runtime.store import Arrays, Store
from multigibbs.runtime.tasks import run, task

_DONE = "mixing"
_ADDED_AT_ONCE = 4  # so that few tiles' Hessians are in memory together


def fit_each(
    patterns: Iterable[tuple[Store, Cells]], ranges: np.ndarray, type_count: int
) -> list[tuple[Model, Fit]]:
    """Fit patterns of one size, each in its own part of a store, or load their finished fits."""
    small, found = [], []
    for store, cells in patterns:
        if tile_count(len(cells.types)) == 1:
            small.append(task(_fit_whole, store, cells, ranges, type_count))
        else:
            found.append(
                store.remembered(_DONE, partial(_fit_tiled, store, cells, ranges, type_count))
            )
            store.delete("scratch-")
    return [(Model(_tally_in(each)), Fit.of(each)) for each in found + run(small, "Fits")]


def _tally_in(arrays: Arrays) -> Tally:
    return Tally(*(arrays[name] for name in Tally._fields))


def _fit_whole(store: Store, cells: Cells, ranges: np.ndarray, type_count: int) -> Arrays:
    def work() -> Arrays:
        tile, tally = make_tile(cells, ranges, type_count)
        return tally._asdict() | fit_and_free(partial(tile_sums, tile), Model(tally)).arrays()

    return store.remembered(_DONE, work)


def _fit_tiled(store: Store, cells: Cells, ranges: np.ndarray, type_count: int) -> Arrays:
    """The Newton loop runs here. Only weights and sums travel; tasks read the stored tiles."""
    counting = [
        task(_count_tile, store, number, piece, ranges, type_count)
        for number, piece in enumerate(cut_into_tiles(cells, ranges[-1]))
    ]
    tally, tiles = Tally.total(run(counting, "Neighbours")), len(counting)
    del counting

    def remembered(name: str, work: Callable[[], Arrays]) -> Arrays:
        say("Fitting" if name.endswith("-0") else "Fitting again, with strong pairs set free")
        return store.remembered(f"scratch-{name}", work)

    fit = fit_and_free(partial(_sum_tiles, store, tiles), Model(tally), remembered)
    return tally._asdict() | fit.arrays()


def _count_tile(store: Store, number: int, cells: Cells, ranges: np.ndarray, types: int) -> Tally:
    def work() -> Arrays:
        tile, tally = make_tile(cells, ranges, types)
        return tile._asdict() | tally._asdict()

    return _tally_in(store.remembered(f"scratch-tile-{number}", work))


def _sum_tiles(store: Store, tiles: int, weights: np.ndarray, with_curvature: bool) -> Sums:
    """Make one pass. The sums are added in a fixed tree, so workers cannot change the rounding."""
    parts = [task(_sum_tile, store, number, weights, with_curvature) for number in range(tiles)]
    if not with_curvature:
        return _add(run(parts))
    while len(parts) > 1:
        groups = (parts[n : n + _ADDED_AT_ONCE] for n in range(0, len(parts), _ADDED_AT_ONCE))
        parts = [task(_add, needs=group) for group in groups]
    sums: Sums = run(parts)[0]
    return sums


def _sum_tile(store: Store, number: int, weights: np.ndarray, with_curvature: bool) -> Sums:
    tile = Tile(**store.read(f"scratch-tile-{number}", Tile._fields))
    return tile_sums(tile, np.array(weights), with_curvature)


def _add(parts: list[Sums]) -> Sums:
    gradient, curvature = parts[0].gradient.copy(), parts[0].curvature.copy()
    for part in parts[1:]:
        gradient += part.gradient
        curvature += part.curvature
    return Sums(sum(part.value for part in parts), gradient, curvature)
