"""A finished design: its summary, its blocks kept in workers' memory, and passes over them."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np

from multigibbs.gibbs.design.block import Block
from multigibbs.gibbs.design.inputs import bytes_for_inputs, release_inputs
from multigibbs.runtime.resources import cache_budget, resources
from multigibbs.runtime.store import Store
from multigibbs.runtime.tasks import Task, run, run_in_every_process, task

# Sums are formed lane by lane in a fixed order, so the workers cannot change their rounding.
_MOST_LANES = 128
_WITHOUT_ENTRIES = ("segment_type", "segment_start", "role", "covariates")

_cache: dict[tuple[Store, int], tuple[Block, int]] = {}
_cache_lock = threading.Lock()


@dataclass(frozen=True)
class Blocks:
    """The address of a design's blocks: small enough to go in any task."""

    store: Store
    count: int

    def read(self, number: int) -> Block:
        """Return a block from the store."""
        return Block(**self.store.read(f"block-{number}", Block._fields))

    def load(self, number: int) -> Block:
        """Return a block, from this process's memory if it has been here before and fitted."""
        if (found := _cache.get((self.store, number))) is not None:
            return found[0]
        block = self.read(number)
        self.keep(number, block)
        return block

    def covariates(self, number: int) -> tuple[np.ndarray, ...]:
        """Return a block's segment types and starts, roles and covariates, without its entries."""
        if (found := _cache.get((self.store, number))) is not None:
            return tuple(getattr(found[0], key) for key in _WITHOUT_ENTRIES)
        return tuple(self.store.read(f"block-{number}", _WITHOUT_ENTRIES).values())

    def keep(self, number: int, block: Block) -> None:
        """Hold a block in this process's memory, if there is room."""
        size = sum(array.nbytes for array in block)
        budget = cache_budget() - bytes_for_inputs()
        with _cache_lock:
            used = sum(held for _, held in _cache.values())
            if used + size > budget:
                # Passes are cyclic, so evicting this run's own blocks would make every read a miss.
                for other in [other for other in _cache if other[0] != self.store]:
                    used -= _cache.pop(other)[1]
            if used + size <= budget:
                _cache[self.store.copy(), number] = (block, size)

    def homes(self) -> dict[int, int]:
        """Return the home of each block's tasks."""
        shares = self._shares()
        return {n: lane % shares for lane, blocks in enumerate(self._lanes()) for n in blocks}

    def map_lanes(
        self, function: Callable[..., Any], *arguments: Any, only: np.ndarray | None = None
    ) -> list[Any]:
        """Return ``function(blocks, *arguments)`` for each lane, a fixed run of blocks.

        Lanes go to the same worker on every pass. Inside a task they are simply run in turn.
        ``only`` marks the blocks that matter. A lane with none of them is left out.
        """
        return in_lane_order(run(self.lane_tasks(function, *arguments, only=only)))

    def lane_tasks(
        self, function: Callable[..., Any], *arguments: Any, only: np.ndarray | None = None
    ) -> list[Task]:
        """Return the tasks of `map_lanes`, whose results `in_lane_order` sorts."""
        shares: dict[int, dict[int, list[int]]] = {}
        count = self._shares()
        for lane, blocks in enumerate(self._lanes()):
            if wanted := [n for n in blocks if only is None or only[n]]:
                shares.setdefault(lane % count, {})[lane] = wanted
        return [
            task(_run_lanes, self, lanes, function, arguments, home=home)
            for home, lanes in shares.items()
        ]

    def _lanes(self) -> list[range]:
        count = min(self.count, _MOST_LANES)
        return [
            range(*span) for span in pairwise(self.count * n // count for n in range(count + 1))
        ]

    def _shares(self) -> int:
        return resources(reuse=True).threads


def in_lane_order(shares: list[dict[int, Any]]) -> list[Any]:
    """Return the results of `Blocks.lane_tasks`, lane by lane."""
    by_lane = {lane: result for share in shares for lane, result in share.items()}
    return [by_lane[lane] for lane in sorted(by_lane)]


def forget(store: Store) -> None:
    """Release the copies of a store's blocks and inputs that this process and the workers hold."""
    run_in_every_process(_forget, store)


def _forget(store: Store) -> None:
    release_inputs(store)
    with _cache_lock:
        for key in [key for key in _cache if key[0] == store]:
            del _cache[key]


def _run_lanes(
    blocks: Blocks,
    lanes: dict[int, list[int]],
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
) -> dict[int, Any]:
    return {lane: function(map(blocks.load, some), *arguments) for lane, some in lanes.items()}


def bands_of(
    types: np.ndarray, rows: np.ndarray, most_rows: int, most_types: float = np.inf
) -> list[np.ndarray]:
    """Cut ``types`` into runs that suit one task. A type with too many ``rows`` stands alone."""
    bands: list[list[int]] = []
    for i in types.tolist():
        if not bands or len(bands[-1]) >= most_types or rows[[*bands[-1], i]].sum() > most_rows:
            bands.append([])
        bands[-1].append(i)
    return [np.array(band) for band in bands]


def blocks_holding(block_types: np.ndarray, types: Any) -> np.ndarray:
    """Mark the blocks whose span of types, shape (blocks, 2), includes any of ``types``."""
    return np.asarray(((block_types[:, :1] <= types) & (block_types[:, 1:] >= types)).any(axis=1))


def segments(blocks: Iterator[Block]) -> Iterator[tuple[Block, int, int]]:
    """Yield every segment as its block, its number and its type."""
    for block in blocks:
        for segment, row_type in enumerate(block.segment_type.tolist()):
            yield block, segment, row_type


@dataclass(frozen=True)
class Summary:
    """What the solver must know of p types, C = p * K columns and q covariates without a pass."""

    steps: np.ndarray  # (p, p) annuli of each pair
    dummy_intensity: np.ndarray  # (p,)
    row_counts: np.ndarray  # (folds, p, 2) dummy and data rows
    core_areas: np.ndarray  # (folds,)
    totals: np.ndarray  # (4, p, C) sum, sum of squares, sum over data, non-zeros
    covariate_totals: np.ndarray  # (2, p, q) sum and sum of squares
    block_types: np.ndarray  # (blocks, 2) first and last type
    block_rows: np.ndarray  # (blocks,) rows, probes aside
    block_bytes: np.ndarray  # (blocks,)

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the fields by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def training_rows(self, held_out: int = -1) -> np.ndarray:
        """Return each type's dummy and data rows, shape (p, 2). A type with no data has none."""
        counts = self.row_counts[np.arange(len(self.row_counts)) != held_out].sum(axis=0)
        return counts * (counts > 0).all(axis=1, keepdims=True)


@dataclass(frozen=True)
class Design:
    """A design in a store."""

    blocks: Blocks
    summary: Summary

    @classmethod
    def open(cls, store: Store) -> "Design":
        """Read the summary of a finished design."""
        summary = Summary(**store.read("design"))
        return cls(Blocks(store, len(summary.block_rows)), summary)
