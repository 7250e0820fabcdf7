"""Spatial cross-validation: a task for each fold and each segment of the penalty path."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from multigibbs.errors import InputError
from multigibbs.gibbs.design.stored import Design, Summary
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.selection.risks import degrees_of_freedom, held_out_scores
from multigibbs.gibbs.selection.rule import NO_ERROR_CONTROL, Outcome, Rule
from multigibbs.gibbs.solver.groups import Groups, make_groups
from multigibbs.gibbs.solver.loss import Loss
from multigibbs.gibbs.solver.newton import Solver
from multigibbs.gibbs.solver.null import null_fit
from multigibbs.gibbs.solver.path import FRACTIONS, STEPS, follow_path, largest_level
from multigibbs.gibbs.solver.penalty import Penalty
from multigibbs.runtime.store import Store
from multigibbs.runtime.tasks import run, task

_IN_FOLDS = "in cross-validation over a grid of {folds[0]} by {folds[1]} quadrats"
# How each rule sets the penalty's strength.
_STRENGTHS = {
    "cv-raw": f"minimised the raw residuals {_IN_FOLDS}",
    "cv-inverse": f"minimised the inverse residuals {_IN_FOLDS}",
    "cv-pearson": f"minimised the Pearson residuals {_IN_FOLDS}",
    "cv-deviance": f"minimised the deviance {_IN_FOLDS}",
    "aic0.5": "lay halfway between that which selects none and that which minimised the AIC",
}
NAMES = tuple(_STRENGTHS)
ALL_ROWS = -1
_PAST_MINIMUM = 10  # steps; also a segment's length, so that few are run in vain
_FULL_PATH_SEGMENT = 25

# A round is one segment of the path for each fit: that on all rows, then one without each fold.
_Rounds = list[list[dict[str, np.ndarray]]]
_WHOLE = slice(0, 1)
_HELD_OUT = slice(1, None)


@dataclass(frozen=True)
class _Path:
    """What a task needs, beside its fold and steps."""

    store: Store
    penalise_covariates: bool
    penalty: Penalty
    gamma_max: float
    tol: float


def cross_validate(problem: Problem, design: Design, groups: Groups) -> Outcome:
    """Run the path on all rows and without each fold, and record every rule's choice."""
    settings = problem.settings
    penalty = settings.make_penalty(design)
    top = largest_level(null_fit(design, groups)["gradient"], groups, penalty)
    penalised = len(groups.sizes) > groups.pairs
    path = _Path(design.blocks.store, penalised, penalty, top / penalty.rows, settings.tol)
    folds = _usable_folds(design.summary)

    rounds = _run_until_past_minimum(path, folds, settings.full_path)
    risk = _risks(rounds, judged=design.summary.core_areas[folds] > 0)
    chosen = _chosen_steps(risk)
    grouped, effects = _read_coefficients(path.store, [each[0]["first"] for each in rounds])
    step = chosen[NAMES.index(settings.select)]
    coefficients = groups.spread(grouped[step])
    coefficients[:, : effects.shape[2]] = effects[step]

    violations = _along_path(rounds, "violation", slice(None))
    variables = {
        "rule": np.array(NAMES, dtype=object),
        "fold": np.array(folds),
        "gamma": path.gamma_max * FRACTIONS[: len(grouped)],
        "path": grouped[:, : groups.pairs],
        "path_effect": effects,
        "risk": risk,
        "chosen_step": chosen,
        "path_violation": violations[0],
        "fold_violation": violations[1:],
    }
    worst = {"the path": violations[0].max(), "the folds": violations[1:].max()}
    return Outcome(
        coefficients,
        groups.active(coefficients)[: groups.pairs],
        {fit: violation / settings.tol for fit, violation in worst.items()},
        variables,
        {"gamma_max": path.gamma_max},
        selected_by_rule=variables["path"][chosen].any(axis=2),
    )


RULES = tuple(
    Rule(
        name,
        cross_validate,
        method=f"Pairs were selected by a {{penalty}} penalty, whose strength {strength}. "
        + NO_ERROR_CONTROL,
        on_a_path=True,
        uses_folds=True,
        hessian_share=0.6,
    )
    for name, strength in _STRENGTHS.items()
)


def _usable_folds(summary: Summary) -> list[int]:
    """Return the folds that hold rows, and leave some to fit."""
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
    return folds


def _run_until_past_minimum(path: _Path, folds: list[int], full_path: bool) -> _Rounds:
    rounds: _Rounds = []
    previous = 0
    done = 0
    end = STEPS
    while done < end:
        last = min(done + (_FULL_PATH_SEGMENT if full_path else _PAST_MINIMUM), end)
        tasks = [task(_segment, path, fold, previous, done, last) for fold in [ALL_ROWS, *folds]]
        rounds.append(run(tasks, f"Path steps {done + 1}-{last}"))
        previous, done = done, last
        if not full_path:
            deviance = _along_path(rounds, "scores", _HELD_OUT)[:, :, 3].mean(axis=0)
            end = min(STEPS, int(deviance.argmin()) + _PAST_MINIMUM + 1)
    return rounds


def _along_path(rounds: _Rounds, key: str, fits: slice) -> np.ndarray:
    """Join the segments of some fits into shape (fits, steps, ...)."""
    return np.concatenate([[part[key] for part in each[fits]] for each in rounds], axis=1)


def _risks(rounds: _Rounds, judged: np.ndarray) -> np.ndarray:
    """Return each rule's risk at each step. Residuals count only in the ``judged`` folds."""
    scores = _along_path(rounds, "scores", _HELD_OUT)
    residuals = (scores[judged, :, :3] ** 2).mean(axis=0).T
    return np.vstack([residuals, scores[:, :, 3].mean(axis=0), _along_path(rounds, "aic", _WHOLE)])


def _chosen_steps(risk: np.ndarray) -> np.ndarray:
    """Each rule takes its least risk, but aic0.5 goes only halfway there."""
    chosen = risk.argmin(axis=1)
    halfway = (1 + FRACTIONS[chosen[-1]]) / 2
    chosen[-1] = np.abs(FRACTIONS[: risk.shape[1]] - halfway).argmin()
    return chosen


def _read_coefficients(store: Store, firsts: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    parts = [store.read(_name(ALL_ROWS, int(first)), ["grouped", "effects"]) for first in firsts]
    grouped, effects = (np.concatenate([part[key] for part in parts]) for key in parts[0])
    return grouped, effects


def _name(fold: int, first: int) -> str:
    return f"path-{'all' if fold == ALL_ROWS else fold}-{first}"


@lru_cache(maxsize=2)
def _problem(store: Store, penalise_covariates: bool) -> tuple[Design, Groups]:
    design = Design.open(store)
    return design, make_groups(design.summary, penalise_covariates)


def _segment(path: _Path, fold: int, previous: int, first: int, last: int) -> dict[str, np.ndarray]:
    """Solve steps ``first`` to ``last`` - 1 from the store alone, so that a retry is exact."""

    def work() -> dict[str, np.ndarray]:
        design, groups = _problem(path.store.copy(), path.penalise_covariates)
        if first:
            recent = list(path.store.read(_name(fold, previous), ["recent"])["recent"])
        else:
            recent = [null_fit(design, groups)["coefficients"]]
        return _solve_steps(design, groups, path, fold, recent, slice(first, last))

    record = path.store.remembered(_name(fold, first), work)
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
            found["scores"].append(held_out_scores(at.sums[loss.fitted], area))
    return {key: np.array(values) for key, values in {**found, "recent": recent}.items()}
