"""Single fits, each spread over the workers by blocks of rows and saved when it is finished."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.solver.gradient import SUMS
from multigibbs.gibbs.solver.groups import Groups
from multigibbs.gibbs.solver.loss import Evaluation, Loss
from multigibbs.gibbs.solver.newton import Solver
from multigibbs.gibbs.solver.null import null_fit
from multigibbs.gibbs.solver.path import FRACTIONS, largest_level
from multigibbs.gibbs.solver.penalty import LASSO, Penalty
from multigibbs.runtime.progress import progress_bar


class Pace(NamedTuple):
    """How a single fit makes its way from the null fit."""

    ratio: float  # between the levels that lead down to the wanted one
    tolerance: float  # at those levels
    damping: float


STEADY = Pace(0.6, 0.05, 1.0)
_BOLD = Pace(0.3, 0.5, 0.2)
_ROUGH = 0.1  # a tolerance that is enough to show which groups are large


def pace_for(design: Design) -> Pace:
    """Take about half the steps where each is a round of tasks, at the risk of some failing."""
    return _BOLD if design.blocks.count > 1 else STEADY


def solve_once(
    design: Design,
    groups: Groups,
    penalty: Penalty,
    tol: float,
    name: str,
    reweigh: Callable[[np.ndarray], Groups] | None = None,
) -> tuple[np.ndarray, float]:
    """Return the coefficients and violation at one positive level, reached by warm starts.

    ``reweigh`` turns a rough solution into the groups whose penalty the final one has.
    """
    store = design.blocks.store
    if (found := store.read_if_whole(name)) is not None:
        return found["coefficients"], float(found["violation"])
    null = null_fit(design, groups)
    top = largest_level(null["gradient"], groups, penalty)
    # A concave penalty has several minima, and the one wanted is on the finely stepped path.
    convex = penalty.kind == LASSO
    pace = pace_for(design) if convex else STEADY
    ratio = pace.ratio if convex else FRACTIONS[1]
    stages = max(1, int(np.ceil(np.log(penalty.level / top) / np.log(ratio))))
    solver = Solver(Loss(design), groups, pace.damping)
    # Its gradient says which groups to watch. The first pass fills in the rest.
    unknown = (np.zeros(groups.shape, bool), np.zeros((groups.shape[0], SUMS)))
    at = Evaluation(null["coefficients"], np.nan, null["gradient"], *unknown)
    with progress_bar("Fitting", stages) as bar:
        for left in range(stages - 1, -1, -1):
            stage = penalty._replace(level=penalty.level / ratio**left)
            accuracy = max(tol, pace.tolerance) if left and convex else tol
            if reweigh is not None and not left:
                at = solver.solve(at.coefficients, stage, _ROUGH, at).at
                solver = Solver(solver.loss, reweigh(at.coefficients), pace.damping)
            solution = solver.solve(at.coefficients, stage, accuracy, at)
            at = solution.at
            bar.update()
    store.write(name, {"coefficients": solution.at.coefficients, "violation": solution.violation})
    return solution.at.coefficients, solution.violation
