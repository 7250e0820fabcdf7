"""Block descent on the quadratic model: the inner loop of a Newton step, which sees no rows."""

from typing import NamedTuple

import numpy as np

from multigibbs.gibbs.solver.penalty import Penalty, slope_and_value
from multigibbs.runtime.jit import kernel


class Curvature(NamedTuple):
    """Each type's Hessian over its modelled columns, with the free columns eliminated."""

    buffer: np.ndarray  # float32, every type's square matrix
    start: np.ndarray  # (p,) where a type's matrix begins
    width: np.ndarray  # (p,)
    place: np.ndarray  # (p, q + C) a local column's place in the matrix, or -1


@kernel
def _diagonalise(matrix: np.ndarray, size: int, vectors: np.ndarray, values: np.ndarray) -> None:
    """Jacobi rotations, which for a 3 x 3 matrix cost a tenth of a call to LAPACK."""
    for a in range(size):
        for b in range(size):
            vectors[a, b] = a == b
    for _ in range(30):
        rotated = False
        for a in range(size):
            for b in range(a):
                off = matrix[a, b]
                if off * off <= 1e-18 * abs(matrix[a, a] * matrix[b, b]):
                    continue
                rotated = True
                half = (matrix[b, b] - matrix[a, a]) / (2 * off)
                tangent = np.copysign(1.0, half) / (abs(half) + np.sqrt(1 + half * half))
                cos = 1 / np.sqrt(1 + tangent * tangent)
                sin = tangent * cos
                for n in range(size):
                    one, two = matrix[n, a], matrix[n, b]
                    matrix[n, a], matrix[n, b] = cos * one - sin * two, sin * one + cos * two
                    one, two = vectors[a, n], vectors[b, n]
                    vectors[a, n], vectors[b, n] = cos * one - sin * two, sin * one + cos * two
                for n in range(size):
                    one, two = matrix[a, n], matrix[b, n]
                    matrix[a, n], matrix[b, n] = cos * one - sin * two, sin * one + cos * two
        if not rotated:
            break
    for a in range(size):
        values[a] = max(matrix[a, a], 1e-200)


@kernel(inline=True)
def _shrink(
    values: np.ndarray, target: np.ndarray, size: int, slope: float, norm: float, out: np.ndarray
) -> None:
    """Minimise sum(values * u^2 / 2 - target * u) + slope * |u|, whose solution is not zero.

    Newton's method finds |u| from the guess ``norm``, on an equation that is nearly linear.
    """
    if slope == 0:
        for k in range(size):
            out[k] = target[k] / values[k]
        return
    for _ in range(50):
        total = derivative = 0.0
        for k in range(size):
            inverse = 1 / (values[k] * norm + slope)
            total += (target[k] * inverse) ** 2
            derivative += (target[k] * inverse) ** 2 * values[k] * inverse
        change = (np.sqrt(total) - 1) * total / derivative
        norm = max(norm + change, 0.0)
        if abs(change) <= 1e-4 * norm:
            break
    for k in range(size):
        out[k] = target[k] * norm / (values[k] * norm + slope)


@kernel
def _shrink_singly(
    vectors: np.ndarray,
    values: np.ndarray,
    target: np.ndarray,
    size: int,
    slope: float,
    single: float,
    u: np.ndarray,
) -> None:
    """Move ``u`` towards the sparse-group minimiser by proximal gradient steps."""
    rate, trial = 1 / values[:size].max(), np.empty(size)
    for _ in range(200):
        for k in range(size):
            trial[k] = u[k] + rate * target[k]
        for a in range(size):
            along = 0.0
            for k in range(size):
                along += vectors[a, k] * u[k]
            for k in range(size):
                trial[k] -= rate * values[a] * along * vectors[a, k]
        norm = moved = 0.0
        for k in range(size):
            trial[k] = np.copysign(max(abs(trial[k]) - rate * single, 0.0), trial[k])
            norm += trial[k] ** 2
        kept = max(1 - rate * slope / np.sqrt(norm), 0.0) if norm > 0 else 0.0
        for k in range(size):
            moved += (kept * trial[k] - u[k]) ** 2
            u[k] = kept * trial[k]
        if moved <= 1e-14 * norm:
            break


@kernel(reorder=True, inline=True)
def _add_rows(
    buffer: np.ndarray, at: int, width: int, step: np.ndarray, size: int, shift: np.ndarray
) -> None:
    for k in range(size):
        weight, first = np.float32(step[k]), np.uint64(at + k * width)
        if weight != 0:
            for n in range(np.uint64(width)):
                shift[n] += weight * buffer[first + n]


