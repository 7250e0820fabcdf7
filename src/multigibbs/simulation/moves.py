"""Kernels of the Gibbs samplers. A move looks only at the cells round it, never at the pattern."""

from typing import NamedTuple

import numpy as np

from multigibbs.geometry.neighbours import NeighbourGrid, run_near, sort_into_grid, strips_near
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


class Sites(NamedTuple):
    """Every place that a point holds or may be offered in one sweep, sorted by cell.

    A move only vacates one site and fills another, so neighbours stay adjacent in memory.
    """

    xy: np.ndarray  # (sites, 2)
    type: np.ndarray  # (sites,)
    slot: np.ndarray  # (sites,) of the point that is there, or -1
    home: np.ndarray  # (slots,) the site of a slot's point
    offer: np.ndarray  # (offers,) the site of each place on offer
    cells: NeighbourGrid


def lay_out(
    state: State, terms: Terms, living: np.ndarray, offers: np.ndarray, offer_types: np.ndarray
) -> Sites:
    """Return the sites of the points in the ``living`` slots, and vacant ones at ``offers``."""
    xy = np.concatenate([state.xy[living], offers])
    types = np.concatenate([state.type[living], offer_types], dtype=np.int32)
    slots = np.concatenate([living, np.full(len(offers), -1)], dtype=np.int32)
    # With no interaction nothing is searched, so any radius serves.
    order, cells = sort_into_grid(xy, terms.reach.max() or 1.0)
    site_of = np.empty_like(order)
    home = np.full(len(state.type), -1)
    site_of[order] = np.arange(len(order))
    home[living] = site_of[: len(living)]
    return Sites(xy[order], types[order], slots[order], home, site_of[len(living) :], cells)


@kernel
def _survey(terms: Terms, sites: Sites, site: int, own: int, found: np.ndarray) -> int:
    """List in ``found`` the slots and annuli of a site's interacting neighbours, bar ``own``."""
    xy = sites.xy
    types = sites.type
    slots = sites.slot
    cells = sites.cells
    x = xy[site, 0]
    y = xy[site, 1]
    i = types[site]
    reach = terms.reach[i]
    steps = terms.beta.shape[2]
    ranges = terms.squared_ranges[i]
    count = 0
    if reach == 0:
        return 0
    lowest, highest = strips_near(cells, y, reach)
    for strip in range(lowest, highest):
        first, end = run_near(cells, strip, x, y, reach)
        for other in range(first, end):
            at = np.uint32(other)
            found[np.uint32(count), 0] = other
            count += (slots[at] >= 0) & (ranges[np.uint32(types[at]), 0] >= 0)
    candidates = count
    count = 0
    for n in range(candidates):
        at = np.uint32(found[n, 0])
        squared = (xy[at, 0] - x) ** 2 + (xy[at, 1] - y) ** 2
        j = np.uint32(types[at])
        step = 0
        for k in range(steps):
            step += squared > ranges[j, k]
        found[np.uint32(count), 0] = slots[at]
        found[np.uint32(count), 1] = step
        count += (step < steps) & (slots[at] != own)
    return count


@kernel
def _energy(state: State, terms: Terms, i: int, found: np.ndarray, tally: np.ndarray) -> float:
    """Return beta . omega for a type-i point, absent from the counts, with these neighbours."""
    beta = terms.beta[i]
    caps = terms.caps
    counts = state.counts[i]
    total = 0.0
    for n in range(len(found)):
        slot = np.uint32(found[n, 0])
        k = np.uint32(found[n, 1])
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
def populate(state: State, terms: Terms, sites: Sites) -> float:
    """Count the first slots' points into the sites on offer, and return their total energy."""
    found, _, tally = _workspace(state, terms)
    energy = 0.0
    for slot, site in enumerate(sites.offer):
        near = found[: _survey(terms, sites, site, slot, found)]
        energy += _energy(state, terms, np.int64(state.type[slot]), near, tally)
        _count(state, slot, near, 1, True)
        sites.slot[site] = slot
    return energy


@kernel
def shift_sweep(
    state: State, terms: Terms, sites: Sites, hurdles: np.ndarray
) -> tuple[np.ndarray, float]:
    """Offer each point its site, taken if the energy gains more than its hurdle."""
    here, there, tally = _workspace(state, terms)
    moved = np.zeros(len(hurdles), np.bool_)
    gained = 0.0
    for slot in range(len(hurdles)):
        if hurdles[slot] == np.inf:
            continue
        i = np.int64(state.type[slot])
        home = sites.home[slot]
        offer = sites.offer[slot]
        old = here[: _survey(terms, sites, home, slot, here)]
        new = there[: _survey(terms, sites, offer, slot, there)]
        _count(state, slot, old, -1, False)
        gain = _energy(state, terms, i, new, tally) - _energy(state, terms, i, old, tally)
        if gain > hurdles[slot]:
            _count_own(state, slot, old, -1)
            _count(state, slot, new, 1, True)
            sites.slot[home], sites.slot[offer] = -1, slot
            state.xy[slot] = sites.xy[offer]
            moved[slot] = True
            gained += gain
        else:
            _count(state, slot, old, 1, False)
    return moved, gained


@kernel
def birth_death_sweep(
    state: State,
    terms: Terms,
    sites: Sites,
    slots: np.ndarray,
    alive: int,
    log_rates: np.ndarray,
    births: tuple[np.ndarray, np.ndarray],
    uniforms: np.ndarray,
) -> tuple[int, int, float]:
    """Propose a birth or a death per row of ``uniforms``; return points, moves made and gain.

    The first ``alive`` of ``slots`` are in use. ``births`` marks the moves that are births, which
    take the sites on offer in turn, and gives each birth's log rate (its trend over its proposal
    density). ``log_rates`` holds the same rate for each slot.
    """
    found, _, tally = _workspace(state, terms)
    is_birth, birth_rates = births
    offered = 0
    made = 0
    gained = 0.0
    for move in range(len(uniforms)):
        hurdle = np.log(uniforms[move, 2])
        if is_birth[move]:
            offer = sites.offer[offered]
            rate = birth_rates[offered]
            slot = slots[alive]
            offered += 1
            i = np.int64(sites.type[offer])
            near = found[: _survey(terms, sites, offer, slot, found)]
            energy = _energy(state, terms, i, near, tally)
            if energy + rate - np.log(alive + 1) > hurdle:
                state.type[slot] = i
                log_rates[slot] = rate
                _count(state, slot, near, 1, True)
                state.xy[slot] = sites.xy[offer]
                sites.home[slot] = offer
                sites.slot[offer] = slot
                alive += 1
                made += 1
                gained += energy
        elif alive:
            place = int(uniforms[move, 1] * alive)
            slot = slots[place]
            i = np.int64(state.type[slot])
            near = found[: _survey(terms, sites, sites.home[slot], slot, found)]
            _count(state, slot, near, -1, False)
            energy = _energy(state, terms, i, near, tally)
            if np.log(alive) - energy - log_rates[slot] > hurdle:
                _count_own(state, slot, near, -1)
                sites.slot[sites.home[slot]] = -1
                alive -= 1
                made += 1
                gained -= energy
                slots[place], slots[alive] = slots[alive], slot
            else:
                _count(state, slot, near, 1, False)
    return alive, made, gained
