"""Spatial cross-validation: a task for each fold and each segment of the penalty path."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from multigibbs.errors import InputError
from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.selection.rule import Outcome
from multigibbs.gibbs.selection.single import null_fit
from multigibbs.gibbs.solver import gradient as sums
from multigibbs.gibbs.solver.groups import Groups, make_groups
from multigibbs.gibbs.solver.loss import Evaluation, Loss
from multigibbs.gibbs.solver.newton import Solver
from multigibbs.gibbs.solver.path import FRACTIONS, STEPS, follow_path, largest_level
from multigibbs.gibbs.solver.penalty import Penalty
from multigibbs.runtime.store import Store
from multigibbs.runtime.tasks import run, task

RULES = ("cv-raw", "cv-inverse", "cv-pearson", "cv-deviance", "aic0.5")
ALL_ROWS = -1
_PAST_MINIMUM = 10  # steps; also a segment's length, so that few are run in vain
_FULL_PATH_SEGMENT = 25


@dataclass(frozen=True)
class _Path:
    """What a task needs, beside its fold and steps."""

    store: Store
    penalise_covariates: bool
    penalty: Penalty
    gamma_max: float
    tol: float


def cross_validate(
    design: Design, groups: Groups, penalty: Penalty, rule: str, tol: float, full_path: bool
) -> Outcome:
    """Run the path on all rows and without each fold, and record every rule's choice."""
    summary = design.summary
    top = largest_level(null_fit(design, groups)["gradient"], groups, penalty)
    penalised = len(groups.sizes) > groups.pairs
    path = _Path(design.blocks.store, penalised, penalty, top / penalty.rows, tol)
    folds = [
        fold
        for fold, counts in enumerate(summary.row_counts)
        if counts.any() and summary.training_rows(fold).any()
    ]
    if not (summary.core_areas[folds] > 0).any():
        raise InputError(
            "All the points lie in one fold, so nothing is left to fit when it is held out. Use "
            "more folds, a window that fits the points, or select='fdr'."
        )
    rounds: list[list[dict[str, np.ndarray]]] = []
    previous, done, end = 0, 0, STEPS
    while done < end:
        last = min(done + (_FULL_PATH_SEGMENT if full_path else _PAST_MINIMUM), end)
        tasks = [task(_segment, path, fold, previous, done, last) for fold in [ALL_ROWS, *folds]]
        rounds.append(run(tasks, f"Path steps {done + 1}-{last}"))
        previous, done = done, last
        scores = np.concatenate([[part["scores"] for part in each[1:]] for each in rounds], axis=1)
        if not full_path:
            end = min(STEPS, int(scores[:, :, 3].mean(axis=0).argmin()) + _PAST_MINIMUM + 1)

    def joined(key: str) -> np.ndarray:
        return np.concatenate([each[0][key] for each in rounds])

    judged = summary.core_areas[folds] > 0
    squares = (scores[judged, :, :3] ** 2).mean(axis=0).T
    risk = np.vstack([squares, scores[:, :, 3].mean(axis=0), joined("aic")])
    chosen = risk.argmin(axis=1)
    chosen[-1] = np.abs(FRACTIONS[:done] - (1 + FRACTIONS[chosen[-1]]) / 2).argmin()
    grouped, effects = _read_coefficients(path.store, [each[0]["first"] for each in rounds])
    violations = np.concatenate([[part["violation"] for part in each] for each in rounds], axis=1)
    step = chosen[RULES.index(rule)]
    coefficients = groups.spread(grouped[step])
    coefficients[:, : effects.shape[2]] = effects[step]
    variables = {
        "rule": ("rule", np.array(RULES, dtype=object)),
        "fold": ("fold", np.array(folds)),
        "gamma": ("path_step", path.gamma_max * FRACTIONS[:done]),
        "path": (("path_step", "pair", "step"), grouped[:, : groups.pairs]),
        "path_effect": (("path_step", "type", "term"), effects),
        "risk": (("rule", "path_step"), risk),
        "chosen_step": ("rule", chosen),
        "path_violation": ("path_step", violations[0]),
        "fold_violation": (("fold", "path_step"), violations[1:]),
    }
    shortfalls = {"the path": violations[0].max() / tol, "the folds": violations[1:].max() / tol}
    selected = groups.active(coefficients)[: groups.pairs]
    return Outcome(coefficients, selected, shortfalls, variables, {"gamma_max": path.gamma_max})


