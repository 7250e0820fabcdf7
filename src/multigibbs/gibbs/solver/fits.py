"""Single fits, each spread over the workers by blocks of rows and saved when it is finished."""

from dataclasses import replace

import numpy as np

from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.solver.groups import Groups
from multigibbs.gibbs.solver.loss import Loss
from multigibbs.gibbs.solver.newton import Solver
from multigibbs.gibbs.solver.path import FRACTIONS, fit_free_columns, largest_level
from multigibbs.gibbs.solver.penalty import LASSO, Penalty
from multigibbs.runtime.progress import progress_bar

_WARM_RATIO = 0.6  # between the levels that lead down to the wanted one
_WARM_TOLERANCE = 0.05


def null_record(free: int) -> str:
    """Name the record of the fit with so many ``free`` columns for each type."""
    return f"null-{free}"


def null_fit(design: Design, groups: Groups) -> dict[str, np.ndarray]:
    """Return the fit with every group at zero: coefficients, gradient and columns' curvatures."""
    name = null_record(groups.free)
    found = design.blocks.store.read_if_whole(name)
    if found is None:
        loss = Loss(design)
        solution = fit_free_columns(loss, groups)
        found = {
            "coefficients": solution.at.coefficients,
            "gradient": loss.evaluate(solution.at.coefficients, base=solution.at).gradient,
            "curvature": loss.curvatures(solution.at.coefficients, groups.free),
            "violation": np.array(solution.violation),
        }
        design.blocks.store.write(name, found)
    return found


def solve_once(
    design: Design, groups: Groups, penalty: Penalty, tol: float, name: str
) -> tuple[np.ndarray, float]:
    """Return the coefficients and violation at one positive level, reached by warm starts."""
    store = design.blocks.store
    if (found := store.read_if_whole(name)) is not None:
        return found["coefficients"], float(found["violation"])
    null = null_fit(design, groups)
    top = largest_level(null["gradient"], groups, penalty)
    # A concave penalty has several minima, and the one wanted is on the finely stepped path.
    convex = penalty.kind == LASSO
    ratio = _WARM_RATIO if convex else FRACTIONS[1]
    stages = max(1, int(np.ceil(np.log(penalty.level / top) / np.log(ratio))))
    solver = Solver(Loss(design), groups)
    at = replace(solver.loss.evaluate(null["coefficients"], False), gradient=null["gradient"])
    with progress_bar("Fitting", stages) as bar:
        for left in range(stages - 1, -1, -1):
            stage = penalty._replace(level=penalty.level / ratio**left)
            accuracy = max(tol, _WARM_TOLERANCE) if left and convex else tol
            solution = solver.solve(at.coefficients, stage, accuracy, at)
            at = solution.at
            bar.update()
    store.write(name, {"coefficients": solution.at.coefficients, "violation": solution.violation})
    return solution.at.coefficients, solution.violation
