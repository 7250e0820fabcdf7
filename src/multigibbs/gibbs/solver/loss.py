"""The logistic loss of a stored design, with its derivatives, summed over the workers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from multigibbs.gibbs.design.block import Block
from multigibbs.gibbs.design.stored import Design, blocks_holding, in_lane_order, segments
from multigibbs.gibbs.solver.gradient import LOSS, SUMS, block_gradient, correlate, segment_state
from multigibbs.gibbs.solver.gram import add_gram, squared_columns, symmetrise
from multigibbs.runtime.tasks import run, task

SLOPE_RIDGE = 0.01  # keeps the covariate effects of rare types finite


@dataclass(frozen=True)
class Evaluation:
    """The loss at local coefficients of shape (p, q + C)."""

    coefficients: np.ndarray
    loss: float  # summed, ridge included
    gradient: np.ndarray
    exact: np.ndarray  # where the gradient is up to date; elsewhere it is an earlier point's
    sums: np.ndarray  # (p, SUMS)


class Sparse:
    """Local coefficients or a mask, which are mostly zero, in the form in which they travel."""

    def __init__(self, array: np.ndarray) -> None:
        self.array = array

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, self._packed

    @cached_property
    def _packed(self) -> tuple[Any, ...]:
        if self.array.dtype == bool:
            return self.array.shape, np.packbits(self.array), None
        filled = self.array != 0
        return filled.shape, np.packbits(filled), self.array[filled]


def _unpacked(shape: tuple[int, int], bits: np.ndarray, values: np.ndarray | None) -> Sparse:
    filled = np.unpackbits(bits, count=shape[0] * shape[1]).reshape(shape).view(bool)
    if values is None:
        return Sparse(filled)
    array = np.zeros(shape)
    array[filled] = values
    return Sparse(array)


class Loss:
    """The summed loss of the rows outside one fold (or of all rows), plus a ridge."""

    def __init__(self, design: Design, held_out: int = -1, interaction_ridge: float = 0.0) -> None:
        summary = design.summary
        self.blocks = design.blocks
        self.held_out = held_out
        self._block_types = summary.block_types
        self.row_counts = summary.training_rows(held_out)
        self.rows = int(self.row_counts.sum())
        self.fitted = self.row_counts[:, 1] > 0
        self.offsets = np.full(len(self.fitted), np.nan)
        self.offsets[self.fitted] = -np.log(summary.dummy_intensity[self.fitted])
        self.covariates = summary.covariate_totals.shape[2]
        p, width = summary.totals.shape[1:]
        self.shape = (p, self.covariates + width)
        # An inter-type coefficient stands in two types' rows, so each carries half its ridge.
        ridge = np.repeat((1 + np.eye(p)) * interaction_ridge / 2, width // p, axis=1)
        self.ridge = np.hstack([np.full((p, self.covariates), SLOPE_RIDGE), ridge])
        self.ridge[:, 0] = 0

    def intercepts_only(self) -> np.ndarray:
        """Return the coefficients that fit each type's count and nothing else."""
        coefficients = np.zeros(self.shape)
        dummies, data = self.row_counts[self.fitted].T
        coefficients[self.fitted, 0] = np.log(data / dummies) - self.offsets[self.fitted]
        return coefficients

    def evaluate(
        self,
        coefficients: np.ndarray,
        wanted: np.ndarray | bool = True,
        base: Evaluation | None = None,
    ) -> Evaluation:
        """Return the loss, and its gradient in the ``wanted`` columns.

        What ``base`` already holds of a type whose coefficients are the same is not computed again.
        """
        if base is None:
            moved = np.ones(self.shape[0], bool)
            exact = np.zeros(self.shape, bool)
            gradient = np.zeros(self.shape)
            sums = np.zeros((self.shape[0], SUMS))
        else:
            moved = (coefficients != base.coefficients).any(axis=1)
            exact = base.exact.copy()
            gradient = base.gradient.copy()
            sums = base.sums.copy()
            exact[moved] = False
        needed = wanted & ~exact
        places = np.flatnonzero(needed)
        firsts = np.searchsorted(places, np.arange(self.shape[0] + 1) * self.shape[1])
        visited = moved | (np.diff(firsts) > 0)
        fresh = self.ridge.take(places) * coefficients.take(places)
        sums[visited] = 0
        shrinkage = np.einsum("ic,ic,ic->i", self.ridge, coefficients, coefficients)
        sums[visited, LOSS] = shrinkage[visited] / 2
        for types, lane_gradient, lane_sums in self._pass(coefficients, needed, visited):
            fresh[firsts[types.start] : firsts[types.stop]] += lane_gradient
            sums[types] += lane_sums
        gradient.put(places, fresh)
        return Evaluation(coefficients, float(sums[:, LOSS].sum()), gradient, exact | needed, sums)

    def _pass(self, coefficients: np.ndarray, needed: np.ndarray, visited: np.ndarray) -> list[Any]:
        offsets = np.where(visited, self.offsets, np.nan)
        only = blocks_holding(self._block_types, np.flatnonzero(visited & self.fitted))
        arguments = (Sparse(coefficients), offsets, self.held_out, Sparse(needed))
        return self.blocks.map_lanes(_gradient, *arguments, only=only)

    def hessians(
        self, coefficients: np.ndarray, columns: dict[int, np.ndarray]
    ) -> dict[int, np.ndarray]:
        """Return the float32 Hessian, ridge aside, of some types over their sorted ``columns``."""
        arguments = (Sparse(coefficients), self.offsets, self.held_out, columns)
        needed = blocks_holding(self._block_types, list(columns))
        return gather_grams(self.blocks.map_lanes(_hessians, *arguments, only=needed), columns)

    def curvatures(
        self, coefficients: np.ndarray, projected: int, wanted: np.ndarray | bool = True
    ) -> np.ndarray:
        """Return ``wanted`` columns' sums of w x^2, with the first ``projected`` projected off."""
        marked = np.full(self.shape, wanted)
        marked[:, : self.covariates] = True
        arguments = (Sparse(coefficients), self.offsets, self.held_out, projected, Sparse(marked))
        moments = self.blocks.lane_tasks(_moments, *arguments)
        ridge = self.ridge[0, :projected]
        return run([task(_curvatures, self.shape, ridge, self.fitted, needs=moments)])[0]


