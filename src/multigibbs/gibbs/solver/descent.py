"""Block descent on the quadratic model: the inner loop of a Newton step, which sees no rows."""

import math
from typing import NamedTuple

import numpy as np

from multigibbs.gibbs.solver.groups import Groups
from multigibbs.gibbs.solver.penalty import Penalty, slope_and_value
from multigibbs.gibbs.solver.shrinkage import diagonalise, shrink, shrink_singly
from multigibbs.runtime.jit import helper, kernel


class Curvature(NamedTuple):
    """Each type's Hessian over its modelled columns, with the free columns eliminated."""

    buffer: np.ndarray  # float32, every type's square matrix
    start: np.ndarray  # (p,) where a type's matrix begins
    width: np.ndarray  # (p,)
    place: np.ndarray  # (p, q + C) a local column's place in the matrix, or -1


# A working group is one small matrix, K wide and in scaled units. Its lines are the inverse scales
# (0 for a coefficient held at zero), the unscaled gradient and the value at the start, the current
# value, and its own Hessian's eigenvalues and K eigenvectors. Separate arrays compile far slower.
_INVERSE, _FORCE, _FIRST, _CURRENT, _VALUES, _VECTORS = range(6)


class _Work(NamedTuple):
    """The W working groups, gathered once to be read in sequence."""

    group: np.ndarray  # (W, 5 + K, K)
    size: np.ndarray  # (W,)
    damping: np.ndarray  # (W,)
    first_norm: np.ndarray  # (W,)
    sides: np.ndarray  # (W, 2, 2) each of its types, or -1, and its first row in that one's Hessian
    ready: np.ndarray  # (W,) whether its Hessian has been diagonalised


