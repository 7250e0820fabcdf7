"""The penalties, and kernels for their values and optimality conditions.

With u = scale * coefficients and t = level * sqrt(size), a group's penalty on the summed loss is
t |u| for the group lasso. MCP and SCAD start with that slope and flatten as |u| grows. The
sparse-group lasso moves a share of it onto the single coefficients.
"""

import math
from typing import NamedTuple

import numpy as np

from multigibbs.gibbs.solver.groups import Groups
from multigibbs.runtime.jit import helper, kernel

LASSO, MCP, SCAD = range(3)


class Penalty(NamedTuple):
    """A penalty at one level."""

    level: float  # on the summed loss; 0 for none
    kind: int = LASSO
    concavity: float = 0.0  # MCP and SCAD are flat beyond |u| = concavity * t / rows
    rows: float = 1.0
    single_share: float = 0.0


@helper
def slope_and_value(penalty: Penalty, size: int, norm: float) -> tuple[float, float]:
    """Return the derivative and value of the penalty's part that acts on a group's ``norm``."""
    top = penalty.level * math.sqrt(size) * (1 - penalty.single_share)
    if penalty.kind == LASSO or top == 0:
        return top, top * norm
    flat = penalty.concavity * top / penalty.rows
    bend = top / penalty.rows if penalty.kind == SCAD else 0.0
    past = min(max(norm, bend), flat) - bend
    value = top * (min(norm, bend) + past - past * past / (2 * (flat - bend)))
    return top * (1 - past / (flat - bend)), value


def optimality(
    groups: Groups, penalty: Penalty, coefficients: np.ndarray, gradient: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """Return the penalty's value and, per group, how far it is from its optimality condition.

    The arrays are the violation relative to the group's threshold (with no penalty, to its
    scales), the violation in the gradient's own units, and the group's pull: the size of its
    gradient relative to the threshold, or infinity if it is already active.
    """
    relative, unscaled, pull = found = np.zeros((3, len(groups.sizes)))
    layout = (groups.types, groups.starts, groups.sizes, groups.scales)
    total = _optimality(*layout, penalty, coefficients, gradient, found)
    return total, relative, unscaled, pull


@kernel(allocates=False)
def _optimality(
    types: np.ndarray,
    starts: np.ndarray,
    sizes: np.ndarray,
    scales: np.ndarray,
    penalty: Penalty,
    coefficients: np.ndarray,
    gradient: np.ndarray,
    found: np.ndarray,
) -> float:
    relative, unscaled, pull = found[0], found[1], found[2]
    single = penalty.level * penalty.single_share
    total = 0.0
    for g in range(len(sizes)):
        i = types[g, 0]
        j = types[g, 1]
        first = starts[g, 0]
        second = starts[g, 1]
        norm = 0.0
        for k in range(sizes[g]):
            u = scales[g, k] * coefficients[i, first + k]
            norm += u * u
            total += single * abs(u)
        norm = math.sqrt(norm)
        slope, value = slope_and_value(penalty, sizes[g], norm)
        total += value
        left = left_unscaled = 0.0
        for k in range(sizes[g]):
            if scales[g, k] == 0:
                continue
            u = scales[g, k] * coefficients[i, first + k]
            force = gradient[i, first + k] + (gradient[j, second + k] if j >= 0 else 0.0)
            force /= scales[g, k]
            if u == 0:
                force = max(abs(force) - single, 0.0)
            else:
                force += slope * u / norm + (single if u > 0 else -single)
            left += force * force
            left_unscaled += (force * scales[g, k]) ** 2
        left, left_unscaled = math.sqrt(left), math.sqrt(left_unscaled)
        threshold = penalty.level * math.sqrt(sizes[g]) if penalty.level > 0 else 1.0
        if norm > 0:
            relative[g] = left / threshold
            unscaled[g] = left_unscaled
            pull[g] = math.inf
        elif left > 0:
            beyond = max(left - slope, 0.0)
            relative[g] = beyond / threshold
            unscaled[g] = left_unscaled * beyond / left
            pull[g] = 1 + (left - slope) / threshold
    return total
