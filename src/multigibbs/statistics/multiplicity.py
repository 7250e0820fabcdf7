"""Adjustment for many tests."""

import numpy as np


def benjamini_hochberg(p_values: np.ndarray) -> np.ndarray:
    """Return q-values. NaN marks a test that was not made, and is not counted."""
    made = np.flatnonzero(~np.isnan(p_values))
    order = made[np.argsort(p_values[made], kind="stable")]
    scaled = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    q_values = np.full(len(p_values), np.nan)
    q_values[order] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1)
    return q_values


def weighted_benjamini_hochberg(p_values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return q-values that favour tests by positive ``weights``, chosen blind to the outcome."""
    made = ~np.isnan(p_values)
    usual = weights[made].mean() if made.any() else 1.0
    return np.asarray(np.maximum(benjamini_hochberg(p_values * usual / weights), p_values))


def adjust_within_and_between(p_values: np.ndarray, within: np.ndarray) -> np.ndarray:
    """Return q-values, the pairs of a type with itself (a mask) and the others as two families."""
    q_values = np.empty(len(p_values))
    for family in (within, ~within):
        q_values[family] = benjamini_hochberg(p_values[family])
    return q_values
