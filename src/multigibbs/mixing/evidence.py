"""Each pair's evidence at the mixing model's mode."""

import numpy as np
from scipy.linalg import lapack

from multigibbs.mixing.model import Model
from multigibbs.mixing.newton import Mode, solve_with
from multigibbs.statistics.evidence import Evidence


def evidence_at(mode: Mode, precision: np.ndarray, model: Model) -> Evidence:
    """Profile every other coefficient out, by the pair's block of the inverse Hessian."""
    layout = model.layout
    places = layout.split(np.arange(layout.size))[0][layout.pair_of[layout.ends]]
    rows, columns = places[:, :, None], places[:, None, :]
    inverse = lapack.dpotri(mode.factor, lower=True)[0]
    penalised = np.linalg.inv(inverse[np.maximum(rows, columns), np.minimum(rows, columns)])
    beta = mode.point.coefficients[places]
    prior = precision[places]
    bias = solve_with(mode.factor, model.lost_score)[places]
    return Evidence(
        beta,
        prior * beta + np.einsum("gkl,gl->gk", penalised, bias),
        penalised - prior[:, :, None] * np.eye(layout.steps),
    )
