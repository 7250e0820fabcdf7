"""The global tests of one set of curves: rank envelope and Studentised deviation."""

import numpy as np

from multigibbs.runtime.jit import helper, kernel

P_VALUES = ("p_rank", "p_rank_low", "p_rank_high", "p_studentised")


def global_tests(
    curves: np.ndarray, spans: np.ndarray, alpha: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Test curves of shape (R, n + 1), the observed one first, on spans (I, 2) of their rows.

    Returns the `P_VALUES`, (I, 4); the lower and upper global envelope, (I, 2, R), NaN outside
    each span; and the mean of the simulated curves, (R,).
    """
    curves = np.ascontiguousarray(curves, np.float32)
    keys = _sort_keys(curves.view(np.int32))
    keys.sort(axis=1)  # NumPy's vectorised sort is several times faster than any argsort
    tallies, envelopes, means = _tests(curves, keys, _doubled_ranks(keys), spans, alpha)
    return tallies / curves.shape[1], envelopes, means


@kernel
def _sort_keys(bits: np.ndarray) -> np.ndarray:
    """Pack each value, as an integer in the same order, above its curve's number."""
    keys = np.empty(bits.shape, np.int64)
    for r in range(len(bits)):
        for n in range(bits.shape[1]):
            size = np.int64(bits[r, n] & 0x7FFFFFFF)
            keys[r, n] = ((-size if bits[r, n] < 0 else size) << 32) + n
    return keys


@kernel
def _doubled_ranks(keys: np.ndarray) -> np.ndarray:
    """Return twice the mid-rank, from below or from above, whichever is smaller."""
    ranks = np.empty(keys.shape, np.int32)
    count = keys.shape[1]
    for r in range(len(keys)):
        line = keys[r]
        out = ranks[r]
        first = 0
        while first < count:
            last = first + 1
            while last < count and line[last] >> 32 == line[first] >> 32:
                last += 1
            rank = min(first + last + 1, 2 * count - first - last + 1)
            for n in range(first, last):
                out[np.uint32(line[n] & 0xFFFFFFFF)] = rank
            first = last
    return ranks


@helper
def _rank_alike(ranks: np.ndarray, one: int, other: int) -> bool:
    r = len(ranks) - 1
    while r >= 0 and ranks[r, one] == ranks[r, other]:
        r -= 1
    return r < 0


@kernel
def _profiles(ranks: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """Return the sorted ranks of some curves, by insertion."""
    profiles = np.empty((len(curves), len(ranks)), np.int32)
    for n in range(len(curves)):
        line = profiles[n]
        if n and _rank_alike(ranks, curves[n - 1], curves[n]):  # as a rare pair's empty curves do
            for r in range(len(ranks)):
                line[r] = profiles[n - 1, r]
            continue
        for r in range(len(ranks)):
            rank = ranks[r, curves[n]]
            at = r
            while at > 0 and line[at - 1] > rank:
                line[at] = line[at - 1]
                at -= 1
            line[at] = rank
    return profiles


@kernel
def _compare(profiles: np.ndarray, pivot: int) -> np.ndarray:
    """Return -1 for each profile more extreme than the pivot, 0 if equal and 1 if less."""
    order = np.zeros(len(profiles), np.int64)
    for n in range(len(profiles)):
        for r in range(profiles.shape[1]):
            if profiles[n, r] != profiles[pivot, r]:
                order[n] = 1 if profiles[n, r] > profiles[pivot, r] else -1
                break
    return order


@kernel
def _central(ranks: np.ndarray, extreme: np.ndarray, allowed: int) -> np.ndarray:
    """Mark the curves left when the most extreme go: at most ``allowed``, never half a tie."""
    tally = np.zeros(len(extreme) + 2, np.int64)
    for rank in extreme:
        tally[rank] += 1
    cut = 0
    while tally[cut] <= allowed:
        allowed -= tally[cut]
        cut += 1
    central = extreme >= cut
    tied = np.flatnonzero(extreme == cut)
    profiles = _profiles(ranks, tied)
    while allowed > 0 and len(tied):
        order = _compare(profiles, len(tied) // 2)
        as_extreme = int(np.count_nonzero(order <= 0))
        undecided = np.flatnonzero(order < 0)
        if as_extreme <= allowed:
            allowed -= as_extreme
            undecided = np.flatnonzero(order > 0)
            for n in range(len(tied)):
                central[tied[n]] = order[n] > 0
        tied = tied[undecided]
        profiles = profiles[undecided]
    return central


@helper
def _first_marked(keys: np.ndarray, marked: np.ndarray) -> int:
    """Return the number of the first curve in a line of keys that is ``marked``. One must be."""
    at = 0
    while not marked[keys[at] & 0xFFFFFFFF]:
        at += 1
    return keys[at] & 0xFFFFFFFF


@kernel(reorder=True)
def _deviations(curves: np.ndarray) -> np.ndarray:
    total = np.zeros(curves.shape[1])
    for r in range(len(curves)):
        line = curves[r]
        mean = 0.0
        spread = 0.0
        origin = np.float64(line[0])  # so that equal values give a spread of exactly zero
        for n in range(len(line)):
            mean += line[n] - origin
        mean /= len(line)
        for n in range(len(line)):
            spread += (line[n] - origin - mean) ** 2
        if spread > 0:
            for n in range(len(line)):
                total[n] += (line[n] - origin - mean) ** 2 / spread
    return total


@kernel(reorder=True)
def _tests(
    curves: np.ndarray, keys: np.ndarray, all_ranks: np.ndarray, spans: np.ndarray, alpha: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count = curves.shape[1]
    tallies = np.empty((len(spans), 4))
    envelopes = np.full((len(spans), 2, len(curves)), np.nan, np.float32)
    for span in range(len(spans)):
        first, last = spans[span, 0], spans[span, 1]
        ranks = all_ranks[first:last]
        extreme = all_ranks[first].copy()
        for r in range(len(ranks)):
            for n in range(count):
                extreme[n] = min(extreme[n], ranks[r, n])
        beyond = np.count_nonzero(extreme < extreme[0])
        tied = np.flatnonzero(extreme == extreme[0])
        deviations = _deviations(curves[first:last])
        tallies[span, 0] = beyond + np.count_nonzero(_compare(_profiles(ranks, tied), 0) <= 0)
        tallies[span, 1], tallies[span, 2] = beyond, beyond + len(tied)
        tallies[span, 3] = np.count_nonzero(deviations >= deviations[0] * (1 - 1e-10))
        central = _central(ranks, extreme, int(alpha * count + 1e-9))
        for r in range(first, last):
            envelopes[span, 0, r] = curves[r, _first_marked(keys[r], central)]
            envelopes[span, 1, r] = curves[r, _first_marked(keys[r, ::-1], central)]
    means = np.empty(len(curves), np.float32)
    for r in range(len(curves)):
        total = 0.0
        for n in range(1, count):
            total += curves[r, n]
        means[r] = total / (count - 1)
    return tallies, envelopes, means
