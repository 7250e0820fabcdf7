"""The multitype, multi-range Gibbs model, by Metropolis-Hastings or by births and deaths."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from multigibbs.errors import InputError, whole_number
from multigibbs.geometry.arguments import (
    Interactions,
    MapSources,
    RangesByPair,
    Saturation,
    WindowSource,
)
from multigibbs.geometry.interaction import (
    UNCAPPED,
    Interaction,
    expand_beta,
    make_interaction,
)
from multigibbs.geometry.pattern import Pattern, assemble
from multigibbs.readers.windows.outlines import load_window
from multigibbs.runtime.resources import machine_memory
from multigibbs.runtime.seeds import stream
from multigibbs.simulation.moves import (
    State,
    Terms,
    birth_death_sweep,
    lay_out,
    populate,
    shift_sweep,
)
from multigibbs.simulation.traces import SWEEPS, trace_table, warn_of_drift
from multigibbs.simulation.trend import Trend, check_points, counts_or_intensity, make_trend

_FEWEST_MOVES = 100


@dataclass(frozen=True)
class GibbsModel:
    """Everything that defines a model of p types."""

    names: tuple[str, ...]
    interaction: Interaction
    beta: np.ndarray  # (p, p, K), symmetric
    trend: Trend
    intercepts: np.ndarray  # (p,) log intensities
    counts: np.ndarray | None  # (p,) where the numbers of points are fixed

    def draw(self, sweeps: int, rng: np.random.Generator, start: Pattern | None = None) -> Pattern:
        """Run a chain, from independent points unless ``start`` is given, and keep its trace."""
        whole_number(sweeps, "sweeps", 1)
        chain = _births_and_deaths if self.counts is None else _shifts
        xy, codes, trace = chain(self, sweeps, rng, start)
        order = np.argsort(codes, kind="stable")
        pattern = assemble(xy[order], codes[order], self.names, self.trend.window)
        pattern.trace = trace_table(trace)
        return pattern


def simulate(
    *,
    window: WindowSource,
    ranges: RangesByPair,
    beta: Interactions,
    counts: Mapping[str, int] | None = None,
    intensity: Mapping[str, float] | None = None,
    saturation: Saturation = "auto",
    covariates: MapSources | None = None,
    effects: Mapping[str, Mapping[str, float]] | None = None,
    sweeps: int = SWEEPS,
    seed: int = 0,
) -> Pattern:
    """Simulate the multitype, multi-range Gibbs model.

    Parameters
    ----------
    window, ranges, saturation, covariates
        As in `read_pattern` and `fit`.
    beta : mapping of (type, type) to K numbers, or array of shape (p, p, K)
        The interaction in each ring. Pairs that a mapping leaves out do not interact. An
        array is symmetric, with the types in sorted order.
    counts : mapping of type to int, optional
        Fixed numbers of points, moved by Metropolis-Hastings.
    intensity : mapping of type to float, optional
        Instead of ``counts``: points per unit area with no neighbours and no trend. The numbers
        then vary, by births and deaths.
    effects : mapping of type to mapping of map to float, optional
        Slopes of the log intensity, per standard deviation of each map.
    sweeps : int
        A sweep is about one proposed move per point.
    seed : int

    Returns
    -------
    Pattern
        Its ``trace`` has the points, interaction energy and acceptance rate of every sweep.

    Examples
    --------
    >>> import multigibbs as mg
    >>> forest = mg.simulate(
    ...     window=(0, 100, 0, 100), counts={"fir": 100}, ranges=3, beta={("fir", "fir"): -30}
    ... )
    >>> mg.k_function(forest, r=3)["K"].item()  # a hard core: no two firs are within 3
    0.0
    """
    outline = load_window(window)
    names, amounts = counts_or_intensity(counts, intensity)
    densities = amounts if counts is None else amounts / outline.area
    interaction = make_interaction(ranges, saturation, names, densities)
    model = GibbsModel(
        names,
        interaction,
        expand_beta(beta, names, interaction),
        make_trend(outline, covariates, effects, names),
        np.log(densities),
        None if counts is None else amounts,
    )
    return warn_of_drift(model.draw(sweeps, stream(seed, "gibbs")))


def _terms(model: GibbsModel) -> Terms:
    active = model.beta.any(axis=2, keepdims=True)
    squared = np.where(active, model.interaction.ranges**2, -1.0)
    reach = (model.interaction.ranges * active).max(axis=(1, 2))
    return Terms(model.beta.copy(), squared, model.interaction.caps.copy(), reach)


def _state(terms: Terms, xy: np.ndarray, codes: np.ndarray, slots: int) -> tuple[State, float]:
    """Return a state that holds these points and has room for ``slots``, and its energy."""
    p, _, steps = terms.beta.shape
    if 4 * p * slots * steps > machine_memory() / 2:
        raise InputError(
            f"Neighbour counts for {slots:,} points of {p} types do not fit in memory. Simulate "
            "fewer points or types, or weaken the attraction if the pattern is growing."
        )
    state = State(
        np.pad(xy, ((0, slots - len(xy)), (0, 0))),
        np.pad(codes, (0, slots - len(xy))).astype(np.int32),
        np.zeros((p, slots, steps), np.int32),
    )
    return state, populate(state, terms, lay_out(state, terms, np.arange(0), xy, codes))


def stack_types(parts: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Join one array of points per type, and return their type codes too."""
    return np.concatenate(parts), np.repeat(np.arange(len(parts)), list(map(len, parts)))