def _curvatures(
    shape: tuple[int, int], ridge: np.ndarray, fitted: np.ndarray, shares: list[dict[int, Any]]
) -> np.ndarray:
    squares = np.zeros(shape)
    products = np.zeros((shape[0], len(ridge), shape[1]))
    for lane in in_lane_order(shares):
        for i, (lane_squares, lane_products) in lane.items():
            squares[i] += lane_squares
            products[i] += lane_products
    inner = products[:, :, : len(ridge)] + np.diag(ridge)
    inner[~fitted] = np.eye(len(ridge))
    explained = (products * np.linalg.solve(inner, products)).sum(axis=1)
    return np.where(squares - explained > 1e-10 * squares, squares - explained, 0)


def gather_grams(
    lanes: list[dict[int, np.ndarray]], columns: dict[int, np.ndarray]
) -> dict[int, np.ndarray]:
    """Sum the lanes' shares of each type's matrix."""
    grams: dict[int, np.ndarray] = {}
    for lane in lanes:
        for i, gram in lane.items():
            grams[i] = grams[i] + gram if i in grams else gram
    for i in columns.keys() - grams.keys():
        grams[i] = np.zeros((len(columns[i]),) * 2, np.float32)
    return grams


def _gradient(
    blocks: Iterator[Block],
    coefficients: Sparse,
    offsets: np.ndarray,
    held_out: int,
    needed: Sparse,
) -> tuple[slice, np.ndarray, np.ndarray]:
    """Return a lane's span of types, with their gradient where it is needed and their sums."""
    parts = []
    for block in blocks:
        own = slice(block.segment_type[0], block.segment_type[-1] + 1)
        model = (coefficients.array[own], offsets[own], held_out, needed.array[own])
        parts.append((own, *block_gradient(block, *model)))
    types = slice(parts[0][0].start, parts[-1][0].stop)
    mask = needed.array[types]
    gradient = np.zeros(mask.shape)
    sums = np.zeros((len(mask), SUMS))
    for own, block_part, block_sums in parts:
        within = slice(own.start - types.start, own.stop - types.start)
        gradient[within] += block_part
        sums[within] += block_sums
    return types, gradient[mask], sums


def _hessians(
    blocks: Iterator[Block],
    coefficients: Sparse,
    offsets: np.ndarray,
    held_out: int,
    columns: dict[int, np.ndarray],
) -> dict[int, np.ndarray]:
    grams: dict[int, np.ndarray] = {}
    for block, segment, i in segments(blocks):
        if i in columns and not np.isnan(offsets[i]):
            if i not in grams:
                grams[i] = np.zeros((len(columns[i]),) * 2, np.float32)
            weight = segment_state(block, segment, coefficients.array[i], offsets[i], held_out)[2]
            add_gram(block, segment, weight, columns[i], grams[i])
    for gram in grams.values():
        symmetrise(gram)
    return grams


def _moments(
    blocks: Iterator[Block],
    coefficients: Sparse,
    offsets: np.ndarray,
    held_out: int,
    projected: int,
    wanted: Sparse,
) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    moments: dict[int, tuple[np.ndarray, np.ndarray]] = {}
    width = coefficients.array.shape[1]
    for block, segment, i in segments(blocks):
        if not np.isnan(offsets[i]):
            weight = segment_state(block, segment, coefficients.array[i], offsets[i], held_out)[2]
            squares, products = moments.setdefault(
                i, (np.zeros(width), np.zeros((projected, width)))
            )
            squares += squared_columns(block, segment, weight, wanted.array[i])
            z = block.covariates[:projected, block.rows_of(segment)]
            correlate(block, segment, weight * z, wanted.array[i], products)
    return moments
