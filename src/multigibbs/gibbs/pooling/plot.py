"""One plot's part in a study: its pairs' scores at its own pilot fit."""

import numpy as np

from multigibbs.gibbs.design.build import build_design
from multigibbs.gibbs.design.stored import Design, forget
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.selection.fdr import score_at_pilot
from multigibbs.gibbs.selection.scores import unshrunk_scores
from multigibbs.gibbs.solver.groups import make_groups
from multigibbs.gibbs.solver.null import null_shortfall
from multigibbs.runtime.store import Arrays, DamagedRecordError, Store


def plot_scores(store: Store, problem: Problem, common: np.ndarray) -> Arrays:
    """Return the scores among the ``common`` types, a mask, or load them.

    For each of the unordered ``pairs`` there is ``beta`` at the pilot, and there the ``score``,
    ``information`` and spatial ``variance``.
    """

    def work() -> Arrays:
        try:
            design, left_out = build_design(store, problem.plan(), [])
            found = _scores(problem, design, common)
        finally:
            forget(store)
        store.delete("scratch-")
        return found | {"in_gaps": np.array(left_out["points in gaps of the maps"])}

    return store.remembered("plot", work)


def mend_design(store: Store, problem: Problem) -> None:
    """Make again whatever a scored plot's design has lost."""
    try:
        blocks = Design.open(store).blocks
        for number in range(blocks.count):
            blocks.read(number)
    except DamagedRecordError:
        build_design(store, problem.plan(), [])
        forget(store)
        store.delete("scratch-")


def _scores(problem: Problem, design: Design, common: np.ndarray) -> Arrays:
    groups = make_groups(design.summary)
    rows = design.summary.training_rows()[:, 1]
    pilot, pairs, shortfall = score_at_pilot(problem, design, groups, common & (rows > 0))
    beta = groups.take(pilot)[pairs]
    steps = groups.scales.shape[1]
    score = beta
    information, variance = np.zeros((2, 0, steps, steps))
    if len(pairs):
        score, information, variance, varies = unshrunk_scores(design, pairs)
        both = varies[:, :, None] & varies[:, None, :]
        information, variance = information * both, variance * both
        score = score + _lost_scores(design, problem.pattern.counts)[pairs]
        score = (score - np.einsum("gkl,gl->gk", information, beta)) * varies
    return {
        "pairs": pairs,
        "beta": beta,
        "score": score,
        "information": information,
        "variance": variance,
        "shortfall": np.array(max(shortfall, null_shortfall(design, groups))),
    }


def _lost_scores(design: Design, counts: np.ndarray) -> np.ndarray:
    """Return what fitting its intercept takes from a type's score with itself, (pairs, K).

    A point has n - 1 others of its type, and a dummy has n. In one plot that is slight, but over
    many small ones it adds up to repulsion.
    """
    types = np.arange(len(counts))
    dummies, data = design.summary.training_rows().T
    on_all, _, on_data, _ = design.summary.totals
    on_dummies = (on_all - on_data).reshape(len(types), len(types), -1)[types, types]
    i, j = np.triu_indices(len(types))
    lost = on_dummies * (data / np.maximum(dummies + data, 1) / np.maximum(counts, 1))[:, None]
    return np.asarray(lost[i] * (i == j)[:, None])
