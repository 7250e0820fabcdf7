"""The report's matrices, each with its table of pairs, as the page's scripts take them."""

from math import isnan
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.analysis import Analysis, View
from multigibbs.display.ordering import type_order
from multigibbs.display.report_figures import pair_figures
from multigibbs.display.tables import common_ranges
from multigibbs.display.tallies import ranking

_LEFT_TO_THE_CSV = r"^(selected|(se|low|high)_\d+|(reach|effect)_(low|high))$"


def view_content(analysis: Analysis, view: View) -> dict[str, Any]:
    """Return what the page's scripts need of a view."""
    found = view.found
    rows = ranking(found)
    if view.listed is not None:
        rows = rows[view.listed[rows]]
    table = view.table.iloc[rows]
    content = {
        "ends": [name.replace("_", " ") for name in table.columns[:2]],
        "symmetric": not any(found.sides),
        **{key: getattr(found, key)[rows].tolist() for key in ("first", "second", "verdict")},
        "legend": found.legend,
        "columns": list(_columns(analysis.data, table).items()),
        "intervals": [_title(analysis.data, name) for name in table if _ends_of(name)[0] in table],
        "name": view.name,
        "orders": {order: type_order(analysis, found, order).tolist() for order in view.orders},
        "tested": found.tested_types.tolist(),
        "steps": None,
        "captions": view.captions,
        "scale": view.scale,
    }
    if view.estimates is not None and view.estimated is not None:
        content["steps"] = pair_figures(view.estimates, view.estimated, rows)
    if found.sizes is not None:
        content["opacities"] = found.opacities[rows].round(2).tolist()
    if view.shades is not None:
        content["z"] = view.shades[rows].tolist()
    if view.ringed is not None:
        content["specific"] = np.flatnonzero(view.ringed[rows]).tolist()
    return content


def _columns(data: xr.Dataset, table: pd.DataFrame) -> dict[str, list[str]]:
    """Return the table's cells by title, but for the two names."""
    hidden = table.filter(regex=_LEFT_TO_THE_CSV).columns
    columns = {}
    for name in table.columns[2:].difference(hidden, sort=False):
        cells = _cells(table[name])
        low, high = _ends_of(name)
        if low in table:
            ends = zip(_cells(table[low]), _cells(table[high]), strict=True)
            cells = [
                f"{c}\n({a},\u00a0{b})" if a else c for c, (a, b) in zip(cells, ends, strict=True)
            ]
        columns[_title(data, name)] = cells
    return columns


def _ends_of(column: str) -> tuple[str, str]:
    """Return the names that a column's interval would have."""
    if column.startswith("beta_"):
        return column.replace("beta", "low"), column.replace("beta", "high")
    return f"{column}_low", f"{column}_high"


def _cells(column: pd.Series) -> list[str]:
    if not pd.api.types.is_float_dtype(column):
        return column.tolist()
    return ["" if isnan(value) else f"{value:.3g}".replace("inf", "∞") for value in column.tolist()]


def _title(data: xr.Dataset, column: str) -> str:
    if not column.startswith("beta_"):
        return column.replace("_", " ")
    step = int(column.removeprefix("beta_"))
    ranges = common_ranges(data)
    if ranges is None:
        return f"β, step {step}"
    return f"β, {np.append(0, ranges)[step - 1]:g} to {ranges[step - 1]:g}"
