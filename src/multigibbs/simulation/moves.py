"""Kernels of the Gibbs samplers. A move looks only at the cells round it, never at the pattern."""

from typing import NamedTuple

import numpy as np

from multigibbs.runtime.jit import kernel


class Terms(NamedTuple):
    """The interactions of p types."""

    beta: np.ndarray  # (p, p, K)
    squared_ranges: np.ndarray  # (p, p, K), negative for a pair that does not interact
    caps: np.ndarray  # (p, p, K)
    reach: np.ndarray  # (p,) how far a type's interactions go


class State(NamedTuple):
    """Points in numbered slots, with their neighbour counts."""

    xy: np.ndarray  # (slots, 2)
    type: np.ndarray  # (slots,)
    counts: np.ndarray  # (p, slots, K) neighbours of each type round a slot's point
    shape: tuple[int, int]  # columns and strips of cells
    side: float


class _Sites(NamedTuple):
    """Every place that a point holds or may be offered in one sweep, sorted by cell.

    A move only vacates one site and fills another, so neighbours stay adjacent in memory.
    """

    xy: np.ndarray  # (sites, 2)
    type: np.ndarray  # (sites,)
    slot: np.ndarray  # (sites,) of the point that is there, or -1
    start: np.ndarray  # (cells + 1,) each cell's first site


@kernel(inline=True)
def _bin(position: float, side: float, bins: int) -> int:
    return min(max(int(position / side), 0), bins - 1)


@kernel
def _lay_out(state: State, xy: np.ndarray, types: np.ndarray) -> tuple[_Sites, np.ndarray]:
    """Return vacant sites at these places, and each place's site."""
    (columns, strips), side = state.shape, state.side
    cells, start = np.empty(len(xy), np.int64), np.zeros(columns * strips + 2, np.int64)
    for n in range(len(xy)):
        cells[n] = _bin(xy[n, 0], side, columns) * strips + _bin(xy[n, 1], side, strips)
        start[cells[n] + 2] += 1
    start, site_of = np.cumsum(start), np.empty(len(xy), np.int64)
    sites = _Sites(np.empty_like(xy), np.empty_like(types), np.full_like(types, -1), start[:-1])
    for n in range(len(xy)):
        site = site_of[n] = start[cells[n] + 1]
        start[cells[n] + 1] += 1
        sites.xy[site, 0], sites.xy[site, 1], sites.type[site] = xy[n, 0], xy[n, 1], types[n]
    return sites, site_of


@kernel
def _survey(
    state: State, terms: Terms, sites: _Sites, site: int, own: int, found: np.ndarray
) -> int:
    """List in ``found`` the slots and annuli of a site's interacting neighbours, bar ``own``."""
    xy, types, slots, start = sites
    x, y, i = xy[site, 0], xy[site, 1], types[site]
    reach, steps = terms.reach[i] * (1 + 1e-9), terms.beta.shape[2]
    if reach == 0:
        return 0
    (columns, strips), side, ranges, count = state.shape, state.side, terms.squared_ranges[i], 0
    for column in range(_bin(x - reach, side, columns), _bin(x + reach, side, columns) + 1):
        gap = max(column * side - x, x - (column + 1) * side, 0.0)
        half = np.sqrt(max(reach * reach - gap * gap, 0.0))
        low, high = _bin(y - half, side, strips), _bin(y + half, side, strips)
        for other in range(start[column * strips + low], start[column * strips + high + 1]):
            at = np.uint32(other)
            found[np.uint32(count), 0] = other
            count += (slots[at] >= 0) & (ranges[np.uint32(types[at]), 0] >= 0)
    candidates, count = count, 0
    for n in range(candidates):
        at = np.uint32(found[n, 0])
        squared, j, step = (xy[at, 0] - x) ** 2 + (xy[at, 1] - y) ** 2, np.uint32(types[at]), 0
        for k in range(steps):
            step += squared > ranges[j, k]
        found[np.uint32(count), 0], found[np.uint32(count), 1] = slots[at], step
        count += (step < steps) & (slots[at] != own)
    return count


@kernel
def _energy(state: State, terms: Terms, i: int, found: np.ndarray, tally: np.ndarray) -> float:
    """Return beta . omega for a type-i point, absent from the counts, with these neighbours."""
    beta, caps, counts, total = terms.beta[i], terms.caps, state.counts[i], 0.0
    for n in range(len(found)):
        slot, k = np.uint32(found[n, 0]), np.uint32(found[n, 1])
        j = np.uint32(state.type[slot])
        gained = np.int32(tally[j, k] < caps[i, j, k]) + np.int32(counts[slot, k] < caps[j, i, k])
        total += beta[j, k] * gained
        tally[j, k] += 1
    tally[:] = 0
    return total


@kernel
def _count(state: State, slot: int, found: np.ndarray, change: int, own_too: bool) -> None:
    """Add a point to its neighbours' counts (or take it out), and them to its own."""
    counts = state.counts[state.type[slot]]
    for n in range(len(found)):
        counts[np.uint32(found[n, 0]), np.uint32(found[n, 1])] += change
    if own_too:
        _count_own(state, slot, found, change)


