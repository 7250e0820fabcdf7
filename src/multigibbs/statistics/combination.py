"""One p-value from several."""

import numpy as np


def cauchy_combination(p_values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Join p-values of shape (tests, n), with ``weights`` that sum to 1.

    The result holds its level in the tail however the tests depend on each other.
    """
    return np.arctan2(1, weights @ (1 / np.tan(np.pi * p_values.clip(1e-300, 0.99)))) / np.pi