def _shifts(
    model: GibbsModel, sweeps: int, rng: np.random.Generator, start: Pattern | None
) -> tuple[np.ndarray, np.ndarray, list[tuple[int, float, float]]]:
    trend = model.trend
    terms = _terms(model)
    assert model.counts is not None
    if start is None:
        xy, codes = stack_types([trend.draw(i, count, rng) for i, count in enumerate(model.counts)])
    else:
        xy, codes = start.xy, start.codes
    state, energy = _state(terms, xy, codes, len(xy))
    level = trend.at(xy, codes)
    trace = []
    stride = model.interaction.ranges[:, :, 0].min(axis=1)[codes, None]
    for _ in range(sweeps):
        # Both kinds of proposal are symmetric: jumps change the clusters, steps arrange them.
        steps = state.xy + stride * rng.standard_normal(xy.shape)
        proposals = np.where(
            rng.random((len(xy), 1)) < 0.7, trend.window.uniform(len(xy), rng), steps
        )
        offered = trend.at(proposals, codes)
        hurdles = np.full(len(xy), np.inf)
        np.subtract(
            level - rng.exponential(size=len(xy)), offered, hurdles, where=offered > -np.inf
        )
        sites = lay_out(state, terms, np.arange(len(xy)), proposals, codes)
        moved, gained = shift_sweep(state, terms, sites, hurdles)
        level = np.where(moved, offered, level)
        energy += gained
        trace.append((len(xy), energy, moved.mean()))
    return state.xy, codes, trace


def _births_and_deaths(
    model: GibbsModel, sweeps: int, rng: np.random.Generator, start: Pattern | None
) -> tuple[np.ndarray, np.ndarray, list[tuple[int, float, float]]]:
    _refuse_attractive_strauss(model)
    trend = model.trend
    terms = _terms(model)
    p = len(model.names)
    if start is None:
        xy, codes = stack_types(
            [trend.poisson(i, np.exp(model.intercepts[i]), rng) for i in range(p)]
        )
    else:
        xy, codes = start.xy, start.codes
    shares = np.bincount(codes, minlength=p) + 1 + len(codes) / (4 * p)
    shares /= shares.sum()
    base = model.intercepts + np.log(trend.window.area / shares)
    alive = len(xy)
    moves = _FEWEST_MOVES
    slots = np.arange(0)
    trace = []
    for sweep in range(sweeps):
        # A length that followed the state to the end would bias the final state.
        moves = max(moves, 2 * alive) if 2 * sweep < sweeps else moves
        if alive + moves >= len(slots):
            slots = np.arange(2 * (int(check_points(alive)) + moves))
            state, energy = _state(terms, xy, codes, len(slots))
            log_rates = np.pad(base[codes] + trend.at(xy, codes), (0, len(slots) - alive))
        kinds = rng.choice(p, moves, p=shares)
        places = trend.window.uniform(moves, rng)
        uniforms = rng.random((moves, 3))
        is_birth = uniforms[:, 0] < 0.5
        kinds, places = kinds[is_birth], places[is_birth]
        sites = lay_out(state, terms, slots[:alive], places, kinds)
        births = (is_birth, base[kinds] + trend.at(places, kinds))
        alive, made, gained = birth_death_sweep(
            state, terms, sites, slots, alive, log_rates, births, uniforms
        )
        xy = state.xy[slots[:alive]]
        codes = state.type[slots[:alive]]
        energy += gained
        trace.append((alive, energy, made / moves))
    return xy, codes, trace


def _refuse_attractive_strauss(model: GibbsModel) -> None:
    uncapped = model.interaction.caps == UNCAPPED
    for i, j, _ in np.argwhere((model.beta > 0) & uncapped)[:1]:
        raise InputError(
            f"The pair ({model.names[i]}, {model.names[j]}) attracts with no saturation. Such a "
            "Strauss model has no density: every birth makes the next likelier, without limit. "
            "Give a finite saturation, or fix the counts."
        )
