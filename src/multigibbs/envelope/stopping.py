"""Testing in stages, at each of which a pair that plainly will not reject gets no more simulations.

A pair stops only with p-values above alpha, and one that goes on gets the full test's own
replicates. So every rejection is also the full test's, and the level cannot rise.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from multigibbs.envelope.ranks import P_VALUES, global_tests

_FIRST_STAGE = 39
_PLAINLY = 1e-3  # the chance of so many extreme replicates, were the pair's p-value alpha
_TESTED = ("p_values", "envelopes", "means")


def stages(n_sim: int, stop_early: bool) -> list[range]:
    """Return the replicates of each stage. The number of curves doubles from one to the next."""
    ends = [0]
    while stop_early and (end := max(2 * ends[-1] + 1, _FIRST_STAGE)) < n_sim:
        ends.append(end)
    return list(map(range, ends, [*ends[1:], n_sim]))


@dataclass
class Standing:
    """The tests of one simulated type against F fixed ones, L of which are still open."""

    found: dict[str, np.ndarray]  # each with F lines, as of the pair's latest test
    open: np.ndarray  # (L,) places among the F
    curves: list[np.ndarray]  # batches of the open pairs' replicates, each (replicates, L, R)

    @classmethod
    def at_start(cls, observed: np.ndarray, intervals: int) -> "Standing":
        """Open a pair for each observed curve, shape (F, R)."""
        pairs, distances = observed.shape
        found: dict[str, np.ndarray] = {
            "p_values": np.empty((pairs, intervals, len(P_VALUES))),
            "envelopes": np.empty((pairs, intervals, 2, distances), np.float32),
            "means": np.empty(observed.shape, np.float32),
            "observed": observed,
            "n_sim": np.zeros(pairs, np.int64),
        }
        return cls(found, np.arange(pairs), [])

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Standing":
        """Undo `arrays`."""
        found = dict(arrays)
        still_open = found.pop("open")
        curves = found.pop("curves")
        return cls(found, still_open, [curves])

    def arrays(self) -> dict[str, np.ndarray]:
        """Return everything, to be stored between stages."""
        return {**self.found, "open": self.open, "curves": np.concatenate(self.curves)}

    def add(self, batches: list[np.ndarray], spans: np.ndarray, alpha: float, last: bool) -> None:
        """Test the open pairs against all their replicates so far, and close those that may be."""
        self.curves += batches
        count = sum(map(len, self.curves))
        for place, pair in enumerate(self.open):
            own = [self.found["observed"][None, pair], *(each[:, place] for each in self.curves)]
            tests = global_tests(np.concatenate(own).T, spans, alpha)
            for key, values in zip(_TESTED, tests, strict=True):
                self.found[key][pair] = values
        self.found["n_sim"][self.open] = count
        going_on = ~(will_not_reject(self.found["p_values"][self.open], count, alpha) | last)
        self.open = self.open[going_on]
        self.curves = [each[:, going_on] for each in self.curves]


def will_not_reject(p_values: np.ndarray, count: int, alpha: float) -> np.ndarray:
    """Tell which pairs, by their `P_VALUES` (pairs, intervals, 4), are plainly above ``alpha``."""
    rank, rank_low, _, studentised = p_values.min(axis=1).T
    least = np.minimum(rank, studentised)
    as_extreme = np.rint(least * (count + 1)) - 1
    plain = (bdtrc(as_extreme - 1, count, alpha) < _PLAINLY) & (least > alpha)
    # Few replicates cannot show how far out a curve is at a distance where it is the outermost.
    return np.asarray(plain & (rank_low > 0))
