"""Spike-and-slab selection by MCMC, with the prior of spikeSlabGAM (Scheipl 2011).

A unit's coefficients are a * xi, with a ~ N(0, gamma tau^2) and xi ~ N(+-1, 1). gamma is 1 with
probability w and tiny otherwise, tau^2 is inverse gamma, and w is Beta. Columns are centred
within each type and scaled to a standard deviation of a half.
"""

from itertools import pairwise

import numpy as np

from multigibbs.errors import InputError
from multigibbs.gibbs.design.block import expand
from multigibbs.gibbs.design.rows import DATA
from multigibbs.gibbs.design.stored import Design, segments
from multigibbs.gibbs.problem import Problem
from multigibbs.gibbs.selection.rule import Outcome, Rule
from multigibbs.gibbs.selection.units import as_units, method_by, pair_outcome
from multigibbs.gibbs.solver.gradient import logistic
from multigibbs.gibbs.solver.groups import Groups, make_groups
from multigibbs.gibbs.solver.loss import Loss
from multigibbs.gibbs.solver.null import null_fit
from multigibbs.runtime.jit import kernel
from multigibbs.runtime.seeds import stream
from multigibbs.runtime.store import Store
from multigibbs.runtime.tasks import run, task

MAX_ENTRIES = 1_000_000  # rows times columns per row
_SPIKE = 0.00025
_TAU_SHAPE = 5.0
_TAU_SCALE = 25.0
_CHAINS = 4
_BURN_IN = 300
_KEPT = 1200
_STRIDE = 2.4  # a random walk's best step, in conditional standard deviations
_AGREEMENT = 0.2  # the largest standard error of an inclusion probability between chains


def check_size(rows: int, columns: int) -> None:
    """Refuse a problem too large to sample."""
    if rows * columns > MAX_ENTRIES:
        raise InputError(
            f"MCMC is limited to {MAX_ENTRIES:,} rows times columns per row, and this fit has "
            f"about {rows:,} x {columns:,}. Use select='spike-slab', which is variational."
        )


def sample_spike_and_slab(problem: Problem, design: Design, groups: Groups) -> Outcome:
    """Return the selection from several chains, one task each."""
    grouped = problem.settings.grouped
    prior = problem.settings.prior
    seed = problem.settings.seed
    null_fit(design, groups)
    store = design.blocks.store
    chains = run([task(_chain, store, grouped, prior, seed, n) for n in range(_CHAINS)], "MCMC")
    inclusion, included, effects = (np.mean(each, axis=0) for each in zip(*chains, strict=True))
    slab_mean = included / np.maximum(inclusion, 1e-12)[:, None]
    outcome = pair_outcome(groups, *as_units(groups, grouped), inclusion, slab_mean, effects)
    rows = np.maximum(design.summary.training_rows().sum(axis=1), 1)
    shift = (design.summary.totals[0] * outcome.coefficients[:, groups.free :]).sum(axis=1) / rows
    outcome.coefficients[:, 0] -= shift
    error = np.std([chain[0] for chain in chains], axis=0, ddof=1) / np.sqrt(_CHAINS)
    outcome.shortfalls["the chains"] = error.max(initial=0) / _AGREEMENT
    return outcome


RULE = Rule(
    "spike-slab-mcmc",
    sample_spike_and_slab,
    method=method_by("Markov chain Monte Carlo"),
    hessian_share=1.0,
    check_size=check_size,
)