def _read_coefficients(store: Store, firsts: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    parts = [store.read(_name(ALL_ROWS, int(first)), ["grouped", "effects"]) for first in firsts]
    grouped, effects = (np.concatenate([part[key] for part in parts]) for key in parts[0])
    return grouped, effects


def _name(fold: int, first: int) -> str:
    return f"path-{'all' if fold == ALL_ROWS else fold}-{first}"


@lru_cache(maxsize=2)
def _problem(location: str, run_id: str, penalise_covariates: bool) -> tuple[Design, Groups]:
    design = Design.open(Store(location, run_id))
    return design, make_groups(design.summary, penalise_covariates)


def _segment(path: _Path, fold: int, previous: int, first: int, last: int) -> dict[str, np.ndarray]:
    """Solve steps ``first`` to ``last`` - 1 from the store alone, so that a retry is exact."""
    record = path.store.read_if_whole(_name(fold, first))
    if record is None:
        design, groups = _problem(path.store.location, path.store.run_id, path.penalise_covariates)
        if first:
            recent = list(path.store.read(_name(fold, previous), ["recent"])["recent"])
        else:
            recent = [null_fit(design, groups)["coefficients"]]
        record = _solve_steps(design, groups, path, fold, recent, slice(first, last))
        path.store.write(_name(fold, first), record)
    small = {key: record[key].copy() for key in ("scores", "aic", "violation")}
    return {**small, "first": np.array(first)}


def _solve_steps(
    design: Design, groups: Groups, path: _Path, fold: int, recent: list[np.ndarray], steps: slice
) -> dict[str, np.ndarray]:
    loss = Loss(design, fold)
    if steps.start == 0:
        recent = [recent[0] * loss.fitted[:, None]]
    levels = path.gamma_max * FRACTIONS[steps] * loss.rows
    penalty = path.penalty._replace(rows=float(loss.rows))
    found: dict[str, list] = {
        key: [] for key in ("violation", "scores", "aic", "grouped", "effects")
    }
    for solution in follow_path(Solver(loss, groups), penalty, levels, recent, path.tol):
        at = solution.at
        recent = [recent[-1], at.coefficients]
        found["violation"].append(solution.violation)
        if fold == ALL_ROWS:
            found["aic"].append(2 * at.loss + 2 * degrees_of_freedom(loss, groups, at))
            found["grouped"].append(groups.take(at.coefficients))
            found["effects"].append(at.coefficients[:, : loss.covariates].copy())
        else:
            area = design.summary.core_areas[fold]
            found["scores"].append(held_out_scores(at.held_out_sums[loss.fitted], area))
    return {key: np.array(values) for key, values in {**found, "recent": recent}.items()}


def held_out_scores(totals: np.ndarray, area: float) -> np.ndarray:
    """Return a fold's raw, inverse and Pearson residuals and its deviance, from sums by type."""
    sampled = totals[totals[:, sums.SAMPLES] > 0].T
    share = area / sampled[sums.SAMPLES]
    raw = sampled[sums.POINTS] - share * sampled[sums.INTENSITY]
    inverse = sampled[sums.INVERSE] - area
    pearson = sampled[sums.INVERSE_ROOT] - share * sampled[sums.ROOT]
    return np.array([raw.sum(), inverse.sum(), pearson.sum(), totals[:, sums.DEVIANCE].sum()])


def degrees_of_freedom(loss: Loss, groups: Groups, at: Evaluation) -> float:
    """Sum each coefficient's ratio to its unpenalised update (Breheny and Huang 2009)."""
    beta = groups.take(at.coefficients)
    curvature = groups.total(loss.curvatures(at.coefficients, 1))
    active = (beta != 0) & (curvature > 0)
    unpenalised = beta[active] - groups.total(at.gradient)[active] / curvature[active]
    return float(np.clip(beta[active] / unpenalised, 0, 1).sum() + groups.free * loss.fitted.sum())
