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


class _Work(NamedTuple):
    """The W working groups in scaled units, gathered once to be read in sequence."""

    size: np.ndarray  # (W,)
    damping: np.ndarray  # (W,)
    owner: np.ndarray  # (W, 2) its types; the second is -1 if there is one
    place: np.ndarray  # (W, 2) its first row in their Hessians
    inverse: np.ndarray  # (W, K) of the scales, or 0 for a coefficient held at zero
    force: np.ndarray  # (W, K) the gradient at the start, unscaled
    first: np.ndarray  # (W, K) the value at the start
    first_square: np.ndarray  # (W,) its squared norm
    current: np.ndarray  # (W, K)
    ready: np.ndarray  # (W,) whether the next two are filled
    vectors: np.ndarray  # (W, K, K) of its own Hessian
    values: np.ndarray  # (W, K)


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
) -> tuple[np.ndarray, np.ndarray, int]:
    """Minimise the damped model plus the penalty over the ``working`` groups.

    Returns the new local coefficients, the model's change in gradient by type and place, and the
    sweeps taken. A concave penalty is replaced by its tangent: at each group's latest value if
    ``follow_concavity``, and otherwise at its first, which makes the step a descent direction.
    """
    work = _gather(curvature, working, groups, damping, coefficients, gradient)
    shift, most = np.zeros(coefficients.shape, np.float32), groups.scales.shape[1]
    spare = (np.empty((5, most)), np.empty((most, most)))
    # With None, the sparse-group lasso's own solver is not even compiled.
    singly = np.empty(most) if penalty.single_share else None
    settings = (penalty, tolerance, most_sweeps, follow_concavity)
    sweeps = _sweep(work, curvature, *settings, shift, *spare, singly)
    return _scatter(work, groups.starts[working], coefficients), shift, sweeps


def _gather(
    curvature: Curvature,
    working: np.ndarray,
    groups: Groups,
    damping: np.ndarray,
    coefficients: np.ndarray,
    gradient: np.ndarray,
) -> _Work:
    owner, starts, scales = groups.types[working], groups.starts[working], groups.scales[working]
    (count, most), width = scales.shape, gradient.shape[1]
    firsts = np.maximum(owner, 0) * width + starts
    # Steps that a group lacks have no scale, so it does not matter what is read for them.
    one, two = (firsts[:, side, None] + np.arange(most) for side in (0, 1))
    force = gradient.take(one, mode="clip") + gradient.take(two, mode="clip") * (owner[:, 1:] >= 0)
    first = scales * coefficients.take(one, mode="clip")
    return _Work(
        groups.sizes[working],
        damping[working],
        owner,
        curvature.place.take(firsts),
        np.divide(1, scales, np.zeros(scales.shape), where=scales > 0),
        force,
        first,
        np.einsum("nk,nk->n", first, first),
        first.copy(),
        np.zeros(count, bool),
        np.empty((count, most, most)),
        np.empty((count, most)),
    )


