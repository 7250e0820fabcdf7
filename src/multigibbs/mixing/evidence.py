"""Each pair's evidence at the mixing model's mode."""

import numpy as np

from multigibbs.mixing.model import Model
from multigibbs.mixing.newton import Mode
from multigibbs.statistics.evidence import Evidence


def evidence_at(mode: Mode, precision: np.ndarray, model: Model) -> Evidence:
    """Profile every other coefficient out, by the pair's block of the inverse Hessian."""
    layout = model.layout
    places = layout.split(np.arange(layout.size))[0][layout.pair_of[layout.ends]]
    penalised = np.linalg.inv(mode.factor.inverse_blocks(places))
    beta = mode.point.coefficients[places]
    prior = precision[places]
    bias = mode.factor.solve(model.lost_score)[places]
    return Evidence(
        beta,
        prior * beta + np.einsum("gkl,gl->gk", penalised, bias),
        penalised - prior[:, :, None] * np.eye(layout.steps),
    )
