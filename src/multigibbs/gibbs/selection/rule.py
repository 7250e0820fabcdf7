"""What every selection rule hands back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass
class Outcome:
    """Local coefficients, shape (p, q + C), the chosen pairs, and the rule's own variables."""

    coefficients: np.ndarray
    selected: np.ndarray  # (pairs,)
    # The largest optimality violation of each fit made, relative to its tolerance.
    shortfalls: dict[str, float]
    variables: dict[str, tuple[Any, ...]] = field(default_factory=dict)  # as xarray takes them
    attrs: dict[str, Any] = field(default_factory=dict)
