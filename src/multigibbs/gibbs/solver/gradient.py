"""Kernels for one pass over a block: linear predictor, loss, gradient and held-out sums.

Coefficients are *local*: a row of q covariate and C interaction coefficients for each type.
"""

import math

import numpy as np

from multigibbs.gibbs.design.block import SEGMENT_ROWS, Block
from multigibbs.gibbs.design.rows import DATA, PROBE
from multigibbs.runtime.jit import helper, kernel

# A type's sums. All but the last two are over a held-out fold's core; the deviance is the fold's.
POINTS, INVERSE, INVERSE_ROOT, SAMPLES, INTENSITY, ROOT, DEVIANCE, LOSS = range(8)
SUMS = 8

_TAYLOR = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
_FACTORS_PER_LOG = 512  # each is at most 2, so their product cannot overflow


def block_gradient(
    block: Block, coefficients: np.ndarray, offsets: np.ndarray, held_out: int, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the gradient in the ``wanted`` columns, and the `SUMS`, of the block's types.

    The arrays, like the results, run from the block's first type to its last. ``offsets`` is
    minus the log dummy intensity, or NaN for a type to pass over.
    """
    gradient = np.zeros(coefficients.shape)
    sums = np.zeros((len(offsets), SUMS))
    model = (coefficients, offsets, held_out, wanted)
    state = np.empty((3, SEGMENT_ROWS))
    core = block.core if held_out >= 0 else None  # with None, those sums are not even compiled
    _pass(block, 0, len(block.segment_type), *model, core, state, gradient, sums)
    return gradient, sums


def segment_state(
    block: Block, segment: int, coefficients: np.ndarray, offset: float, held_out: int
) -> np.ndarray:
    """Return a segment's linear predictor, m - y and m(1 - m), shape (3, rows)."""
    state = np.empty((3, block.segment_start[segment + 1] - block.segment_start[segment]))
    own = np.array([coefficients])
    model = (own, np.array([offset]), held_out, np.zeros(own.shape, bool))
    _pass(block, segment, segment + 1, *model, None, state, own, np.zeros((1, SUMS)))
    return state


@kernel(reorder=True, allocates=False)
def _pass(
    block: Block,
    first: int,
    last: int,
    coefficients: np.ndarray,
    offsets: np.ndarray,
    held_out: int,
    wanted: np.ndarray,
    core: np.ndarray | None,
    state: np.ndarray,
    gradient: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Work through some segments, and leave the last one's rows in ``state``."""
    for segment in range(first, last):
        i = block.segment_type[segment] - block.segment_type[first]
        if offsets[i] == offsets[i]:
            rows = slice(block.segment_start[segment], block.segment_start[segment + 1])
            role = block.role[rows]
            fold = block.fold[rows]
            _predict(block, segment, coefficients[i], offsets[i], state[0])
            sums[i, LOSS] += logistic(state[0], role, fold, held_out, state[1], state[2])
            _correlate(block, segment, state[1], wanted[i], gradient[i])
            if core is not None:
                _add_held_out(state[0], role, fold, core[rows], offsets[i], held_out, sums[i])


@kernel(reorder=True, allocates=False)
def correlate(
    block: Block, segment: int, vectors: np.ndarray, wanted: np.ndarray, products: np.ndarray
) -> None:
    """Add ``wanted`` columns' products with ``vectors``, (n, rows), to ``products``, (n, q + C)."""
    for n in range(len(vectors)):
        _correlate(block, segment, vectors[n], wanted, products[n])


@helper(reorder=True)
def _predict(
    block: Block, segment: int, coefficients: np.ndarray, offset: float, eta: np.ndarray
) -> None:
    """Fill ``eta`` with a segment's linear predictor, skipping zero coefficients."""
    first = np.uint64(block.segment_start[segment])
    q = len(block.covariates)
    count = np.uint64(block.segment_start[segment + 1] - block.segment_start[segment])
    for row in range(count):
        eta[row] = offset
    for n in range(q):
        weight = coefficients[n]
        for row in range(count):
            eta[row] += weight * block.covariates[n, first + row]
    lists = block.sparse_start[segment]
    starts = block.dense_start[segment]
    dense = block.dense
    weights = coefficients[q:]
    for column in range(len(weights)):
        weight = weights[column]
        if weight != 0:
            for entry in range(np.uint64(lists[column]), np.uint64(lists[column + 1])):
                eta[block.sparse_row[entry]] += weight * block.sparse_value[entry]
    found, a, b, c, d = _next_strips(starts, weights, np.int64(0))
    while found:
        at = np.uint64(starts[a]), np.uint64(starts[b]), np.uint64(starts[c]), np.uint64(starts[d])
        by = (
            weights[a],
            weights[b] * (found > 1),
            weights[c] * (found > 2),
            weights[d] * (found > 3),
        )
        for row in range(count):
            eta[row] += (
                by[0] * dense[at[0] + row]
                + by[1] * dense[at[1] + row]
                + by[2] * dense[at[2] + row]
                + by[3] * dense[at[3] + row]
            )
        found, a, b, c, d = _next_strips(starts, weights, d + 1)


@helper(reorder=True)
def _correlate(
    block: Block, segment: int, vector: np.ndarray, wanted: np.ndarray, products: np.ndarray
) -> None:
    first = np.uint64(block.segment_start[segment])
    q = len(block.covariates)
    count = np.uint64(block.segment_start[segment + 1] - block.segment_start[segment])
    lists = block.sparse_start[segment]
    starts = block.dense_start[segment]
    dense = block.dense
    for place in range(len(wanted)):
        if not wanted[place]:
            continue
        column = place - q
        total = 0.0
        if column < 0:
            for row in range(count):
                total += vector[row] * block.covariates[place, first + row]
        else:
            ends = np.uint64(lists[column]), np.uint64(lists[column + 1])
            total = _sparse_dot(block.sparse_row, block.sparse_value, ends[0], ends[1], vector)
        products[place] += total
    found, a, b, c, d = _next_strips(starts, wanted[q:], np.int64(0))
    while found:
        at = np.uint64(starts[a]), np.uint64(starts[b]), np.uint64(starts[c]), np.uint64(starts[d])
        one = two = three = four = 0.0
        for row in range(count):
            one += vector[row] * dense[at[0] + row]
            two += vector[row] * dense[at[1] + row]
            three += vector[row] * dense[at[2] + row]
            four += vector[row] * dense[at[3] + row]
        products[q + a] += one
        products[q + b] += two * (found > 1)
        products[q + c] += three * (found > 2)
        products[q + d] += four * (found > 3)
        found, a, b, c, d = _next_strips(starts, wanted[q:], d + 1)


@helper
def _next_strips(
    starts: np.ndarray, used: np.ndarray, column: int
) -> tuple[int, int, int, int, int]:
    """Return how many ``used`` strips are next, up to four, and their columns; the last repeats.

    Memory serves four strips side by side half as fast again as it serves them in turn.
    """
    found = a = b = c = d = 0
    while column < len(starts) and found < 4:
        if starts[column] >= 0 and used[column]:
            a, b = column if found < 1 else a, column if found < 2 else b
            c, d = column if found < 3 else c, column
            found += 1
        column += 1
    return found, a, b, c, d


@helper
def _sparse_dot(
    rows: np.ndarray, values: np.ndarray, start: np.uint64, stop: np.uint64, v: np.ndarray
) -> float:
    """Two running sums hide the latency of addition; vector gathers would be slower."""
    even = odd = 0.0
    one = np.uint64(1)
    while start + one < stop:
        even += v[rows[start]] * values[start]
        odd += v[rows[start + one]] * values[start + one]
        start += one + one
    if start < stop:
        even += v[rows[start]] * values[start]
    return even + odd


@helper(reorder=True)
def _decay(size: float) -> float:
    """Return exp(-size) to about 1e-14, in arithmetic that vectorises, unlike libm's exp."""
    x = min(size, 40.0) * (-1 / 64)
    t = _TAYLOR
    value = ((((((t[0] * x + t[1]) * x + t[2]) * x + t[3]) * x + t[4]) * x + t[5]) * x + t[6]) * x
    value = ((((((value + t[7]) * x + t[8]) * x + t[9]) * x + t[10]) * x + t[11]) * x + 1) * x + 1
    for _ in range(6):
        value *= value
    return value


@helper(reorder=True)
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
    for start in range(0, len(role), _FACTORS_PER_LOG):
        product = 1.0
        for row in range(np.uint64(start), np.uint64(min(start + _FACTORS_PER_LOG, len(role)))):
            fitted = np.float64((role[row] != PROBE) & (fold[row] != held_out))
            sign = 1.0 - 2.0 * (role[row] == DATA)
            wrong = sign * eta[row]  # the log odds of the label that the row does not have
            small = _decay(abs(wrong))
            large = 1 / (1 + small)
            residual[row] = fitted * sign * large * (1.0 if wrong > 0 else small)
            weight[row] = fitted * small * large * large
            loss += fitted * max(wrong, 0.0)
            product *= 1 + fitted * small
        loss += math.log(product)
    return loss


@helper
def _add_held_out(
    eta: np.ndarray,
    roles: np.ndarray,
    folds: np.ndarray,
    cores: np.ndarray,
    offset: float,
    held_out: int,
    sums: np.ndarray,
) -> None:
    for row in range(len(roles)):
        if folds[row] != held_out:
            continue
        if roles[row] != PROBE:
            wrong = -eta[row] if roles[row] == DATA else eta[row]
            sums[DEVIANCE] += 2 * (max(wrong, 0.0) + math.log1p(math.exp(-abs(wrong))))
        if cores[row]:
            # The limit keeps a wild prediction's squared residual finite.
            root = math.exp(0.5 * min(max(eta[row] - offset, -300.0), 300.0))
            if roles[row] == DATA:
                sums[POINTS] += 1
                sums[INVERSE] += 1 / (root * root)
                sums[INVERSE_ROOT] += 1 / root
            else:
                sums[SAMPLES] += 1
                sums[INTENSITY] += root * root
                sums[ROOT] += root
