"""What a fit says of each pair once all others are allowed for, as counts of close pairs."""

from typing import NamedTuple

import numpy as np

# A close pair is 2 in each of two rows: it adds 4 to a score, and 8 to the information.
_SCORE_PER_PAIR = 4
_INFORMATION_PER_PAIR = 8
_NO_INFORMATION = 1e-6


class Evidence(NamedTuple):
    """Each pair's coefficients, and the parabola of the loss about them without its own prior."""

    beta: np.ndarray  # (pairs, K)
    score: np.ndarray  # (pairs, K)
    information: np.ndarray  # (pairs, K, K)

    def along(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the effective close pairs seen, and expected with no link, each (pairs, R).

        ``directions`` are R weightings of the rings, shape (R, K) or (pairs, R, K).
        """
        pulled = directions @ self.information
        information = (pulled * directions).sum(axis=2)
        known = information > _NO_INFORMATION
        fitted = np.where(known, information / _INFORMATION_PER_PAIR, 0)
        strength = (pulled * self.beta[:, None]).sum(axis=2) / np.where(known, information, np.inf)
        excess = (directions * self.score[:, None]).sum(axis=2) / _SCORE_PER_PAIR
        return known * np.maximum(fitted + excess, 0), fitted * np.exp(-2 * strength.clip(-30, 30))

    def by_ring(self) -> tuple[np.ndarray, np.ndarray]:
        """Return those counts for each ring, with the pair's other rings free, each (pairs, K)."""
        ridge = _NO_INFORMATION / 10 * np.eye(self.beta.shape[1])
        covariance = np.linalg.inv(self.information + ridge)
        return self.along(covariance / np.einsum("gkk->gk", covariance)[:, :, None])
