"""Where a pattern's points stood in the table that they were read from."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Origin(NamedTuple):
    """What lets a result for each point be joined to the user's own table."""

    rows: np.ndarray  # (n,) from 1, among the table's rows that are not empty
    identifiers: pd.Series | None  # (n,), under the name of their column

    @property
    def column(self) -> str | None:
        """The name of the table's column of identifiers."""
        return None if self.identifiers is None else str(self.identifiers.name)

    def labels(self) -> np.ndarray:
        """Return the identifiers as text."""
        assert self.identifiers is not None
        return np.asarray(self.identifiers.astype(str).fillna("").to_numpy(object))