def _chain(
    store: Store, grouped: bool, prior: tuple[float, float], seed: int, number: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    design = Design.open(store)
    loss = Loss(design)
    groups = make_groups(design.summary)
    units = as_units(groups, grouped)[0]
    q = groups.free
    x, role = _centred_columns(design, loss)
    first = np.concatenate([[0], np.cumsum(loss.row_counts.sum(axis=1))])
    row_type = np.repeat(np.arange(len(loss.fitted)), np.diff(first))
    scales = _scales_to_a_half(x, first, units)
    effects = null_fit(design, groups)["coefficients"][:, :q].copy()
    eta = loss.offsets[row_type] + (effects[row_type].T * x[:q]).sum(axis=0)
    x *= units.spread(scales, 1.0)[row_type].T
    data = (x, role, first, units.types, units.starts, units.sizes)
    inclusion, included, effects = _sample(
        *data,
        loss.ridge[0, :q].copy(),
        eta,
        effects,
        scales.shape[1],
        *prior,
        stream(seed, "mcmc", number),
    )
    return inclusion, included * scales, effects


def _centred_columns(design: Design, loss: Loss) -> tuple[np.ndarray, np.ndarray]:
    """Return the whole design, dense, of shape (q + C, rows), and the rows' roles."""
    sums = design.summary.totals[0]
    panels = []
    roles = []
    for block, segment, i in segments(map(design.blocks.load, range(design.blocks.count))):
        if loss.fitted[i]:
            entries = expand(block, segment, np.arange(sums.shape[1]))
            entries = entries - sums[i, :, None] / loss.row_counts[i].sum()
            panels.append(np.vstack([block.covariates[:, block.rows_of(segment)], entries]))
            roles.append(block.role[block.rows_of(segment)])
    return np.hstack(panels), np.concatenate(roles)


def _scales_to_a_half(x: np.ndarray, first: np.ndarray, units: Groups) -> np.ndarray:
    """Return what gives each unit's columns a deviation of 0.5. Types' rows begin at ``first``."""
    squares = np.array([(x[:, a:b] ** 2).sum(axis=1) for a, b in pairwise(first)])
    rows = units.total(np.broadcast_to(np.diff(first)[:, None], units.shape))
    deviation = np.sqrt(units.total(squares) / np.maximum(rows, 1)) * (units.scales > 0)
    return np.divide(0.5, deviation, np.zeros_like(deviation), where=deviation > 0)


@kernel(reorder=True)
def _walk(
    rows: tuple[np.ndarray, ...],
    sides: np.ndarray,
    value: float,
    prior_mean: float,
    prior_precision: float,
    rng: np.random.Generator,
) -> float:
    """Make one Metropolis move of a scalar whose change moves eta along ``direction``."""
    role, fold, first, eta, direction, trial, spare, typical_weight, losses = rows
    curvature = prior_precision + 1e-9
    for i in sides:
        if i >= 0:
            along = direction[first[i] : first[i + 1]]
            for row in range(len(along)):
                curvature += typical_weight[i] * along[row] * along[row]
    step = _STRIDE * rng.standard_normal() / np.sqrt(curvature)
    rise = 0.5 * prior_precision * step * (2 * (value - prior_mean) + step)
    new_losses = np.zeros(len(sides))
    for side, i in enumerate(sides):
        if i >= 0:
            a, b = first[i], first[i + 1]
            old = eta[a:b]
            along = direction[a:b]
            new = trial[a:b]
            for row in range(b - a):
                new[row] = old[row] + step * along[row]
            new_losses[side] = logistic(new, role[a:b], fold[a:b], -1, spare[0], spare[1])
            rise += new_losses[side] - losses[i]
    if rng.random() >= np.exp(min(-rise, 0.0)):
        return value
    for side, i in enumerate(sides):
        if i >= 0:
            old, new = eta[first[i] : first[i + 1]], trial[first[i] : first[i + 1]]
            for row in range(len(old)):
                old[row] = new[row]
            losses[i] = new_losses[side]
    return value + step


@kernel(reorder=True)
def _aim(
    x: np.ndarray,
    first: np.ndarray,
    sides: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    direction: np.ndarray,
) -> None:
    """Set ``direction`` to a weighted sum of consecutive columns, on the rows of ``sides``."""
    for side, i in enumerate(sides):
        if i >= 0:
            along = direction[first[i] : first[i + 1]]
            along[:] = 0
            for k in range(len(weights)):
                column = x[starts[side] + k, first[i] : first[i + 1]]
                weight = weights[k]
                for row in range(len(along)):
                    along[row] += weight * column[row]


@kernel
def _sample(
    x: np.ndarray,
    role: np.ndarray,
    first: np.ndarray,
    types: np.ndarray,
    starts: np.ndarray,
    sizes: np.ndarray,
    ridge: np.ndarray,
    eta: np.ndarray,
    effects: np.ndarray,
    most: int,
    prior_in: float,
    prior_out: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count = len(sizes)
    p, q = effects.shape
    fold = np.zeros(len(eta), np.int16)
    direction = eta.copy()
    spare = np.empty((2, len(eta)))
    typical_weight = np.zeros(p)
    losses = np.zeros(p)
    for i in range(p):
        a, b = first[i], first[i + 1]
        share = (role[a:b] == DATA).sum() / max(b - a, 1)
        typical_weight[i] = share * (1 - share)
        losses[i] = logistic(eta[a:b], role[a:b], fold[a:b], -1, spare[0], spare[1])
    rows = (role, fold, first, eta, direction, eta.copy(), spare, typical_weight, losses)
    amplitude = np.zeros(count)
    xi = np.ones((count, most))
    gamma = np.ones(count)
    tau = np.full(count, _TAU_SCALE / (_TAU_SHAPE - 1))
    w = 0.5
    one = np.ones(1)
    inclusion = np.zeros(count)
    included = np.zeros((count, most))
    mean_effects = np.zeros((p, q))
    for iteration in range(_BURN_IN + _KEPT):
        kept = (iteration >= _BURN_IN) / _KEPT
        for i in range(p):
            for n in range(q if first[i + 1] > first[i] else 0):
                _aim(x, first, np.array([i]), np.array([n]), one, direction)
                effects[i, n] = _walk(rows, np.array([i]), effects[i, n], 0.0, ridge[n], rng)
                mean_effects[i, n] += kept * effects[i, n]
        inside = 0
        for u in range(count):
            _aim(x, first, types[u], starts[u], xi[u, : sizes[u]], direction)
            amplitude[u] = _walk(rows, types[u], amplitude[u], 0.0, 1 / (gamma[u] * tau[u]), rng)
            for k in range(sizes[u]):
                mode = 1.0 if rng.random() < 1 / (1 + np.exp(-2 * xi[u, k])) else -1.0
                _aim(x, first, types[u], starts[u] + k, amplitude[u : u + 1], direction)
                xi[u, k] = _walk(rows, types[u], xi[u, k], mode, 1.0, rng)
            half_square = amplitude[u] ** 2 / 2
            tau[u] = (_TAU_SCALE + half_square / gamma[u]) / rng.gamma(_TAU_SHAPE + 0.5, 1.0)
            ratio = np.sqrt(_SPIKE) * np.exp(min(half_square / tau[u] * (1 / _SPIKE - 1), 300.0))
            # The first stretch of the burn-in stays in the slab, so that signals can be found.
            slab = 1.0 if 3 * iteration < _BURN_IN else w * ratio / (w * ratio + 1 - w)
            gamma[u] = 1.0 if rng.random() < slab else _SPIKE
            inside += gamma[u] == 1
            inclusion[u] += kept * slab
            for k in range(sizes[u]):
                included[u, k] += kept * slab * amplitude[u] * xi[u, k]
        w = rng.beta(prior_in + inside, prior_out + count - inside)
    return inclusion, included, mean_effects