def descend(
    curvature: Curvature,
    working: np.ndarray,
    groups: Groups,
    penalty: Penalty,
    damping: np.ndarray,
    coefficients: np.ndarray,
    gradient: np.ndarray,
    tolerance: float,
    most_sweeps: int,
    follow_concavity: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Minimise the damped model plus the penalty over the ``working`` groups.

    Returns the new local coefficients, and the model's change in gradient by type and place.
    A concave penalty is replaced by its tangent: at each group's latest value if
    ``follow_concavity``, and otherwise at its first, which makes the step a descent direction.
    """
    work = _gather(curvature, working, groups, damping, coefficients, gradient)
    shift = np.zeros(coefficients.shape, np.float32)
    most = groups.scales.shape[1]
    spare = (np.empty((5, most)), np.empty((most, most)))
    # With None, the sparse-group lasso's own solver is not even compiled.
    singly = np.empty(most) if penalty.single_share else None
    settings = (penalty, tolerance, most_sweeps, follow_concavity)
    _sweep(work, curvature, *settings, shift, *spare, singly)
    return _scatter(work, groups.starts[working], coefficients), shift


def _gather(
    curvature: Curvature,
    working: np.ndarray,
    groups: Groups,
    damping: np.ndarray,
    coefficients: np.ndarray,
    gradient: np.ndarray,
) -> _Work:
    owner = groups.types[working]
    starts = groups.starts[working]
    scales = groups.scales[working]
    count, most = scales.shape
    width = gradient.shape[1]
    firsts = np.maximum(owner, 0) * width + starts
    # Steps that a group lacks have no scale, so it does not matter what is read for them.
    one, two = (firsts[:, side, None] + np.arange(most) for side in (0, 1))
    group = np.zeros((count, _VECTORS + most, most))
    np.divide(1, scales, group[:, _INVERSE], where=scales > 0)
    group[:, _FORCE] = gradient.take(one, mode="clip")
    group[:, _FORCE] += gradient.take(two, mode="clip") * (owner[:, 1:] >= 0)
    group[:, _FIRST] = group[:, _CURRENT] = scales * coefficients.take(one, mode="clip")
    norms = np.sqrt(np.einsum("nk,nk->n", group[:, _FIRST], group[:, _FIRST]))
    sides = np.stack([owner, curvature.place.take(firsts)], axis=2)
    return _Work(
        group, groups.sizes[working], damping[working], norms, sides, np.zeros(count, bool)
    )


def _scatter(work: _Work, starts: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Return local coefficients with the new values of the groups that moved."""
    result = coefficients.copy()
    n, k = np.nonzero(work.ready[:, None] & (np.arange(work.group.shape[2]) < work.size[:, None]))
    values = work.group[n, _CURRENT, k] * work.group[n, _INVERSE, k]
    for side in (0, 1):
        has = work.sides[n, side, 0] >= 0
        result[work.sides[n[has], side, 0], starts[n[has], side] + k[has]] = values[has]
    return result


@kernel(allocates=False)
def _sweep(
    work: _Work,
    curvature: Curvature,
    penalty: Penalty,
    tolerance: float,
    most_sweeps: int,
    follow_concavity: bool,
    shift: np.ndarray,
    vectors: np.ndarray,
    matrix: np.ndarray,
    singly: np.ndarray | None,
) -> None:
    """Improve each group in turn until none is far from its best. The last three are scratch."""
    slant, new, target, turned, step = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    single = penalty.level * penalty.single_share
    for _ in range(most_sweeps):
        worst = 0.0
        for n in range(len(work.size)):
            group = work.group[n]
            size = work.size[n]
            sides = work.sides[n]
            norm = _model_gradient(group, size, sides, work.damping[n], shift, slant)
            slope = slope_and_value(
                penalty, size, norm if follow_concavity else work.first_norm[n]
            )[0]
            left = _violation(group, size, slant, norm, slope, single)
            left /= penalty.level * math.sqrt(size) if penalty.level > 0 else 1.0
            worst = max(worst, left)
            if left <= 0.3 * tolerance:
                continue
            if not work.ready[n]:
                _own_hessian(group, size, sides, work.damping[n], curvature, matrix)
                diagonalise(matrix, size, group[_VECTORS:], group[_VALUES])
                work.ready[n] = True
            _linear_term(group, size, slant, target, turned)
            _minimise_group(group, size, target, turned, norm, slope, single, step, singly, new)
            _move_group(group, size, sides, new, curvature, shift)
        if worst <= tolerance:
            break


@helper
def _model_gradient(
    group: np.ndarray,
    size: int,
    sides: np.ndarray,
    damping: float,
    shift: np.ndarray,
    slant: np.ndarray,
) -> float:
    """Fill ``slant`` with the damped model's gradient in a group, and return the group's norm."""
    square = 0.0
    for k in range(size):
        u = group[_CURRENT, k]
        inverse = group[_INVERSE, k]
        square += u * u
        total = group[_FORCE, k] + shift[sides[0, 0], sides[0, 1] + k]
        if sides[1, 0] >= 0:
            total += shift[sides[1, 0], sides[1, 1] + k]
        slant[k] = (total + damping * (u - group[_FIRST, k]) * inverse) * inverse
    return math.sqrt(square)


@helper
def _violation(
    group: np.ndarray, size: int, slant: np.ndarray, norm: float, slope: float, single: float
) -> float:
    """Return the part of a group's gradient that the penalty does not balance."""
    left = 0.0
    for k in range(size):
        u = group[_CURRENT, k]
        excess = max(abs(slant[k]) - single, 0.0)
        if u != 0:
            excess = slant[k] + slope * u / norm + math.copysign(single, u)
        left += excess * excess
    return math.sqrt(left) - (slope if norm == 0 else 0.0)


@helper
def _own_hessian(
    group: np.ndarray,
    size: int,
    sides: np.ndarray,
    damping: float,
    curvature: Curvature,
    matrix: np.ndarray,
) -> None:
    """Fill ``matrix`` with a group's damped Hessian, summed over its types."""
    for a in range(size):
        for b in range(size):
            total = damping if a == b else 0.0
            for side in range(2 if sides[1, 0] >= 0 else 1):
                t, at = sides[side, 0], sides[side, 1]
                total += curvature.buffer[
                    curvature.start[t] + (at + a) * curvature.width[t] + at + b
                ]
            matrix[a, b] = total * group[_INVERSE, a] * group[_INVERSE, b]
        if group[_INVERSE, a] == 0:
            matrix[a, a] = 1.0


@helper
def _linear_term(
    group: np.ndarray, size: int, slant: np.ndarray, target: np.ndarray, turned: np.ndarray
) -> None:
    """Fill ``target`` with H u less the gradient, and ``turned`` with that in H's eigenvectors."""
    for k in range(size):
        target[k] = 0.0
    for a in range(size):
        total = 0.0
        for k in range(size):
            total += group[_VECTORS + a, k] * (group[_VALUES, a] * group[_CURRENT, k] - slant[k])
        turned[a] = total
        for k in range(size):
            target[k] += group[_VECTORS + a, k] * total


@helper
def _minimise_group(
    group: np.ndarray,
    size: int,
    target: np.ndarray,
    turned: np.ndarray,
    norm: float,
    slope: float,
    single: float,
    spare: np.ndarray,
    singly: np.ndarray | None,
    new: np.ndarray,
) -> None:
    """Fill ``new`` with the group's best value while the others stay put."""
    pull = 0.0
    for k in range(size):
        excess = max(abs(target[k]) - single, 0.0)
        pull += excess * excess
        new[k] = 0.0
    if pull <= slope * slope:
        return
    if singly is not None:
        for k in range(size):
            new[k] = group[_CURRENT, k]
        shrink_singly(group[_VECTORS:], group[_VALUES], target, size, slope, single, singly, new)
    else:
        shrink(group[_VALUES], turned, size, slope, norm, spare)
        for a in range(size):
            for k in range(size):
                new[k] += group[_VECTORS + a, k] * spare[a]


@helper(reorder=True)
def _move_group(
    group: np.ndarray,
    size: int,
    sides: np.ndarray,
    new: np.ndarray,
    curvature: Curvature,
    shift: np.ndarray,
) -> None:
    """Take the new value, and add its effect to the gradients of the group's types."""
    for k in range(size):
        step = np.float32((new[k] - group[_CURRENT, k]) * group[_INVERSE, k])
        group[_CURRENT, k] = new[k] if group[_INVERSE, k] > 0 else 0.0
        if step == 0:
            continue
        for side in range(2 if sides[1, 0] >= 0 else 1):
            t = sides[side, 0]
            first = np.uint64(curvature.start[t] + (sides[side, 1] + k) * curvature.width[t])
            for n in range(np.uint64(curvature.width[t])):
                shift[np.uint64(t), n] += step * curvature.buffer[first + n]
