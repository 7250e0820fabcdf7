"""The report's matrices, each with its table of pairs."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.report_figures import pair_figures
from multigibbs.display.tallies import ranking
from multigibbs.display.verdicts import (
    Verdicts,
    difference_verdicts,
    enrichment_verdicts,
    order_types,
    verdicts,
)
from multigibbs.schema.common import settings_of
from multigibbs.schema.envelope import is_envelope
from multigibbs.schema.fit import axis_count
from multigibbs.schema.mixing import is_mixing
from multigibbs.schema.study import comparison_of, differences_of, is_study

_LEFT_TO_THE_CSV = r"^(selected|se_\d+|low_\d+|high_\d+|p_rank_\w+|q_studentised|r_m..|p_enr.*)$"
_DIFFERENCES, _MOST_ROWS = "differences", 5_000
_ABOUT_THE_AXES = ("z", "q_specific", "specific")


class View(NamedTuple):
    """A matrix that a reader can choose."""

    name: str
    found: Verdicts
    data: xr.Dataset  # that holds its estimates


def views_of(data: xr.Dataset) -> list[View]:
    """Return a result's matrices."""
    if is_envelope(data):
        spans = enumerate(settings_of(data)["intervals"])
        return [View(f"{low:g} to {high:g}", verdicts(data, n), data) for n, (low, high) in spans]
    if is_mixing(data):
        return [
            View("mixing model", verdicts(data), data),
            View("plain enrichment", enrichment_verdicts(data), data),
        ]
    if is_study(data) and comparison_of(data):
        compared = View(_DIFFERENCES, difference_verdicts(data), differences_of(data))
        return [View("over the study", verdicts(data), data), compared]
    return [View("", verdicts(data), data)]


def view_content(shown: View) -> dict[str, Any]:
    """Return what the page's scripts need of a view."""
    name, found, data = shown
    rows = ranking(found)
    if is_study(data) and len(rows) > _MOST_ROWS:  # in many plots, most pairs never meet
        rows = rows[np.isin(rows, data["measured"].values)]
    frame = found.frame.iloc[rows]
    orders = ["guild"] * bool(axis_count(data)) + ["abundance", "cluster", "name"]
    view = {
        "ends": [name.replace("_", " ") for name in frame.columns[:2]],
        "symmetric": not any(found.axes),
        **{key: getattr(found, key)[rows].tolist() for key in ("first", "second", "verdict")},
        "legend": found.legend,
        "columns": list(_columns(data, frame).items()),
        "orders": {order: order_types(data, found, order).tolist() for order in orders},
        "tested": found.tested_types.tolist(),
        "steps": pair_figures(data, rows) if "beta_1" in frame else None,
        "captions": _captions(data, name),
        "scale": "difference in β" if name == _DIFFERENCES else "β (above 0: attraction)",
    }
    if axis_count(data):
        view["z"] = frame["z"].fillna(0).round(1).tolist()
        view["specific"] = np.flatnonzero(_kinds(frame) == "specific").tolist()
    return view


def _captions(data: xr.Dataset, name: str) -> tuple[str, str]:
    """Return what to say under a pair's steps, and what to say of a pair that has none."""
    if is_study(data):
        what = (
            "The difference (see the table's column “contrast”)"
            if name == _DIFFERENCES
            else "Estimates"
        )
        return (
            f"{what}, with 95% intervals.",
            "There is no estimate: the pair was not tested, or not chosen.",
        )
    if is_mixing(data):
        return (
            "Estimates with 95% intervals. One more neighbour multiplies a type's odds by exp(2β).",
            "The pair was not tested; its status says why.",
        )
    return (
        "Estimates with 95% intervals, which take the choice of pairs as fixed."
        if "beta_low" in data
        else "Estimates, with no intervals.",
        "The pair was not chosen, so the model holds its interaction at 0 at every distance.",
    )


def _columns(data: xr.Dataset, frame: pd.DataFrame) -> dict[str, list[str]]:
    """Return the table's cells by title, but for the two names."""
    hidden, columns = [*frame.filter(regex=_LEFT_TO_THE_CSV), *_ABOUT_THE_AXES], {}
    hidden += ["sign"] * ("higher_in" in frame)
    hidden += ["p_value"] * ("q_enrichment" in frame or "contrast" in frame)  # to make room
    for name in frame.columns[2:].difference(hidden, sort=False):
        if name == "status" and axis_count(data):
            columns["q given axes"] = _cells(frame["q_specific"].where(frame["z"].notna()))
            columns["kind"] = _kinds(frame).tolist()
        columns[_title(data, name)] = cells = _cells(frame[name])
        if name.startswith("beta_") and (low := name.replace("beta", "low")) in frame:
            ends = zip(_cells(frame[low]), _cells(frame[name.replace("beta", "high")]), strict=True)
            cells[:] = [
                f"{c}\n({a},\u00a0{b})" if a else c for c, (a, b) in zip(cells, ends, strict=True)
            ]
    return columns


def _kinds(frame: pd.DataFrame) -> np.ndarray:
    chosen = frame["selected"] & (frame["type_a"] != frame["type_b"])
    return np.where(chosen, np.where(frame["specific"], "specific", "may follow from axes"), "")


def _cells(column: pd.Series) -> list[str]:
    if not pd.api.types.is_float_dtype(column):
        return column.tolist()
    return ["" if value != value else f"{value:.3g}" for value in column.tolist()]


def common_ranges(data: xr.Dataset) -> np.ndarray | None:
    """Return the ranges, if every pair has the same."""
    ranges = data["range"].values
    return ranges[0] if (ranges == ranges[0]).all() else None


def _title(data: xr.Dataset, column: str) -> str:
    if not column.startswith("beta_"):
        return column.replace("_", " ")
    k, ranges = int(column[5:]), common_ranges(data)
    return (
        f"β, step {k}"
        if ranges is None
        else f"β, {np.append(0, ranges)[k - 1]:g} to {ranges[k - 1]:g}"
    )
