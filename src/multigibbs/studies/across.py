"""Pairs across units: does the ratio of seen to expected close pairs depart from 1 on average?"""

import numpy as np

from multigibbs.mixing.pair_tests import DIRECTION_WEIGHTS
from multigibbs.runtime.store import Arrays
from multigibbs.schema.common import OK
from multigibbs.schema.study import FEW_CLOSE_PAIRS, FEW_UNITS, FEWEST_CLOSE_PAIRS, UNSETTLED
from multigibbs.statistics.combination import cauchy_combination
from multigibbs.statistics.units import Regression
from multigibbs.studies.counts import ClosePairs, Sums

_FEWEST_DEGREES = 1.5  # three units, or two groups of two, that count nearly alike
# A population's average should not be that of the few units which are rich in the two types.
_EVENNESS = 0.2


def regression_of(
    table: ClosePairs, within: np.ndarray, columns: np.ndarray, evenness: float = 0.0
) -> Regression:
    """Stack a table's R weightings. Each shares its tau within types, and between them."""
    weightings, _, units = table.observed.shape
    families = (2 * np.arange(weightings)[:, None] + within).ravel()
    observed, expected = (each.reshape(-1, units) for each in table)
    return Regression(observed, expected, columns, families, evenness)


def first_status(table: ClosePairs) -> np.ndarray:
    """Return `ok` for the pairs that are worth a regression, shape (G,)."""
    status = np.where(table.size < FEWEST_CLOSE_PAIRS, FEW_CLOSE_PAIRS, OK).astype(object)
    status[table.holding.sum(axis=1) < 3] = FEW_UNITS
    return status


def joined_test(
    regression: Regression, first: int, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each pair's p-value over the two directions, and its status."""
    p_values, degrees, settled = (each.reshape(2, -1) for each in regression.test(first))
    p_values = np.where(degrees >= _FEWEST_DEGREES, p_values, np.nan)
    p_values = np.where(np.isnan(p_values), p_values[::-1], p_values)
    status = np.where(np.isnan(p_values[0]), FEW_UNITS, OK).astype(object)
    status[~settled.all(axis=0)] = UNSETTLED
    return np.where(status == OK, cauchy_combination(p_values, weights), np.nan), status


def ring_estimates(
    table: ClosePairs,
    within: np.ndarray,
    columns: np.ndarray,
    contrast: np.ndarray,
    evenness: float = 0.0,
    level: np.ndarray | float = 0.05,
) -> Arrays:
    """Return ``beta`` and its uncertainty, (G, K), for contrasts (G, c) of counts by ring."""
    steps = len(table.expected)
    total = table.expected.sum(axis=2, keepdims=True)
    half = 0.5 * table.expected / np.where(total > 0, total, 1)  # so that a zero has a logarithm
    regression = regression_of(
        ClosePairs(table.observed + half, table.expected + half), within, columns, evenness
    )
    levels = np.tile(np.broadcast_to(level, len(contrast)), steps)
    found = regression.estimate(np.tile(contrast, (steps, 1)), levels)
    beta, error, margin = (
        np.where(total[:, :, 0] > 0, each.reshape(steps, -1) / 2, np.nan).T for each in found
    )
    return {"beta": beta, "beta_se": error, "beta_low": beta - margin, "beta_high": beta + margin}


def no_estimates(pairs: int, steps: int) -> Arrays:
    """Return what `ring_estimates` does, for pairs that have none."""
    return {
        n: np.full((pairs, steps), np.nan) for n in ("beta", "beta_se", "beta_low", "beta_high")
    }


def pairs_across_units(sums: Sums, within: np.ndarray) -> Arrays:
    """Test and estimate the G measured pairs, given their sums in each unit."""
    tested, by_ring = sums.for_regression()
    status = first_status(tested)
    ones = np.ones((len(sums.points), 1))
    p_value = np.full(len(status), np.nan)
    arrays = no_estimates(len(status), len(by_ring.expected))
    if (some := status == OK).any():
        regression = regression_of(tested.take(some), within[some], ones, _EVENNESS)
        p_value[some], status[some] = joined_test(regression, 0, DIRECTION_WEIGHTS)
    if (some := status == OK).any():
        found = ring_estimates(
            by_ring.take(some), within[some], ones, np.ones((some.sum(), 1)), _EVENNESS
        )
        for name, values in found.items():
            arrays[name][some] = values
    return arrays | {"p_value": p_value, "status": status, "units": tested.holding.sum(axis=1)}
