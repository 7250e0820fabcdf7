"""One group's own problem: a small quadratic plus its penalty."""

import math

import numpy as np

from multigibbs.runtime.jit import helper


@helper
def diagonalise(matrix: np.ndarray, size: int, vectors: np.ndarray, values: np.ndarray) -> None:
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
                tangent = math.copysign(1.0, half) / (abs(half) + math.sqrt(1 + half * half))
                cos = 1 / math.sqrt(1 + tangent * tangent)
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


@helper
def shrink(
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
        change = (math.sqrt(total) - 1) * total / derivative
        norm = max(norm + change, 0.0)
        if abs(change) <= 1e-4 * norm:
            break
    for k in range(size):
        out[k] = target[k] * norm / (values[k] * norm + slope)


@helper
def shrink_singly(
    vectors: np.ndarray,
    values: np.ndarray,
    target: np.ndarray,
    size: int,
    slope: float,
    single: float,
    trial: np.ndarray,
    u: np.ndarray,
) -> None:
    """Move ``u`` towards the sparse-group minimiser by proximal gradient steps."""
    rate = math.inf
    for k in range(size):
        rate = min(rate, 1 / values[k])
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
            trial[k] = math.copysign(max(abs(trial[k]) - rate * single, 0.0), trial[k])
            norm += trial[k] ** 2
        kept = max(1 - rate * slope / math.sqrt(norm), 0.0) if norm > 0 else 0.0
        for k in range(size):
            moved += (kept * trial[k] - u[k]) ** 2
            u[k] = kept * trial[k]
        if moved <= 1e-14 * norm:
            break