def _scatter(work: _Work, starts: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Return local coefficients with the new values of the groups that moved."""
    result = coefficients.copy()
    n, k = np.nonzero(work.ready[:, None] & (np.arange(work.first.shape[1]) < work.size[:, None]))
    values = work.current[n, k] * work.inverse[n, k]
    for side in (0, 1):
        has = work.owner[n, side] >= 0
        result[work.owner[n[has], side], starts[n[has], side] + k[has]] = values[has]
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
) -> int:
    """Improve each group in turn until none is far from its best. The last three are scratch."""
    slant, new, target, turned, step = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    single, sweeps = penalty.level * penalty.single_share, 0
    while sweeps < most_sweeps:
        sweeps += 1
        worst = 0.0
        for n in range(len(work.size)):
            norm = _model_gradient(work, n, shift, slant)
            tangent_at = norm if follow_concavity else math.sqrt(work.first_square[n])
            slope = slope_and_value(penalty, work.size[n], tangent_at)[0]
            left = _violation(work, n, slant, norm, slope, single)
            left /= penalty.level * math.sqrt(work.size[n]) if penalty.level > 0 else 1.0
            worst = max(worst, left)
            if left <= 0.3 * tolerance:
                continue
            if not work.ready[n]:
                _factorise(work, n, curvature, matrix)
            _linear_term(work, n, slant, target, turned)
            _minimise_group(work, n, target, turned, norm, slope, single, step, singly, new)
            _move_group(work, n, new, curvature, step, shift)
        if worst <= tolerance:
            break
    return sweeps


@helper
def _model_gradient(work: _Work, n: int, shift: np.ndarray, slant: np.ndarray) -> float:
    """Fill ``slant`` with the damped model's gradient in a group, and return the group's norm."""
    i, j, square = work.owner[n, 0], work.owner[n, 1], 0.0
    for k in range(work.size[n]):
        square += work.current[n, k] ** 2
        total = work.force[n, k] + shift[i, work.place[n, 0] + k]
        if j >= 0:
            total += shift[j, work.place[n, 1] + k]
        total += work.damping[n] * (work.current[n, k] - work.first[n, k]) * work.inverse[n, k]
        slant[k] = total * work.inverse[n, k]
    return math.sqrt(square)


@helper
def _violation(
    work: _Work, n: int, slant: np.ndarray, norm: float, slope: float, single: float
) -> float:
    """Return the part of a group's gradient that the penalty does not balance."""
    left = 0.0
    for k in range(work.size[n]):
        u = work.current[n, k]
        if u == 0:
            left += max(abs(slant[k]) - single, 0.0) ** 2
        else:
            along = slope * u / norm + math.copysign(single, u)
            left += (slant[k] + along) ** 2
    return math.sqrt(left) - (slope if norm == 0 else 0.0)


@helper
def _factorise(work: _Work, n: int, curvature: Curvature, matrix: np.ndarray) -> None:
    """Diagonalise a group's damped Hessian, summed over its types."""
    size, buffer, widths = work.size[n], curvature.buffer, curvature.width
    for a in range(size):
        for b in range(size):
            total = work.damping[n] if a == b else 0.0
            for side in range(2 if work.owner[n, 1] >= 0 else 1):
                t, at = work.owner[n, side], work.place[n, side]
                total += buffer[curvature.start[t] + (at + a) * widths[t] + at + b]
            matrix[a, b] = total * work.inverse[n, a] * work.inverse[n, b]
        if work.inverse[n, a] == 0:
            matrix[a, a] = 1.0
    diagonalise(matrix, size, work.vectors[n], work.values[n])
    work.ready[n] = True


@helper
def _linear_term(
    work: _Work, n: int, slant: np.ndarray, target: np.ndarray, turned: np.ndarray
) -> None:
    """Fill ``target`` with H u less the gradient, and ``turned`` with that in H's eigenvectors."""
    size = work.size[n]
    for k in range(size):
        target[k] = 0.0
    for a in range(size):
        total = 0.0
        for k in range(size):
            total += work.vectors[n, a, k] * (work.values[n, a] * work.current[n, k] - slant[k])
        turned[a] = total
        for k in range(size):
            target[k] += work.vectors[n, a, k] * total


@helper
def _minimise_group(
    work: _Work,
    n: int,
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
    size, pull = work.size[n], 0.0
    for k in range(size):
        pull += max(abs(target[k]) - single, 0.0) ** 2
        new[k] = 0.0
    if pull <= slope * slope:
        return
    if singly is not None:
        for k in range(size):
            new[k] = work.current[n, k]
        shrink_singly(work.vectors[n], work.values[n], target, size, slope, single, singly, new)
    else:
        shrink(work.values[n], turned, size, slope, norm, spare)
        for a in range(size):
            for k in range(size):
                new[k] += work.vectors[n, a, k] * spare[a]


@helper
def _move_group(
    work: _Work, n: int, new: np.ndarray, curvature: Curvature, step: np.ndarray, shift: np.ndarray
) -> None:
    """Take the new value, and add its effect to the gradients of the group's types."""
    size, widths = work.size[n], curvature.width
    for k in range(size):
        step[k] = (new[k] - work.current[n, k]) * work.inverse[n, k]
        work.current[n, k] = new[k] if work.inverse[n, k] > 0 else 0.0
    for side in range(2 if work.owner[n, 1] >= 0 else 1):
        t = work.owner[n, side]
        at = curvature.start[t] + work.place[n, side] * widths[t]
        _add_rows(curvature.buffer, at, widths[t], step, size, shift[t])


@helper(reorder=True)
def _add_rows(
    buffer: np.ndarray, at: int, width: int, step: np.ndarray, size: int, shift: np.ndarray
) -> None:
    for k in range(size):
        weight, first = np.float32(step[k]), np.uint64(at + k * width)
        if weight != 0:
            for n in range(np.uint64(width)):
                shift[n] += weight * buffer[first + n]
