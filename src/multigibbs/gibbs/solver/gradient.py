"""Kernels for one pass over a block: linear predictor, loss, gradient and held-out sums.

Coefficients are *local*: a row of q covariate and C interaction coefficients for each type.
"""

import math

import numpy as np

from multigibbs.gibbs.design.block import Block
from multigibbs.gibbs.design.rows import DATA, PROBE
from multigibbs.runtime.jit import kernel

# Sums over a held-out fold. All but the deviance are over its core.
POINTS, INVERSE, INVERSE_ROOT, SAMPLES, INTENSITY, ROOT, DEVIANCE = range(7)
HELD_OUT_SUMS = 7

_TAYLOR = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
_FACTORS_PER_LOG = 512  # each is at most 2, so their product cannot overflow


@kernel(reorder=True)
def predict(block: Block, segment: int, coefficients: np.ndarray, eta: np.ndarray) -> None:
    """Add a segment's linear predictor to ``eta``, skipping zero coefficients."""
    first, count, q = block.segment_start[segment], len(eta), len(block.covariates)
    for n in range(q):
        z, weight = block.covariates[n, first : first + count], coefficients[n]
        for row in range(count):
            eta[row] += weight * z[row]
    starts, weights, waiting = np.zeros(4, np.int64), np.zeros(4), 0
    lists, rows, values = block.sparse_start[segment], block.sparse_row, block.sparse_value
    for column in range(block.dense_start.shape[1]):
        weight = coefficients[q + column]
        if weight == 0:
            continue
        for entry in range(np.uint64(lists[column]), np.uint64(lists[column + 1])):
            eta[rows[entry]] += weight * values[entry]
        if block.dense_start[segment, column] >= 0:
            starts[waiting], weights[waiting] = block.dense_start[segment, column], weight
            waiting += 1
            if waiting == 4:
                _add_four(block.dense, starts, weights, eta)
                waiting = 0
    if waiting:
        weights[waiting:], starts[waiting:] = 0, starts[0]
        _add_four(block.dense, starts, weights, eta)


@kernel(reorder=True)
def _add_four(dense: np.ndarray, starts: np.ndarray, weights: np.ndarray, eta: np.ndarray) -> None:
    """Four columns at once share one load and store of ``eta``."""
    a, b, c, d = dense[starts[0] :], dense[starts[1] :], dense[starts[2] :], dense[starts[3] :]
    wa, wb, wc, wd = weights[0], weights[1], weights[2], weights[3]
    for row in range(len(eta)):
        eta[row] += wa * a[row] + wb * b[row] + wc * c[row] + wd * d[row]


@kernel(reorder=True)
def correlate(block: Block, segment: int, vector: np.ndarray, products: np.ndarray) -> None:
    """Add each of a segment's columns' inner product with ``vector`` to ``products``."""
    first, count, q = block.segment_start[segment], len(vector), len(block.covariates)
    for n in range(q):
        z, total = block.covariates[n, first : first + count], 0.0
        for row in range(count):
            total += vector[row] * z[row]
        products[n] += total
    starts, places, waiting = np.zeros(4, np.int64), np.zeros(4, np.int64), 0
    lists, rows, values = block.sparse_start[segment], block.sparse_row, block.sparse_value
    for column in range(block.dense_start.shape[1]):
        products[q + column] += _sparse_dot(rows, values, lists[column], lists[column + 1], vector)
        if block.dense_start[segment, column] >= 0:
            starts[waiting], places[waiting] = block.dense_start[segment, column], q + column
            waiting += 1
            if waiting == 4:
                _dot_four(block.dense, starts, places, 4, vector, products)
                waiting = 0
    if waiting:
        starts[waiting:] = starts[0]
        _dot_four(block.dense, starts, places, waiting, vector, products)


@kernel
def _sparse_dot(
    rows: np.ndarray, values: np.ndarray, start: int, stop: int, v: np.ndarray
) -> float:
    """Two running sums hide the latency of addition; vector gathers would be slower."""
    even = odd = 0.0
    for entry in range(start, stop - 1, 2):
        even += v[rows[np.uint64(entry)]] * values[np.uint64(entry)]
        odd += v[rows[np.uint64(entry + 1)]] * values[np.uint64(entry + 1)]
    if (stop - start) % 2:
        even += v[rows[stop - 1]] * values[stop - 1]
    return even + odd


