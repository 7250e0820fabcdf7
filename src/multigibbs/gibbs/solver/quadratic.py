"""The quadratic model of the loss: a Hessian per type, kept until it stops predicting well."""

import numpy as np

from multigibbs.gibbs.solver.descent import Curvature
from multigibbs.gibbs.solver.groups import Groups
from multigibbs.gibbs.solver.loss import Loss
from multigibbs.runtime.jit import kernel

_JITTER = 2e-6  # covers float32 rounding, which could leave a matrix indefinite
_LONGEST_FREE_STEP = 3.0  # in log intensity: a rare type's Newton step can be absurd


class QuadraticModel:
    """Hessians over a working set of columns, the free ones eliminated by a Schur complement."""

    def __init__(self, loss: Loss, groups: Groups) -> None:
        self.loss, self.groups = loss, groups
        (p, width), free = groups.shape, groups.free
        self.curvature = Curvature(
            np.zeros(0, np.float32),
            np.zeros(p, np.int64),
            np.zeros(p, np.int64),
            np.full((p, width), -1, np.int32),
        )
        self._capacity, self._used = np.zeros(p, np.int64), 0
        self.free_inverse = np.zeros((p, free, free))
        self.regression = np.zeros((p, width, free))  # of each modelled column on the free ones

    def refresh(self, coefficients: np.ndarray, types: np.ndarray, wanted: np.ndarray) -> None:
        """Recompute the Hessians of ``types``, over the groups that the mask ``wanted`` marks."""
        groups, free = self.groups, self.groups.free
        marked = _mark(groups.types, groups.starts, groups.sizes, wanted, free, groups.shape)
        columns = {i: np.flatnonzero(marked[i]) for i in types.tolist()}
        self._make_room(types, (marked[types].sum(axis=1) - free) ** 2)
        for i, gram in self.loss.hessians(coefficients, columns).items():
            gram = np.require(gram, requirements="W")
            arguments = (self.loss.ridge[i], self.free_inverse[i], self.regression[i])
            _eliminate(gram, columns[i], i, self.curvature, *arguments)

    def covers(self) -> np.ndarray:
        """Tell, for each group and each of its two types, whether the type's Hessian has it."""
        return _covers(self.groups.types, self.groups.starts, self.curvature.place)

    def reduce(self, gradient: np.ndarray) -> np.ndarray:
        """Return the gradient as it would be with the free coefficients at their best."""
        return _reduce(gradient, self.regression, self.curvature.place)

    def follow(self, old: np.ndarray, gradient: np.ndarray, new: np.ndarray) -> None:
        """Set the free coefficients of ``new`` to the model's best, given its others."""
        _follow(old, gradient, self.free_inverse, self.regression, new)

    def _make_room(self, types: np.ndarray, sizes: np.ndarray) -> None:
        """Give outgrown matrices new places in the buffer, which is repacked when it is full."""
        buffer, start, width, _ = self.curvature
        grown = sizes > self._capacity[types]
        if not grown.any():
            return
        moving = types[grown]
        full = (self.groups.shape[1] - self.groups.free) ** 2
        self._capacity[moving] = np.minimum(sizes[grown] * 3 // 2 + 64, full)
        width[types] = 0
        if self._used + self._capacity[moving].sum() > len(buffer):
            larger = np.empty(int(self._capacity.sum() * 1.5), np.float32)
            places = np.cumsum(self._capacity) - self._capacity
            for i in np.flatnonzero(width):
                size = width[i] ** 2
                larger[places[i] : places[i] + size] = buffer[start[i] : start[i] + size]
            start[:], self._used = places, int(self._capacity.sum())
            self.curvature = self.curvature._replace(buffer=larger)
        else:
            start[moving] = self._used + np.cumsum(self._capacity[moving]) - self._capacity[moving]
            self._used += int(self._capacity[moving].sum())


@kernel
def _mark(
    types: np.ndarray,
    starts: np.ndarray,
    sizes: np.ndarray,
    wanted: np.ndarray,
    free: int,
    shape: tuple[int, int],
) -> np.ndarray:
    marked = np.zeros(shape, np.bool_)
    marked[:, :free] = True
    for g in range(len(sizes)):
        for side in range(2):
            if wanted[g] and types[g, side] >= 0:
                for k in range(sizes[g]):
                    marked[types[g, side], starts[g, side] + k] = True
    return marked


@kernel
def _covers(types: np.ndarray, starts: np.ndarray, place: np.ndarray) -> np.ndarray:
    covered = np.empty(types.shape, np.bool_)
    for g in range(len(types)):
        for side in range(2):
            covered[g, side] = types[g, side] < 0 or place[types[g, side], starts[g, side]] >= 0
    return covered


@kernel
def _invert(matrix: np.ndarray) -> None:
    """Invert a small positive definite matrix in place, by Gauss-Jordan elimination."""
    size = len(matrix)
    for pivot in range(size):
        scale = 1 / matrix[pivot, pivot]
        matrix[pivot, pivot] = 1
        for b in range(size):
            matrix[pivot, b] *= scale
        for a in range(size):
            if a != pivot:
                factor, matrix[a, pivot] = matrix[a, pivot], 0.0
                for b in range(size):
                    matrix[a, b] -= factor * matrix[pivot, b]


@kernel(reorder=True)
def _eliminate(
    gram: np.ndarray,
    columns: np.ndarray,
    i: int,
    curvature: Curvature,
    ridge: np.ndarray,
    inverse: np.ndarray,
    regression: np.ndarray,
) -> None:
    """Store type i's Schur complement, and the two factors that recover its free columns."""
    free = len(inverse)
    width = len(columns) - free
    for a in range(free):
        for b in range(free):
            inverse[a, b] = gram[a, b]
        inverse[a, a] += ridge[a] + _JITTER * gram[a, a] + 1e-12
    _invert(inverse)
    regression[:] = 0
    curvature.place[i] = -1
    curvature.width[i] = width
    line = np.empty(width)
    for a in range(width):
        column, row = columns[free + a], gram[free + a, free:]
        curvature.place[i, column] = a
        for b in range(width):
            line[b] = row[b]
        line[a] += ridge[column] + _JITTER * row[a]
        for f in range(free):
            weight = 0.0
            for other in range(free):
                weight += inverse[f, other] * gram[other, free + a]
            regression[column, f] = weight
            mixed = gram[f, free:]
            for b in range(width):
                line[b] -= weight * mixed[b]
        out = curvature.buffer[curvature.start[i] + a * width :]
        for b in range(width):
            out[b] = line[b]


@kernel
def _reduce(gradient: np.ndarray, regression: np.ndarray, place: np.ndarray) -> np.ndarray:
    reduced = gradient.copy()
    for i in range(len(gradient)):
        for column in range(gradient.shape[1]):
            if place[i, column] >= 0:
                for f in range(regression.shape[2]):
                    reduced[i, column] -= regression[i, column, f] * gradient[i, f]
    return reduced


@kernel
def _follow(
    old: np.ndarray,
    gradient: np.ndarray,
    inverse: np.ndarray,
    regression: np.ndarray,
    new: np.ndarray,
) -> None:
    free = inverse.shape[1]
    own = np.empty(free)
    for i in range(len(old)):
        longest = _LONGEST_FREE_STEP
        for f in range(free):
            own[f] = 0.0
            for other in range(free):
                own[f] -= inverse[i, f, other] * gradient[i, other]
            longest = max(longest, abs(own[f]))
        for f in range(free):
            new[i, f] = old[i, f] + own[f] * _LONGEST_FREE_STEP / longest
        for column in range(free, old.shape[1]):
            if new[i, column] != old[i, column]:
                for f in range(free):
                    new[i, f] -= regression[i, column, f] * (new[i, column] - old[i, column])


@kernel
def surprises(
    before: np.ndarray, after: np.ndarray, shift: np.ndarray, place: np.ndarray, units: np.ndarray
) -> np.ndarray:
    """Return each type's largest error, in ``units``, in the model's forecast of its gradient."""
    worst = np.zeros(len(before))
    for i in range(len(before)):
        for column in range(before.shape[1]):
            if place[i, column] >= 0 and units[i, column] > 0:
                error = after[i, column] - before[i, column] - shift[i, place[i, column]]
                worst[i] = max(worst[i], abs(error) / units[i, column])
    return worst
