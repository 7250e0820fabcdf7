"""Spike-and-slab selection by mean-field variational Bayes, on the Jaakkola-Jordan bound.

A *unit* (a pair's coefficients, or one coefficient) is zero or, with probability pi, N(0, I);
pi has a Beta prior. Every update maximises the bound in its own factor, so it never falls.
Columns are centred within each type, which only moves the intercepts.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, digamma, entr

from multigibbs.gibbs.design.block import Block, expand
from multigibbs.gibbs.design.rows import DATA, PROBE
from multigibbs.gibbs.design.stored import Design, segments
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.selection.rule import Outcome, Rule
from multigibbs.gibbs.selection.units import as_units, method_by, pair_outcome
from multigibbs.gibbs.solver.gradient import correlate, segment_state
from multigibbs.gibbs.solver.gram import add_gram, symmetrise
from multigibbs.gibbs.solver.groups import Groups
from multigibbs.gibbs.solver.loss import Loss
from multigibbs.gibbs.solver.null import null_fit
from multigibbs.runtime.jit import kernel
from multigibbs.runtime.progress import progress_bar

_MOST_ITERATIONS = 500
_SWEEPS = 8
_GAIN_PER_TYPE = 1.0  # times tol: the rise in the bound at which to stop


@dataclass
class _Posterior:
    inclusion: np.ndarray  # (U,)
    slab_mean: np.ndarray  # (U, K)
    slab_covariance: np.ndarray  # (U, K, K)
    effects: np.ndarray  # (p, q), for the centred columns
    effect_covariance: np.ndarray  # (p, q, q)


def spike_and_slab(problem: Problem, design: Design, groups: Groups) -> Outcome:
    """Return the variational selection, with the bound after each iteration."""
    prior = problem.settings.prior
    loss = Loss(design)
    units, pair = as_units(groups, problem.settings.grouped)
    p, width = groups.shape
    q = groups.free
    size = units.scales.shape[1]
    centres = design.summary.totals[0] / np.maximum(loss.row_counts.sum(axis=1), 1)[:, None]
    centres = np.pad(centres * loss.fitted[:, None], ((0, 0), (q, 0)))
    state = _Posterior(
        np.zeros(len(pair)),
        np.zeros((len(pair), size)),
        np.tile(np.eye(size), (len(pair), 1, 1)),
        null_fit(design, groups)["coefficients"][:, :q].copy(),
        np.zeros((p, q, q)),
    )
    bounds: list[float] = []
    grams = np.zeros((p, width, width), np.float32)
    limit = _GAIN_PER_TYPE * problem.settings.tol * p
    gain = np.inf
    with progress_bar("Spike and slab", _MOST_ITERATIONS) as bar:
        for iteration in range(_MOST_ITERATIONS):
            expected, gradient = _expectations(loss, units, state, centres, grams)
            if iteration:
                bounds.append(expected - _divergence(loss, state, prior))
                gain = bounds[-1] - bounds[-2] if iteration > 1 else np.inf
                if gain <= limit:
                    break
            _update(loss, units, state, gradient, grams, prior, first=iteration == 0)
            bar.update()
        bar.total = bar.n
    outcome = pair_outcome(groups, units, pair, state.inclusion, state.slab_mean, state.effects)
    outcome.coefficients[:, 0] -= (centres * outcome.coefficients).sum(axis=1)
    outcome.variables["bound"] = np.array(bounds)
    outcome.shortfalls["the variational fit"] = gain / limit
    return outcome


RULE = Rule(
    "spike-slab",
    spike_and_slab,
    method=method_by("variational Bayes"),
    hessian_share=1.0,
)


def _blocks_of(units: Groups, side: int) -> tuple[np.ndarray, tuple[np.ndarray, ...], np.ndarray]:
    """Return the units that have this side, the index of their diagonal blocks, and a mask."""
    present = units.types[:, side] >= 0
    columns = units.starts[present, side, None] + np.arange(units.scales.shape[1])
    index = (units.types[present, side, None, None], columns[:, :, None], columns[:, None, :])
    varies = units.scales[present] > 0
    return present, index, varies[:, :, None] & varies[:, None, :]


def _expectations(
    loss: Loss, units: Groups, state: _Posterior, centres: np.ndarray, grams: np.ndarray
) -> tuple[float, np.ndarray]:
    """Tighten the bound at every row. Return its expectation and gradient, and fill ``grams``."""
    inclusion = state.inclusion[:, None, None]
    mean = state.slab_mean
    outer = mean[:, :, None] * mean[:, None, :]
    covariance = inclusion * (state.slab_covariance + (1 - inclusion) * outer)
    # Row a of a column's band holds its covariance with the a-th column of its unit.
    size = mean.shape[1]
    bands = np.zeros((*units.shape, size))
    for side in (0, 1):
        present, (types, columns, _), varies = _blocks_of(units, side)
        bands[types[:, :, 0], columns[:, :, 0]] = covariance[present] * varies
    coefficients = units.spread(state.inclusion[:, None] * mean, state.effects)
    coefficients[:, 0] -= (centres * coefficients).sum(axis=1)
    arguments = (coefficients, loss.offsets, centres, bands, state.effect_covariance)
    expected = 0.0
    gradient = np.zeros(units.shape)
    grams[:] = 0
    for lane_expected, by_type in loss.blocks.map_lanes(_lane, *arguments):
        expected += lane_expected
        for i, (lane_gradient, gram) in by_type.items():
            gradient[i] += lane_gradient
            grams[i] += gram
    _centre(grams, centres)
    return expected, gradient - centres * gradient[:, :1]


def _lane(
    blocks: Iterator[Block],
    coefficients: np.ndarray,
    offsets: np.ndarray,
    centres: np.ndarray,
    bands: np.ndarray,
    effect_covariance: np.ndarray,
) -> tuple[float, dict[int, tuple[np.ndarray, np.ndarray]]]:
    expected = 0.0
    width = coefficients.shape[1]
    by_type: dict[int, tuple[np.ndarray, np.ndarray]] = {}
    for block, segment, i in segments(blocks):
        if np.isnan(offsets[i]):
            continue
        role = block.role[block.rows_of(segment)]
        z = block.covariates[:, block.rows_of(segment)]
        eta = segment_state(block, segment, coefficients[i], offsets[i], -1)[0]
        q = len(z)
        spread = ((effect_covariance[i] @ z) * z).sum(axis=0)
        entries = expand(block, segment, np.arange(width - q))
        _add_variance(entries, centres[i, q:].copy(), bands[i, q:].copy(), spread)
        xi = np.sqrt(eta**2 + spread + 1e-12)
        fitted = role != PROBE
        half = (role == DATA) - 0.5
        expected += float(fitted @ (half * eta - xi / 2 - np.log1p(np.exp(-xi))))
        weight = fitted * np.tanh(xi / 2) / (2 * xi)
        if i not in by_type:
            by_type[i] = (np.zeros(width), np.zeros((width, width), np.float32))
        vectors = (weight * eta - fitted * half)[None]
        correlate(block, segment, vectors, np.ones(width, bool), by_type[i][0][None])
        add_gram(block, segment, weight, np.arange(width), by_type[i][1])
    for _, gram in by_type.values():
        symmetrise(gram)
    return expected, by_type


@kernel(reorder=True)
def _add_variance(
    entries: np.ndarray, centres: np.ndarray, bands: np.ndarray, spread: np.ndarray
) -> None:
    size = bands.shape[1]
    for column in range(len(entries)):
        for k in range(column % size + 1):
            other = column - column % size + k
            factor = bands[column, k] * (1 if other == column else 2)
            one = entries[column]
            two = entries[other]
            a = centres[column]
            b = centres[other]
            if factor != 0:
                for row in range(len(spread)):
                    spread[row] += factor * (one[row] - a) * (two[row] - b)


@kernel(reorder=True)
def _centre(grams: np.ndarray, centres: np.ndarray) -> None:
    for i in range(len(grams)):
        sums = grams[i, 0].astype(np.float64)
        rest = sums - centres[i] * sums[0]
        for a in range(len(sums)):
            for b in range(len(sums)):
                grams[i, a, b] -= centres[i, a] * rest[b] + sums[a] * centres[i, b]


def _update(
    loss: Loss,
    units: Groups,
    state: _Posterior,
    gradient: np.ndarray,
    grams: np.ndarray,
    prior: tuple[float, float],
    first: bool,
) -> None:
    q = units.free
    count = len(state.inclusion)
    curvature = np.zeros(state.slab_covariance.shape)
    for side in (0, 1):
        present, index, varies = _blocks_of(units, side)
        curvature[present] += grams[index] * varies
    state.slab_covariance = np.linalg.inv(curvature + np.eye(units.scales.shape[1]))
    occam = 0.5 * np.linalg.slogdet(state.slab_covariance)[1]
    precision = grams[:, :q, :q] + np.diag(loss.ridge[0, :q])
    precision[~loss.fitted] = np.eye(q)
    state.effect_covariance = np.linalg.inv(precision)
    layout = (units.types, units.starts, units.scales > 0)
    for _ in range(_SWEEPS):
        # From an empty model the hyper-prior would shut every unit out before one was tried.
        inside = count / 2 if first else state.inclusion.sum()
        odds = digamma(prior[0] + inside) - digamma(prior[1] + count - inside)
        moments = (state.inclusion, state.slab_mean, state.slab_covariance)
        _sweep(*layout, curvature, occam + odds, grams, gradient, *moments)
        slope = gradient[:, :q] + loss.ridge[:, :q] * state.effects
        step = -(state.effect_covariance @ slope[:, :, None])[:, :, 0]
        state.effects += step
        gradient += np.einsum("ia,iab->ib", step, grams[:, :q])


@kernel(reorder=True)
def _sweep(
    types: np.ndarray,
    starts: np.ndarray,
    varies: np.ndarray,
    curvature: np.ndarray,
    base_odds: np.ndarray,
    grams: np.ndarray,
    gradient: np.ndarray,
    inclusion: np.ndarray,
    slab_mean: np.ndarray,
    slab_covariance: np.ndarray,
) -> None:
    size = varies.shape[1]
    target = np.empty(size)
    old = np.empty(size)
    for u in range(len(types)):
        sides = 2 if types[u, 1] >= 0 else 1
        for a in range(size):
            old[a] = inclusion[u] * slab_mean[u, a]
        for a in range(size):
            target[a] = 0.0
            for b in range(size):
                target[a] += curvature[u, a, b] * old[b]
            for side in range(sides):
                target[a] -= gradient[types[u, side], starts[u, side] + a] * varies[u, a]
        odds = base_odds[u]
        for a in range(size):
            slab_mean[u, a] = 0.0
            for b in range(size):
                slab_mean[u, a] += slab_covariance[u, a, b] * target[b]
            odds += 0.5 * slab_mean[u, a] * target[a]
        inclusion[u] = 1 / (1 + np.exp(min(-odds, 600.0)))
        for a in range(size):
            change = inclusion[u] * slab_mean[u, a] - old[a]
            for side in range(sides):
                line = gradient[types[u, side]]
                row = grams[types[u, side], starts[u, side] + a]
                for n in range(len(line)):
                    line[n] += change * row[n]


def _divergence(loss: Loss, state: _Posterior, prior: tuple[float, float]) -> float:
    """Return the Kullback-Leibler divergence from the prior, up to a constant."""
    inclusion = state.inclusion
    covariance = state.slab_covariance
    slab = np.trace(covariance, axis1=1, axis2=2) + (state.slab_mean**2).sum(axis=1)
    slab -= covariance.shape[1] + np.linalg.slogdet(covariance)[1]
    # With pi's own factor at its best, its terms collapse to a ratio of Beta functions.
    choice = betaln(*prior) - betaln(prior[0] + inclusion.sum(), prior[1] + (1 - inclusion).sum())
    choice -= (entr(inclusion) + entr(1 - inclusion)).sum()
    effects = state.effects[loss.fitted]
    spread = state.effect_covariance[loss.fitted]
    second_moments = effects**2 + np.diagonal(spread, axis1=1, axis2=2)
    free = (second_moments @ loss.ridge[0, : effects.shape[1]]).sum()
    return float(0.5 * (inclusion @ slab + free - np.linalg.slogdet(spread)[1].sum()) + choice)
