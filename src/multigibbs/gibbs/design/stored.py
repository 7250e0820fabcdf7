"""A finished design: its summary, its blocks kept in workers' memory, and passes over them."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np

from multigibbs.gibbs.design.block import Block
from multigibbs.runtime.context import current_client
from multigibbs.runtime.resources import cache_budget, resources
from multigibbs.runtime.store import Store
from multigibbs.runtime.tasks import run, task

# Sums are formed lane by lane in a fixed order, so the workers cannot change their rounding.
_MOST_LANES = 128

_cache: dict[tuple[str, int], tuple[Block, int]] = {}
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
        key = (self.store.run_id, number)
        if (found := _cache.get(key)) is not None:
            return found[0]
        block = self.read(number)
        size, budget = sum(array.nbytes for array in block), cache_budget()
        with _cache_lock:
            used = sum(held for _, held in _cache.values())
            # Passes are cyclic, so evicting this run's own blocks would make every read a miss.
            for other in [other for other in _cache if other[0] != key[0]]:
                if used + size > budget:
                    used -= _cache.pop(other)[1]
            if used + size <= budget:
                _cache[key] = (block, size)
        return block

    def forget(self) -> None:
        """Release the copies that this process and the workers hold."""
        _forget(self.store.run_id)
        if (client := current_client()) is not None and client.status == "running":
            client.run(_forget, self.store.run_id, on_error="ignore")

    def map_lanes(
        self, function: Callable[..., Any], *arguments: Any, only: np.ndarray | None = None
    ) -> list[Any]:
        """Return ``function(blocks, *arguments)`` for each lane, a fixed run of blocks.

        Lanes go to the same worker on every pass. Inside a task they are simply run in turn.
        ``only`` marks the blocks that matter, so that the others need not be read.
        """
        count = min(self.count, _MOST_LANES)
        edges = [self.count * lane // count for lane in range(count + 1)]
        lanes = [[n for n in range(*span) if only is None or only[n]] for span in pairwise(edges)]
        pool = resources(reuse=True)
        if not pool.addresses and min(pool.threads, count) == 1:
            return _run_lanes(self, lanes, function, arguments)
        shares = min(pool.threads, count)
        tasks = [
            task(_run_lanes, self, lanes[share::shares], function, arguments)
            for share in range(shares)
        ]
        homes = [pool.addresses[n % len(pool.addresses)] for n in range(shares) if pool.addresses]
        results = run(tasks, homes=homes or None)
        return [results[lane % shares][lane // shares] for lane in range(count)]


def _forget(run_id: str) -> None:
    with _cache_lock:
        for key in [key for key in _cache if key[0] == run_id]:
            del _cache[key]


def _run_lanes(
    blocks: Blocks, lanes: list[list[int]], function: Callable[..., Any], arguments: tuple[Any, ...]
) -> list[Any]:
    return [function(map(blocks.load, lane), *arguments) for lane in lanes]


def blocks_holding(block_types: np.ndarray, types: list[int]) -> np.ndarray:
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
