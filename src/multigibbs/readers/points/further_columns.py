"""Further columns of a table that stay with its points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from multigibbs.readers.tables.columns import named_column
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import categories, looks_numeric, numbers


def kept_columns(table: Table, keep: str | Sequence[str] | None) -> dict[str, str]:
    """Return the table's column for each name in ``keep``."""
    names = [keep] if isinstance(keep, str) else [] if keep is None else list(map(str, keep))
    flag = "keep= (--covariates, which takes a column or a file that exists)"
    return {name: named_column(table, name, flag) for name in names}


def kept_values(table: Table, column: str, rows: np.ndarray, decimal: str | None) -> Any:
    """Return a column's numbers, or else its categories, for the rows that a mask marks."""
    cells = table.frame[column][rows]
    is_declared = isinstance(cells.dtype, pd.CategoricalDtype) or pd.api.types.is_bool_dtype(cells)
    if not is_declared and looks_numeric(cells.head(10_000)) and looks_numeric(cells.tail(10_000)):
        some = Table(cells.to_frame(), table.name, table.format, table.separator)
        return numbers(some, [column], decimal)[0]
    text = categories(cells)
    return pd.Categorical(text.mask(text == ""))
