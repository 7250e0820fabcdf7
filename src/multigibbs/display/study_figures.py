"""The numbers from which a study's report draws its units and a pair's extreme patterns."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.report_figures import MOST_POINTS, packed, pattern_figure
from multigibbs.display.study_tables import unit_estimates
from multigibbs.display.tallies import ranking
from multigibbs.display.verdicts import Verdicts
from multigibbs.runtime.seeds import stream
from multigibbs.schema.common import relabelled, settings_of
from multigibbs.schema.mixing import FEWEST_POINTS
from multigibbs.schema.study import comparison_of

_MOST_DOTS = 1_000_000  # about 2 MB of the page
_MOST_OF_A_TYPE = 10_000  # in one map
_PER_UNIT = 1000  # beta travels as a 16-bit whole number
_NONE = -32768


def dot_places(data: xr.Dataset) -> tuple[np.ndarray, list[str] | None]:
    """Return where each case's dot stands, and the groups' labels, or None along a number."""
    given = data["case_group"].values
    compared = comparison_of(data)
    if compared and not compared["groups"] and data["case_compared"].any():
        return pd.to_numeric(given, errors="coerce").astype(float), None
    groups = list(dict.fromkeys([*compared.get("groups", ()), *given]))
    unnamed = "no group" if compared else "all units"
    return 1.0 * pd.Index(groups).get_indexer(given), [group or unnamed for group in groups]


def study_figure(data: xr.Dataset, views: list[Verdicts]) -> dict[str, Any]:
    """Return the dots and the patterns of as many pairs as the page can hold, the telling first."""
    ranks = np.min([np.argsort(ranking(each)) for each in views], axis=0)
    room = _MOST_DOTS // (data.sizes["case"] * data.sizes["step"])
    shown = np.argsort(ranks[data["measured"].values], kind="stable")[:room]
    i, j = np.triu_indices(data.sizes["type"])
    pairs = data["measured"].values[shown]
    beta = unit_estimates(data)[0][shown]
    extremes = data["extreme"].values[shown]
    places, labels = dot_places(data)
    return {
        "pairs": np.column_stack([i[pairs], j[pairs]]).tolist(),
        "beta": packed(np.nan_to_num(np.rint(_PER_UNIT * beta.clip(-30, 30)), nan=_NONE), "<i2"),
        "coding": [_PER_UNIT, _NONE],
        "steps": data.sizes["step"],
        "units": data["case_unit"].values.tolist(),
        "places": [None if np.isnan(place) else place for place in places.tolist()],
        "labels": labels,
        "title": comparison_of(data).get("name", ""),
        "paired": settings_of(data)["paired"],
        "enough": (data["case_count"].values >= FEWEST_POINTS).astype(int).tolist(),
        "extremes": extremes.tolist(),
        "samples": _descriptions(data),
        "patterns": _patterns(data, pd.unique(extremes.ravel()).tolist()),
    }


def _descriptions(data: xr.Dataset) -> list[str]:
    """Name each pattern, with its unit and its group or number."""
    places, labels = dot_places(data)
    unit = settings_of(data)["unit"]
    units = data["case_unit"].values
    groups = data["case_group"].values
    if labels is None:
        number = comparison_of(data)["name"]
        groups = np.array(["" if np.isnan(place) else f"{number} {place:g}" for place in places])
    return [
        ", ".join(filter(None, [name, unit and f"{unit} {units[case]}", groups[case]]))
        for name, case in zip(data["sample"].values, data["sample_case"].values, strict=True)
    ]


def _patterns(data: xr.Dataset, wanted: list[int]) -> dict[int, dict[str, Any]]:
    figures = {}
    room = MOST_POINTS
    for n in wanted:
        pattern = relabelled(data, n, "point_type", "type")
        order = stream(0, "report").permutation(len(pattern))
        kept = order[pd.Series(order).groupby(pattern.codes[order]).cumcount() < _MOST_OF_A_TYPE]
        figures[n] = pattern_figure(pattern, kept)
        figures[n] |= {"counts": pattern.counts.tolist(), "thinned": len(kept) < len(pattern)}
        if (room := room - len(kept)) <= 0:
            break
    return figures
