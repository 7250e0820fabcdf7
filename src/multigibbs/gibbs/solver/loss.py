"""The logistic loss of a stored design, with its derivatives, summed over the workers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from multigibbs.gibbs.design.block import Block
from multigibbs.gibbs.design.stored import Design, blocks_holding, segments
from multigibbs.gibbs.solver.gradient import HELD_OUT_SUMS, block_gradient, correlate, segment_state
from multigibbs.gibbs.solver.gram import add_gram, squared_columns, symmetrise

SLOPE_RIDGE = 0.01  # keeps the covariate effects of rare types finite


@dataclass(frozen=True)
class Evaluation:
    """The loss at local coefficients of shape (p, q + C)."""

    coefficients: np.ndarray
    loss: float  # summed, ridge included
    gradient: np.ndarray
    held_out_sums: np.ndarray  # (p, HELD_OUT_SUMS)


class Loss:
    """The summed loss of the rows outside one fold (or of all rows), plus a ridge."""

    def __init__(self, design: Design, held_out: int = -1, interaction_ridge: float = 0.0) -> None:
        summary = design.summary
        self.blocks, self.held_out = design.blocks, held_out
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
        self.passes = self.hessian_rows = 0

    def intercepts_only(self) -> np.ndarray:
        """Return the coefficients that fit each type's count and nothing else."""
        coefficients = np.zeros(self.shape)
        dummies, data = self.row_counts[self.fitted].T
        coefficients[self.fitted, 0] = np.log(data / dummies) - self.offsets[self.fitted]
        return coefficients

    def evaluate(self, coefficients: np.ndarray) -> Evaluation:
        """Return the loss and its exact gradient in every column."""
        self.passes += 1
        gradient, sums = self.ridge * coefficients, np.zeros((self.shape[0], HELD_OUT_SUMS))
        loss = 0.5 * float(np.vdot(gradient, coefficients))
        lanes = self.blocks.map_lanes(_gradient, coefficients, self.offsets, self.held_out)
        for lane_loss, lowest, lane_gradient, lane_sums in lanes:
            loss += lane_loss
            gradient[lowest : lowest + len(lane_sums)] += lane_gradient
            sums[lowest : lowest + len(lane_sums)] += lane_sums
        return Evaluation(coefficients, loss, gradient, sums)

    def hessians(
        self, coefficients: np.ndarray, columns: dict[int, np.ndarray]
    ) -> dict[int, np.ndarray]:
        """Return the float32 Hessian, ridge aside, of some types over their sorted ``columns``."""
        self.hessian_rows += int(self.row_counts[list(columns)].sum())
        arguments = (coefficients, self.offsets, self.held_out, columns)
        needed = blocks_holding(self._block_types, list(columns))
        return gather_grams(self.blocks.map_lanes(_hessians, *arguments, only=needed), columns)

    def curvatures(self, coefficients: np.ndarray, projected: int) -> np.ndarray:
        """Return each column's sum of w x^2 once the first ``projected`` are projected off it."""
        squares = np.zeros(self.shape)
        products = np.zeros((self.shape[0], projected, self.shape[1]))
        arguments = (coefficients, self.offsets, self.held_out, projected)
        for lane in self.blocks.map_lanes(_moments, *arguments):
            for i, (lane_squares, lane_products) in lane.items():
                squares[i] += lane_squares
                products[i] += lane_products
        inner = products[:, :, :projected] + np.diag(self.ridge[0, :projected])
        inner[~self.fitted] = np.eye(projected)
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
    blocks: Iterator[Block], coefficients: np.ndarray, offsets: np.ndarray, held_out: int
) -> tuple[float, int, np.ndarray, np.ndarray]:
    coefficients, offsets = _writable(coefficients), _writable(offsets)
    parts = [
        (int(block.segment_type[0]), block_gradient(block, coefficients, offsets, held_out))
        for block in blocks
    ]
    lowest, (loss, gradient, sums) = parts[0]
    if len(parts) > 1:
        last, (_, _, last_sums) = parts[-1]
        more = ((0, last + len(last_sums) - lowest - len(sums)), (0, 0))
        gradient, sums = np.pad(gradient, more), np.pad(sums, more)
    for first, (block_loss, part, part_sums) in parts[1:]:
        loss += block_loss
        gradient[first - lowest : first - lowest + len(part)] += part
        sums[first - lowest : first - lowest + len(part)] += part_sums
    return loss, lowest, gradient, sums


def _hessians(
    blocks: Iterator[Block],
    coefficients: np.ndarray,
    offsets: np.ndarray,
    held_out: int,
    columns: dict[int, np.ndarray],
) -> dict[int, np.ndarray]:
    grams: dict[int, np.ndarray] = {}
    for block, segment, i in segments(blocks):
        if i in columns and not np.isnan(offsets[i]):
            if i not in grams:
                grams[i] = np.zeros((len(columns[i]),) * 2, np.float32)
            own = _writable(coefficients[i])
            weight = segment_state(block, segment, own, offsets[i], held_out)[3]
            add_gram(block, segment, weight, _writable(columns[i]), grams[i])
    for gram in grams.values():
        symmetrise(gram)
    return grams


def _moments(
    blocks: Iterator[Block],
    coefficients: np.ndarray,
    offsets: np.ndarray,
    held_out: int,
    projected: int,
) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    moments: dict[int, tuple[np.ndarray, np.ndarray]] = {}
    width = coefficients.shape[1]
    for block, segment, i in segments(blocks):
        if not np.isnan(offsets[i]):
            own = _writable(coefficients[i])
            weight = segment_state(block, segment, own, offsets[i], held_out)[3]
            squares, products = moments.setdefault(
                i, (np.zeros(width), np.zeros((projected, width)))
            )
            squared_columns(block, segment, weight, squares)
            for z, line in zip(block.covariates[:, block.rows_of(segment)], products, strict=False):
                correlate(block, segment, weight * z, line)
    return moments


def _writable(array: np.ndarray) -> np.ndarray:
    """Arrays that crossed the network may be read-only, for which numba would compile again."""
    return array if array.flags.writeable else array.copy()
