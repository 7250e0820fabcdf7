"""Differences between groups of units, or along a number."""

from itertools import permutations

import numpy as np

from multigibbs.errors import some_of
from multigibbs.runtime.store import Arrays
from multigibbs.schema.common import OK
from multigibbs.schema.study import ABSENT_FROM, NO_GROUPS, WITHOUT
from multigibbs.statistics.multiplicity import adjust_within_and_between
from multigibbs.studies.across import (
    first_status,
    joined_test,
    no_estimates,
    regression_of,
    ring_estimates,
)
from multigibbs.studies.comparison import Comparison
from multigibbs.studies.counts import ClosePairs, Sums

# Of the first ring and of all rings. Groups differ in their compartments as often as in contacts.
_WEIGHTS = np.array([0.5, 0.5])


def differences(sums: Sums, within: np.ndarray, comparison: Comparison) -> Arrays:
    """Test and estimate the G measured pairs' differences, given their sums in each case."""
    tested, by_ring = (table.take(slice(None), comparison.cases) for table in sums.for_regression())
    present = _groups_present(tested, comparison)
    usable = present[:, comparison.values] if comparison.groups else np.ones((1, 1), bool)
    tested = tested.where(usable)
    by_ring = by_ring.where(usable)
    p_value, status = _test(tested, within, comparison, present)
    arrays = no_estimates(len(status), len(by_ring.expected))
    ends = np.tile([1, 0], (len(status), 1))
    if (some := ~np.isnan(p_value)).any():
        ends[some], contrast, level = _contrasts(
            tested.take(some), within[some], comparison, present[some]
        )
        found = ring_estimates(
            by_ring.take(some), within[some], comparison.columns(), contrast, level=level
        )
        for name, values in found.items():
            arrays[name][some] = values
    units = _units_holding(tested.holding, comparison)
    return arrays | {"p_value": p_value, "status": status, "units": units, "contrast": ends}


def chosen_in_shuffles(
    sums: Sums, within: np.ndarray, comparison: Comparison, fdr: float, seed: int, repeats: range
) -> np.ndarray:
    """Return the pairs that seem to differ with the groups shuffled, shape (repeats, G)."""
    tested = sums.for_regression()[0].take(slice(None), comparison.cases)
    chosen = []
    for repeat in repeats:
        shuffled = comparison.shuffled(seed, repeat)
        present = _groups_present(tested, shuffled)
        own = tested.where(present[:, shuffled.values]) if comparison.groups else tested
        chosen.append(
            adjust_within_and_between(_test(own, within, shuffled, present)[0], within) <= fdr
        )
    return np.array(chosen)


def _groups_present(table: ClosePairs, comparison: Comparison) -> np.ndarray:
    """Tell which groups have two units that say something of each pair, shape (G, groups)."""
    membership = comparison.values[:, None] == np.arange(len(comparison.groups))
    return np.asarray(1.0 * table.holding @ membership >= 2)


def _test(
    table: ClosePairs, within: np.ndarray, comparison: Comparison, present: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    p_value = np.full(len(within), np.nan)
    status = first_status(table)
    if not comparison.is_possible:
        return p_value, np.full(len(within), NO_GROUPS, object)
    if comparison.groups:
        lacking = (present.sum(axis=1) < 2) & present.any(axis=1)
        status[lacking] = _naming_absent(ABSENT_FROM, present[lacking], comparison)
    if (some := status == OK).any():
        regression = regression_of(table.take(some), within[some], comparison.columns())
        p_value[some], status[some] = joined_test(
            regression, comparison.nuisance.shape[1], _WEIGHTS
        )
    partial = (status == OK) & ~present.all(axis=1)
    status[partial] = _naming_absent(WITHOUT, present[partial], comparison)
    return p_value, status


def _naming_absent(message: str, present: np.ndarray, comparison: Comparison) -> list[str]:
    return [message.format(some_of(np.array(comparison.groups)[~row])) for row in present]


def _contrasts(
    table: ClosePairs, within: np.ndarray, comparison: Comparison, present: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray | float]:
    """Return the two groups to report (G, 2), their contrast (G, c), and how often it may miss.

    Of three or more groups, those are the two most clearly apart, the higher first. The interval is
    widened for that choice.
    """
    columns = comparison.columns()
    count = len(comparison.groups)
    of_group = np.eye(columns.shape[1])[-max(count, 2) :]
    of_group[0] = 0
    ends = np.tile([1, 0], (len(within), 1))
    if count < 3:
        return ends, of_group[ends[:, 0]] / (1 if count else comparison.values.std()), 0.05
    choices = np.array(list(permutations(range(count), 2)))
    contrasts = of_group[choices[:, 0]] - of_group[choices[:, 1]]
    coefficients, covariance = regression_of(table, within, columns).coefficients()
    z = coefficients @ contrasts.T / np.sqrt(((contrasts @ covariance) * contrasts).sum(axis=2))
    z = np.where(
        present[:, choices].all(axis=2), z.reshape(2, len(within), -1).max(axis=0), -np.inf
    )
    groups = present.sum(axis=1)
    return (
        choices[z.argmax(axis=1)],
        contrasts[z.argmax(axis=1)],
        0.05 / (groups * (groups - 1) / 2),
    )


def _units_holding(holding: np.ndarray, comparison: Comparison) -> np.ndarray:
    """A paired unit counts once, and only if it has the pair in two of its cases."""
    if not comparison.blocks.any():
        return np.asarray(holding.sum(axis=1))
    return np.asarray(
        (holding @ np.eye(comparison.blocks.max() + 1)[comparison.blocks] > 1).sum(axis=1)
    )
