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
    """Points in numbered slots, linked into lists by cell, with their neighbour counts."""

    xy: np.ndarray  # (slots, 2)
    type: np.ndarray  # (slots,)
    counts: np.ndarray  # (p, slots, K) neighbours of each type round a slot's point
    following: np.ndarray  # (slots,) the next slot in the cell, or -1
    head: np.ndarray  # (columns, strips) a cell's first slot, or -1
    side: float


@kernel(inline=True)
def _cell(state: State, x: float, y: float) -> tuple[int, int]:
    columns, strips = state.head.shape
    return (
        min(max(int(x / state.side), 0), columns - 1),
        min(max(int(y / state.side), 0), strips - 1),
    )


@kernel
def _survey(
    state: State, terms: Terms, i: int, x: float, y: float, own: int, found: np.ndarray
) -> int:
    """List in ``found`` the slots and annuli of a location's interacting neighbours."""
    reach, steps = terms.reach[i] * (1 + 1e-9), terms.beta.shape[2]
    if reach == 0:
        return 0
    xy, types, following, ranges = state.xy, state.type, state.following, terms.squared_ranges[i]
    low, high = _cell(state, x - reach, y - reach), _cell(state, x + reach, y + reach)
    count = 0
    for column in range(low[0], high[0] + 1):
        gap = max(column * state.side - x, x - (column + 1) * state.side, 0.0)
        half = np.sqrt(max(reach * reach - gap * gap, 0.0))
        for strip in range(_cell(state, x, y - half)[1], _cell(state, x, y + half)[1] + 1):
            slot = state.head[column, strip]
            while slot >= 0:
                at = np.uint32(slot)
                squared, j = (xy[at, 0] - x) ** 2 + (xy[at, 1] - y) ** 2, np.uint32(types[at])
                step = 0
                for k in range(steps):
                    step += squared > ranges[j, k]
                found[np.uint32(count), 0], found[np.uint32(count), 1] = slot, step
                count += (step < steps) & (slot != own)
                slot = following[at]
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
def _link(state: State, slot: int, x: float, y: float) -> None:
    cell = _cell(state, x, y)
    state.xy[slot, 0], state.xy[slot, 1] = x, y
    state.following[slot], state.head[cell] = state.head[cell], slot


@kernel
def _unlink(state: State, slot: int) -> None:
    cell = _cell(state, state.xy[slot, 0], state.xy[slot, 1])
    before = state.head[cell]
    if before == slot:
        state.head[cell] = state.following[slot]
        return
    while state.following[before] != slot:
        before = state.following[before]
    state.following[before] = state.following[slot]


@kernel
def _workspace(state: State, terms: Terms) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    lists = np.empty((2, len(state.type) + 1, 2), np.int32)
    return lists[0], lists[1], np.zeros(terms.beta.shape[1:], np.int32)


@kernel
def populate(state: State, terms: Terms, count: int) -> float:
    """Link and count the first ``count`` slots' points, and return their total energy."""
    found, _, tally = _workspace(state, terms)
    energy = 0.0
    for slot in range(count):
        i, x, y = np.int64(state.type[slot]), state.xy[slot, 0], state.xy[slot, 1]
        near = found[: _survey(state, terms, i, x, y, slot, found)]
        energy += _energy(state, terms, i, near, tally)
        _count(state, slot, near, 1, True)
        _link(state, slot, x, y)
    return energy


@kernel
def shift_sweep(
    state: State, terms: Terms, proposals: np.ndarray, hurdles: np.ndarray
) -> tuple[np.ndarray, float]:
    """Offer each point its proposal, taken if the energy gains more than its hurdle."""
    here, there, tally = _workspace(state, terms)
    moved, gained = np.zeros(len(hurdles), np.bool_), 0.0
    for slot in range(len(hurdles)):
        if hurdles[slot] == np.inf:
            continue
        i, x, y = np.int64(state.type[slot]), proposals[slot, 0], proposals[slot, 1]
        old = here[: _survey(state, terms, i, state.xy[slot, 0], state.xy[slot, 1], slot, here)]
        new = there[: _survey(state, terms, i, x, y, slot, there)]
        _count(state, slot, old, -1, False)
        gain = _energy(state, terms, i, new, tally) - _energy(state, terms, i, old, tally)
        if gain > hurdles[slot]:
            _count_own(state, slot, old, -1)
            _count(state, slot, new, 1, True)
            _unlink(state, slot)
            _link(state, slot, x, y)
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
    made, gained = 0, 0.0
    for move in range(len(uniforms)):
        hurdle = np.log(uniforms[move, 2])
        if uniforms[move, 0] < 0.5:
            i, x, y = np.int64(birth_type[move]), birth_xy[move, 0], birth_xy[move, 1]
            slot = slots[alive]
            near = found[: _survey(state, terms, i, x, y, slot, found)]
            energy = _energy(state, terms, i, near, tally)
            if energy + birth_rate[move] - np.log(alive + 1) > hurdle:
                state.type[slot], log_rates[slot] = i, birth_rate[move]
                _count(state, slot, near, 1, True)
                _link(state, slot, x, y)
                alive, made, gained = alive + 1, made + 1, gained + energy
        elif alive:
            place = int(uniforms[move, 1] * alive)
            slot = slots[place]
            i, x, y = np.int64(state.type[slot]), state.xy[slot, 0], state.xy[slot, 1]
            near = found[: _survey(state, terms, i, x, y, slot, found)]
            _count(state, slot, near, -1, False)
            energy = _energy(state, terms, i, near, tally)
            if np.log(alive) - energy - log_rates[slot] > hurdle:
                _count_own(state, slot, near, -1)
                _unlink(state, slot)
                alive, made, gained = alive - 1, made + 1, gained - energy
                slots[place], slots[alive] = slots[alive], slot
            else:
                _count(state, slot, near, 1, False)
    return alive, made, gained
