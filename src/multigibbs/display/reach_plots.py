"""Every chosen pair's reach against its height, for Matplotlib and for the report."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.analysis import Analysis
from multigibbs.display.canvas import axes_or_new, label_points
from multigibbs.display.reaches import length_unit, require_curves
from multigibbs.display.report_figures import rounded
from multigibbs.display.tallies import ranking
from multigibbs.display.verdicts import COLOURS, MIXED, NEGATIVE, POSITIVE, Verdicts

_MOST_LABELS = 15
_NUMBERS = {"height": "height", "reach": "reach", "reach_low": "low", "reach_high": "high"}


def draw_reaches(analysis: Analysis, ax: Any) -> Any:
    """Draw a dot for each chosen pair, on a line for its reach's interval."""
    data = analysis.data
    require_curves(data)
    found = analysis.verdicts()
    pairs = _chosen(found)
    limits = _limits(data, pairs)
    own = pairs["first"] == pairs["second"]
    ax = axes_or_new(ax, (8, 5))
    ax.axhline(0, color="#888888", linewidth=0.8)
    for verdict in (POSITIVE, NEGATIVE, MIXED):
        colour = COLOURS[verdict]
        for is_own, fill, opacity, layer in ((True, "none", 0.4, 2), (False, colour, 1.0, 3)):
            some = pairs[(pairs["verdict"] == verdict) & (own == is_own)]
            if some.empty:
                continue
            ends = (some[end].clip(*limits) for end in ("reach_low", "reach_high"))
            ax.hlines(some["height"], *ends, colour, linewidth=0.8, alpha=0.35 * opacity)
            label = found.legend[verdict] + (", own kind" if is_own else "")
            look = {"edgecolors": colour, "alpha": opacity, "label": label, "zorder": layer}
            ax.scatter(some["reach"], some["height"], 26, fill, **look)
    ax.set(xscale="log", xlim=limits, xlabel=_title(data), ylabel="height  (above 0: attraction)")
    ticks = data["range"].values[0]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_xticks([], minor=True)
    if pairs.empty:
        ax.set_title("No pair was chosen.")
        return ax.figure
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    named = pairs[~own].head(_MOST_LABELS)
    names = named["type_a"] + " & " + named["type_b"]
    label_points(ax, list(zip(names, named["reach"], named["height"], strict=True)))
    return ax.figure


def reaches_figure(data: xr.Dataset, found: Verdicts) -> dict[str, Any]:
    """Return the same figure's numbers, for the report."""
    pairs = _chosen(found)
    listed = [
        {"types": types, "verdict": verdict, **dict(zip(_NUMBERS.values(), numbers, strict=True))}
        for types, verdict, numbers in zip(
            pairs[["first", "second"]].to_numpy().tolist(),
            pairs["verdict"].tolist(),
            rounded(pairs[list(_NUMBERS)].to_numpy()),
            strict=True,
        )
    ]
    ticks = data["range"].values[0].tolist()
    return {"pairs": listed, "range": _limits(data, pairs), "ticks": ticks, "title": _title(data)}


def _chosen(found: Verdicts) -> pd.DataFrame:
    """Return the chosen pairs, the surest first."""
    table = found.frame.assign(first=found.first, second=found.second, verdict=found.verdict)
    return table.iloc[ranking(found)[: found.found.sum()]]


def _limits(data: xr.Dataset, pairs: pd.DataFrame) -> tuple[float, float]:
    shown = np.append(data["range"].values[0], pairs["reach"])
    return float(shown.min() / 2), float(shown.max() * 1.5)


def _title(data: xr.Dataset) -> str:
    unit = length_unit(data)
    return f"reach, in {unit}" if unit else "reach"
