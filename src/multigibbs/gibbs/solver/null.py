"""The fit with no interactions. Types are then independent, so each is solved within one task."""

import numpy as np
from scipy.special import expit

from multigibbs.gibbs.design.rows import DATA, PROBE
from multigibbs.gibbs.design.stored import Blocks, Design, bands_of, blocks_holding
from multigibbs.gibbs.solver.groups import Groups
from multigibbs.gibbs.solver.loss import Loss
from multigibbs.runtime.tasks import run, task

_BAND_ROWS = 100_000
_SETTLED = 1e-7  # the Newton step, in standard errors
_LONGEST_STEP = 3.0
_MOST_STEPS = 200
_MOST_HALVINGS = 25


def null_record(free: int) -> str:
    """Name the record of the fit with so many ``free`` columns for each type."""
    return f"null-{free}"


def null_fit(design: Design, groups: Groups) -> dict[str, np.ndarray]:
    """Return the fit with every group at zero: coefficients, gradient and columns' curvatures."""

    def work() -> dict[str, np.ndarray]:
        loss = Loss(design)
        coefficients = loss.intercepts_only()
        shortfall = _fit_covariates(design, loss, coefficients) if groups.free > 1 else 0.0
        return {
            "shortfall": np.array(shortfall),
            "coefficients": coefficients,
            "gradient": loss.evaluate(coefficients).gradient,
            "curvature": loss.curvatures(coefficients, groups.free),
        }

    return design.blocks.store.remembered(null_record(groups.free), work)


def null_shortfall(design: Design, groups: Groups) -> float:
    """Return the factor by which this fit missed its tolerance, or 0."""
    found = design.blocks.store.read_if_whole(null_record(groups.free)) or {}
    return float(found.get("shortfall", 0))


def _fit_covariates(design: Design, loss: Loss, coefficients: np.ndarray) -> float:
    rows = loss.row_counts.sum(axis=1)
    q = loss.covariates
    bands = bands_of(np.flatnonzero(loss.fitted), rows, _BAND_ROWS)
    tasks = []
    bands.sort(key=lambda band: -rows[band].sum())
    for band in bands:
        numbers = np.flatnonzero(blocks_holding(design.summary.block_types, band)).tolist()
        model = (band, coefficients[band, :q], loss.offsets[band], loss.ridge[0, :q])
        tasks.append(task(_fit_band, design.blocks, numbers, *model))
    shortfalls = [0.0]
    for band, found in zip(bands, run(tasks), strict=True):
        coefficients[band, :q] = [effects for effects, _ in found]
        shortfalls += [shortfall for _, shortfall in found]
    return float(np.max(shortfalls))


def _fit_band(
    blocks: Blocks,
    numbers: list[int],
    types: np.ndarray,
    starts: np.ndarray,
    offsets: np.ndarray,
    ridge: np.ndarray,
) -> list[tuple[np.ndarray, float]]:
    parts: dict[int, list[tuple[np.ndarray, np.ndarray]]] = {i: [] for i in types.tolist()}
    for segment_types, edges, role, covariates in map(blocks.covariates, numbers):
        for i, first, last in zip(segment_types.tolist(), edges, edges[1:], strict=False):
            if i in parts:
                fitted = first + np.flatnonzero(role[first:last] != PROBE)
                parts[i].append((covariates[:, fitted], role[fitted] == DATA))
    return [
        regress_type(*each, ridge) for each in zip(parts.values(), starts, offsets, strict=True)
    ]


def regress_type(
    parts: list[tuple[np.ndarray, np.ndarray]],
    start: np.ndarray,
    offset: np.ndarray | float,
    ridge: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Fit one type's logistic regression by Newton's method, and give any shortfall."""
    effects = start
    gradient, hessian = _derivatives(parts, start, offset, ridge)
    for _ in range(_MOST_STEPS):
        step = -np.linalg.solve(hessian, gradient)
        if -gradient @ step < _SETTLED**2:
            return effects, 0.0
        step /= max(1, np.abs(step).max() / _LONGEST_STEP)
        descent = gradient @ step
        for _ in range(_MOST_HALVINGS):
            gradient, hessian = _derivatives(parts, effects + step, offset, ridge)
            if gradient @ step <= -descent / 4:  # not far past the least loss along the step
                break
            step = step / 2
            descent = descent / 2
        else:
            return effects, 0.0  # only rounding is left
        effects = effects + step
    return effects, float((gradient @ np.linalg.solve(hessian, gradient)) ** 0.5 / _SETTLED)


def _derivatives(
    parts: list[tuple[np.ndarray, np.ndarray]],
    effects: np.ndarray,
    offset: np.ndarray | float,
    ridge: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    gradient = ridge * effects
    hessian = np.diag(ridge + 1e-12)
    for covariates, is_data in parts:
        z = covariates.astype(np.float64)
        chance = expit(effects @ z + offset)
        gradient += z @ (chance - is_data)
        hessian += (z * (chance * (1 - chance))) @ z.T
    return gradient, hessian