@kernel
def _count_own(state: State, slot: int, found: np.ndarray, change: int) -> None:
    for n in range(len(found)):
        state.counts[state.type[found[n, 0]], slot, found[n, 1]] += change


@kernel
def _workspace(state: State, terms: Terms) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    lists = np.empty((2, len(state.type) + 1, 2), np.int32)
    return lists[0], lists[1], np.zeros(terms.beta.shape[1:], np.int32)


@kernel
def populate(state: State, terms: Terms, count: int) -> float:
    """Count the first ``count`` slots' points, and return their total energy."""
    found, _, tally = _workspace(state, terms)
    sites, site_of = _lay_out(state, state.xy[:count], state.type[:count])
    energy = 0.0
    for slot in range(count):
        near = found[: _survey(state, terms, sites, site_of[slot], slot, found)]
        energy += _energy(state, terms, np.int64(state.type[slot]), near, tally)
        _count(state, slot, near, 1, True)
        sites.slot[site_of[slot]] = slot
    return energy


@kernel
def shift_sweep(
    state: State, terms: Terms, proposals: np.ndarray, hurdles: np.ndarray
) -> tuple[np.ndarray, float]:
    """Offer each point its proposal, taken if the energy gains more than its hurdle."""
    here, there, tally = _workspace(state, terms)
    points, types = len(hurdles), np.concatenate((state.type, state.type))
    sites, site_of = _lay_out(state, np.concatenate((state.xy, proposals)), types)
    sites.slot[site_of[:points]] = np.arange(points)
    moved, gained = np.zeros(points, np.bool_), 0.0
    for slot in range(points):
        if hurdles[slot] == np.inf:
            continue
        i, home, offer = np.int64(state.type[slot]), site_of[slot], site_of[points + slot]
        old = here[: _survey(state, terms, sites, home, slot, here)]
        new = there[: _survey(state, terms, sites, offer, slot, there)]
        _count(state, slot, old, -1, False)
        gain = _energy(state, terms, i, new, tally) - _energy(state, terms, i, old, tally)
        if gain > hurdles[slot]:
            _count_own(state, slot, old, -1)
            _count(state, slot, new, 1, True)
            sites.slot[home], sites.slot[offer] = -1, slot
            state.xy[slot] = proposals[slot]
            moved[slot] = True
            gained += gain
        else:
            _count(state, slot, old, 1, False)
    return moved, gained


@kernel
def birth_death_sweep(
    state: State,
    terms: Terms,
    slots: np.ndarray,
    alive: int,
    log_rates: np.ndarray,
    births: tuple[np.ndarray, np.ndarray, np.ndarray],
    uniforms: np.ndarray,
) -> tuple[int, int, float]:
    """Propose a birth or a death per row of ``uniforms``; return points, moves made and gain.

    The first ``alive`` of ``slots`` are in use. ``births`` holds each move's type, place and log
    rate (its trend over its proposal density), and ``log_rates`` the same rate for each slot.
    """
    found, _, tally = _workspace(state, terms)
    birth_type, birth_xy, birth_rate = births
    living, born = slots[:alive], np.flatnonzero(uniforms[:, 0] < 0.5)
    xy = np.concatenate((state.xy[living], birth_xy[born]))
    types = np.concatenate((state.type[living], birth_type[born].astype(np.int32)))
    sites, site_of = _lay_out(state, xy, types)
    home, offer = np.empty(len(slots), np.int64), np.full(len(uniforms), -1)
    home[living], offer[born] = site_of[:alive], site_of[alive:]
    sites.slot[site_of[:alive]] = living
    made, gained = 0, 0.0
    for move in range(len(uniforms)):
        hurdle = np.log(uniforms[move, 2])
        if offer[move] >= 0:
            i, slot = np.int64(birth_type[move]), slots[alive]
            near = found[: _survey(state, terms, sites, offer[move], slot, found)]
            energy = _energy(state, terms, i, near, tally)
            if energy + birth_rate[move] - np.log(alive + 1) > hurdle:
                state.type[slot], log_rates[slot] = i, birth_rate[move]
                _count(state, slot, near, 1, True)
                state.xy[slot] = birth_xy[move]
                home[slot], sites.slot[offer[move]] = offer[move], slot
                alive, made, gained = alive + 1, made + 1, gained + energy
        elif alive:
            place = int(uniforms[move, 1] * alive)
            slot = slots[place]
            i = np.int64(state.type[slot])
            near = found[: _survey(state, terms, sites, home[slot], slot, found)]
            _count(state, slot, near, -1, False)
            energy = _energy(state, terms, i, near, tally)
            if np.log(alive) - energy - log_rates[slot] > hurdle:
                _count_own(state, slot, near, -1)
                sites.slot[home[slot]] = -1
                alive, made, gained = alive - 1, made + 1, gained - energy
                slots[place], slots[alive] = slots[alive], slot
            else:
                _count(state, slot, near, 1, False)
    return alive, made, gained