@kernel(reorder=True)
def descend(
    curvature: Curvature,
    working: np.ndarray,
    types: np.ndarray,
    starts: np.ndarray,
    sizes: np.ndarray,
    scales: np.ndarray,
    penalty: Penalty,
    damping: np.ndarray,
    coefficients: np.ndarray,
    gradient: np.ndarray,
    tolerance: float,
    most_sweeps: int,
    follow_concavity: bool,
) -> tuple[np.ndarray, np.ndarray, int]:
    """Minimise the damped model plus the penalty over the ``working`` groups.

    Returns the new local coefficients, the model's change in gradient by type and place, and the
    sweeps taken. A concave penalty is replaced by its tangent: at each group's latest value if
    ``follow_concavity``, and otherwise at its first, which makes the step a descent direction.
    """
    count, most = len(working), scales.shape[1]
    buffer, widths = curvature.buffer, curvature.width
    shift = np.zeros(coefficients.shape, np.float32)
    single = penalty.level * penalty.single_share
    # Everything about a group is gathered once, in scaled units, to be read in sequence.
    owner, place = np.empty((count, 2), np.int64), np.zeros((count, 2), np.int64)
    first, force = np.zeros((count, most)), np.zeros((count, most))
    inverse, first_norm = np.zeros((count, most)), np.zeros(count)
    for n in range(count):
        g = working[n]
        for side in range(2):
            i = owner[n, side] = types[g, side]
            if i >= 0:
                place[n, side] = curvature.place[i, starts[g, side]]
                for k in range(sizes[g]):
                    force[n, k] += gradient[i, starts[g, side] + k]
        for k in range(sizes[g]):
            inverse[n, k] = 1 / scales[g, k] if scales[g, k] > 0 else 0.0
            first[n, k] = scales[g, k] * coefficients[types[g, 0], starts[g, 0] + k]
            first_norm[n] += first[n, k] ** 2
    current, ready = first.copy(), np.zeros(count, np.bool_)
    vectors, values = np.empty((count, most, most)), np.empty((count, most))
    matrix, target, turned = np.empty((most, most)), np.empty(most), np.empty(most)
    new, step, slant = np.empty(most), np.empty(most), np.empty(most)

    sweeps = 0
    while sweeps < most_sweeps:
        sweeps += 1
        worst = 0.0
        for n in range(count):
            g = working[n]
            size, i, j = sizes[g], owner[n, 0], owner[n, 1]
            norm = 0.0
            for k in range(size):
                norm += current[n, k] ** 2
                total = force[n, k] + shift[i, place[n, 0] + k]
                if j >= 0:
                    total += shift[j, place[n, 1] + k]
                total += damping[g] * (current[n, k] - first[n, k]) * inverse[n, k]
                slant[k] = total * inverse[n, k]
            norm = np.sqrt(norm)
            tangent_at = norm if follow_concavity else np.sqrt(first_norm[n])
            slope = slope_and_value(penalty, size, tangent_at)[0]
            left = 0.0
            for k in range(size):
                if current[n, k] == 0:
                    left += max(abs(slant[k]) - single, 0.0) ** 2
                else:
                    along = slope * current[n, k] / norm + np.copysign(single, current[n, k])
                    left += (slant[k] + along) ** 2
            left = np.sqrt(left) - (slope if norm == 0 else 0.0)
            left /= penalty.level * np.sqrt(size) if penalty.level > 0 else 1.0
            worst = max(worst, left)
            if left <= 0.3 * tolerance:
                continue

            if not ready[n]:
                for a in range(size):
                    for b in range(size):
                        total = damping[g] if a == b else 0.0
                        for side in range(2 if j >= 0 else 1):
                            t, at = owner[n, side], place[n, side]
                            total += buffer[curvature.start[t] + (at + a) * widths[t] + at + b]
                        matrix[a, b] = total * inverse[n, a] * inverse[n, b]
                    if inverse[n, a] == 0:
                        matrix[a, a] = 1.0
                _diagonalise(matrix, size, vectors[n], values[n])
                ready[n] = True
            for k in range(size):
                target[k] = 0.0
            for a in range(size):
                total = 0.0
                for k in range(size):
                    total += vectors[n, a, k] * (values[n, a] * current[n, k] - slant[k])
                turned[a] = total
                for k in range(size):
                    target[k] += vectors[n, a, k] * total
            pull = 0.0
            for k in range(size):
                pull += max(abs(target[k]) - single, 0.0) ** 2
                new[k] = 0.0
            if pull > slope * slope and single > 0:
                for k in range(size):
                    new[k] = current[n, k]
                _shrink_singly(vectors[n], values[n], target, size, slope, single, new)
            elif pull > slope * slope:
                _shrink(values[n], turned, size, slope, norm, step)
                for a in range(size):
                    for k in range(size):
                        new[k] += vectors[n, a, k] * step[a]
            for k in range(size):
                step[k] = (new[k] - current[n, k]) * inverse[n, k]
                current[n, k] = new[k] if inverse[n, k] > 0 else 0.0
            for side in range(2 if j >= 0 else 1):
                t = owner[n, side]
                at = curvature.start[t] + place[n, side] * widths[t]
                _add_rows(buffer, at, widths[t], step, size, shift[t])
        if worst <= tolerance:
            break

    result = coefficients.copy()
    for n in range(count):
        g = working[n]
        if ready[n]:
            for side in range(2 if owner[n, 1] >= 0 else 1):
                for k in range(sizes[g]):
                    result[owner[n, side], starts[g, side] + k] = current[n, k] * inverse[n, k]
    return result, shift, sweeps