@kernel(reorder=True)
def _dot_four(
    dense: np.ndarray,
    starts: np.ndarray,
    places: np.ndarray,
    wanted: int,
    vector: np.ndarray,
    products: np.ndarray,
) -> None:
    a, b, c, d = dense[starts[0] :], dense[starts[1] :], dense[starts[2] :], dense[starts[3] :]
    sa = sb = sc = sd = 0.0
    for row in range(len(vector)):
        sa += vector[row] * a[row]
        sb += vector[row] * b[row]
        sc += vector[row] * c[row]
        sd += vector[row] * d[row]
    sums = (sa, sb, sc, sd)
    for n in range(wanted):
        products[places[n]] += sums[n]


@kernel(inline=True)
def _decay(size: float) -> float:
    """Return exp(-size) to about 1e-14, in arithmetic that vectorises, unlike libm's exp."""
    x = min(size, 40.0) * (-1 / 64)
    t = _TAYLOR
    value = ((((((t[0] * x + t[1]) * x + t[2]) * x + t[3]) * x + t[4]) * x + t[5]) * x + t[6]) * x
    value = ((((((value + t[7]) * x + t[8]) * x + t[9]) * x + t[10]) * x + t[11]) * x + 1) * x + 1
    for _ in range(6):
        value *= value
    return value


@kernel(reorder=True)
def logistic(
    eta: np.ndarray,
    role: np.ndarray,
    fold: np.ndarray,
    held_out: int,
    residual: np.ndarray,
    weight: np.ndarray,
) -> float:
    """Fill m - y and m(1 - m), zero for rows that are not fitted, and return the summed loss."""
    loss = 0.0
    for start in range(0, len(eta), _FACTORS_PER_LOG):
        product = 1.0
        for row in range(np.uint64(start), np.uint64(min(start + _FACTORS_PER_LOG, len(eta)))):
            fitted = np.float64((role[row] != PROBE) & (fold[row] != held_out))
            sign = 1.0 - 2.0 * (role[row] == DATA)
            wrong = sign * eta[row]  # the log odds of the label that the row does not have
            small = _decay(abs(wrong))
            large = 1 / (1 + small)
            residual[row] = fitted * sign * large * (1.0 if wrong > 0 else small)
            weight[row] = fitted * small * large * large
            loss += fitted * max(wrong, 0.0)
            product *= 1 + fitted * small
        loss += np.log(product)
    return loss


@kernel
def segment_state(
    block: Block, segment: int, coefficients: np.ndarray, offset: float, held_out: int
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """Return a segment's loss, and its rows' linear predictor, m - y and m(1 - m)."""
    first, last = block.segment_start[segment], block.segment_start[segment + 1]
    eta = np.full(last - first, offset)
    residual, weight = np.empty(last - first), np.empty(last - first)
    predict(block, segment, coefficients, eta)
    loss = logistic(eta, block.role[first:last], block.fold[first:last], held_out, residual, weight)
    return loss, eta, residual, weight


@kernel
def block_gradient(
    block: Block, coefficients: np.ndarray, offsets: np.ndarray, held_out: int
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the loss, and the gradient and held-out sums of the block's first to last type.

    ``offsets`` is minus the log dummy intensity, or NaN for a type that adds no rows.
    """
    lowest, types = block.segment_type[0], block.segment_type[-1] - block.segment_type[0] + 1
    gradient, sums = np.zeros((types, coefficients.shape[1])), np.zeros((types, HELD_OUT_SUMS))
    loss = 0.0
    for segment in range(len(block.segment_type)):
        i = block.segment_type[segment]
        if np.isnan(offsets[i]):
            continue
        part, eta, residual, _ = segment_state(
            block, segment, coefficients[i], offsets[i], held_out
        )
        loss += part
        correlate(block, segment, residual, gradient[i - lowest])
        if held_out >= 0:
            _add_held_out(block, segment, eta, offsets[i], held_out, sums[i - lowest])
    return loss, gradient, sums


@kernel
def _add_held_out(
    block: Block, segment: int, eta: np.ndarray, offset: float, held_out: int, sums: np.ndarray
) -> None:
    first = block.segment_start[segment]
    folds, roles, cores = block.fold[first:], block.role[first:], block.core[first:]
    for row in range(len(eta)):
        if folds[row] != held_out:
            continue
        if roles[row] != PROBE:
            wrong = -eta[row] if roles[row] == DATA else eta[row]
            sums[DEVIANCE] += 2 * (max(wrong, 0.0) + np.log1p(np.exp(-abs(wrong))))
        if cores[row]:
            # The limit keeps a wild prediction's squared residual finite.
            root = np.exp(0.5 * min(max(eta[row] - offset, -300.0), 300.0))
            if roles[row] == DATA:
                sums[POINTS] += 1
                sums[INVERSE] += 1 / (root * root)
                sums[INVERSE_ROOT] += 1 / root
            else:
                sums[SAMPLES] += 1
                sums[INTENSITY] += root * root
                sums[ROOT] += root
