"""A sampler's state after each sweep, and whether it has settled."""

import numpy as np
import pandas as pd

from multigibbs.errors import announce
from multigibbs.geometry.pattern import Pattern

SWEEPS = 200
_DRIFT = 5.0  # in standard deviations of the last quarter of the trace


def trace_table(sweeps: list[tuple[int, float, float]]) -> pd.DataFrame:
    """Return a pattern's ``trace``."""
    index = pd.RangeIndex(1, len(sweeps) + 1, name="sweep")
    return pd.DataFrame(sweeps, index, ["points", "energy", "acceptance"])


def warn_of_drift(pattern: Pattern) -> Pattern:
    """Announce a chain whose last two quarters disagree."""
    assert pattern.trace is not None
    quarter = len(pattern.trace) // 4
    if quarter >= 5:
        series = pattern.trace[["points", "energy"]].to_numpy()
        earlier, later = series[-2 * quarter : -quarter], series[-quarter:]
        noise = np.maximum(np.diff(later, axis=0).std(axis=0), 1e-9)
        if (np.abs(later.mean(axis=0) - earlier.mean(axis=0)) > _DRIFT * noise).any():
            announce(
                "The sampler's trace was still drifting at the end. Look at pattern.trace, and "
                "raise sweeps.",
                pattern.notes,
            )
    return pattern
