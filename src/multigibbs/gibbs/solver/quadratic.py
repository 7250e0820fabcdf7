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
        self.loss = loss
        self.groups = groups
        p, width = groups.shape
        free = groups.free
        self.curvature = Curvature(
            np.zeros(0, np.float32),
            np.zeros(p, np.int64),
            np.zeros(p, np.int64),
            np.full((p, width), -1, np.int32),
        )
        self._capacity = np.zeros(p, np.int64)
        self._used = 0
        self.free_inverse = np.zeros((p, free, free))
        self._columns = np.zeros((p, width), np.uint32)  # the local column at each place
        self.regression = np.zeros((p, width, free))  # of the column at each place on the free ones
        self._absent = groups.types < 0
        self._first_columns = np.maximum(groups.types, 0) * width + groups.starts

    def refresh(self, coefficients: np.ndarray, types: np.ndarray, wanted: np.ndarray) -> None:
        """Recompute the Hessians of ``types``, over the groups that the mask ``wanted`` marks."""
        marked = self.groups.columns(wanted)
        columns = {i: np.flatnonzero(marked[i]) for i in types.tolist()}
        self._make_room(types, (marked[types].sum(axis=1) - self.groups.free) ** 2)
        for i, gram in self.loss.hessians(coefficients, columns).items():
            self._eliminate(i, gram, columns[i])

    def covers(self) -> np.ndarray:
        """Tell, for each group and each of its two types, whether the type's Hessian has it."""
        return (self.curvature.place.ravel().take(self._first_columns) >= 0) | self._absent

    def reduce(self, gradient: np.ndarray) -> np.ndarray:
        """Return the gradient as it would be with the free coefficients at their best."""
        reduced = gradient.copy()
        _reduce(self.regression, self._columns, self.curvature.width, reduced)
        return reduced

    def follow(
        self, old: np.ndarray, gradient: np.ndarray, new: np.ndarray, types: np.ndarray
    ) -> None:
        """Set some types' free coefficients in ``new`` to the model's best, given its others."""
        free = self.groups.free
        step = (self.free_inverse[types] @ gradient[types, :free, None])[:, :, 0]
        longest = np.maximum(np.abs(step).max(axis=1, keepdims=True), _LONGEST_FREE_STEP)
        new[types, :free] = old[types, :free] - step * (_LONGEST_FREE_STEP / longest)
        _follow(self.regression, self._columns, self.curvature.width, types, old, new)

    def surprises(
        self,
        reduced: np.ndarray,
        after: np.ndarray,
        shift: np.ndarray,
        watched: np.ndarray,
        units: np.ndarray,
    ) -> np.ndarray:
        """Return each type's largest error, in ``units``, in the forecast of its gradient."""
        worst = np.zeros(len(after))
        modelled = (self._columns, self.curvature.width)
        _surprises(*modelled, reduced, self.reduce(after), shift, watched, units, worst)
        return worst

    def _eliminate(self, i: int, gram: np.ndarray, columns: np.ndarray) -> None:
        """Store type i's Schur complement, and the two factors that recover its free columns."""
        buffer, start, widths, place = self.curvature
        free = self.groups.free
        extra = self.loss.ridge[i, columns] + _JITTER * gram.diagonal().astype(np.float64)
        mixed = gram[:free, free:].astype(np.float64)
        width = len(columns) - free
        self.free_inverse[i] = np.linalg.inv(gram[:free, :free] + np.diag(extra[:free] + 1e-12))
        weights = self.regression[i, :width]
        np.matmul(mixed.T, self.free_inverse[i], out=weights)
        own = buffer[start[i] : start[i] + width**2]
        complement = own.reshape(width, width)
        # Rounded only once: a raw covariate, far from zero, makes the products cancel.
        np.matmul(weights, mixed, out=complement, casting="same_kind")
        np.subtract(gram[free:, free:], complement, out=complement)
        own[:: width + 1] += extra[free:]
        place[i] = -1
        widths[i] = width
        place[i, columns[free:]] = np.arange(width)
        self._columns[i, :width] = columns[free:]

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
            start[:] = places
            self._used = int(self._capacity.sum())
            self.curvature = self.curvature._replace(buffer=larger)
        else:
            start[moving] = self._used + np.cumsum(self._capacity[moving]) - self._capacity[moving]
            self._used += int(self._capacity[moving].sum())


@kernel(allocates=False)
def _reduce(
    regression: np.ndarray, columns: np.ndarray, widths: np.ndarray, gradient: np.ndarray
) -> None:
    for i in range(len(gradient)):
        for place in range(widths[i]):
            for f in range(regression.shape[2]):
                gradient[i, columns[i, place]] -= regression[i, place, f] * gradient[i, f]


@kernel(allocates=False)
def _follow(
    regression: np.ndarray,
    columns: np.ndarray,
    widths: np.ndarray,
    types: np.ndarray,
    old: np.ndarray,
    new: np.ndarray,
) -> None:
    for i in types:
        for place in range(widths[i]):
            change = new[i, columns[i, place]] - old[i, columns[i, place]]
            for f in range(regression.shape[2]):
                new[i, f] -= regression[i, place, f] * change


@kernel(allocates=False)
def _surprises(
    columns: np.ndarray,
    widths: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    shift: np.ndarray,
    watched: np.ndarray,
    units: np.ndarray,
    worst: np.ndarray,
) -> None:
    for i in range(len(before)):
        for place in range(widths[i]):
            column = columns[i, place]
            if watched[i, column] and units[i, column] > 0:
                error = after[i, column] - before[i, column] - shift[i, place]
                worst[i] = max(worst[i], abs(error) / units[i, column])
