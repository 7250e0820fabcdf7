"""The numbers behind a change's figures, for the plots and the report alike."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.change_tables import SIGNS, by_type, outcomes_of, overall
from multigibbs.display.report_figures import packed_shades
from multigibbs.geometry.censuses import DIED, LIVED
from multigibbs.schema.change import DEATH, GROWTH, OWN_KIND
from multigibbs.schema.common import OK, names_of, window_of

SCALES = {
    DEATH: "own kind on log death rate (above 0: harm)",
    GROWTH: "own kind on growth, in deviations (below 0: harm)",
}
FULL_RATIO = 3.0  # of a square's deaths to the plot's average, at which its colour is full
_DEATHS_PER_SQUARE = 25
_MOST_SQUARES = 10_000
_FEWEST_IN_A_SQUARE = 0.1  # of the usual square's trees


class OwnKind(NamedTuple):
    """The tested types' own-kind effects on one outcome."""

    outcome: str
    types: pd.DataFrame  # the most precise first; `verdict` and `code` are added
    mean: pd.Series
    limits: tuple[float, float]  # of the effects to show; the least precise may lie beyond


def own_kind_effects(data: xr.Dataset) -> list[OwnKind]:
    """Return the effects on each outcome for which any type was tested."""
    table = by_type(data)
    table = table[(table["neighbour"] == OWN_KIND) & (table["status"] == OK)]
    means = overall(data).set_index(["outcome", "neighbour"])
    found = []
    for outcome in outcomes_of(data):
        types = table[table["outcome"] == outcome].sort_values("se", kind="stable")
        if len(types):
            verdict = pd.Index(SIGNS).get_indexer(types["sign"])
            code = pd.Index(names_of(data)).get_indexer(types["focal"])
            mean = means.loc[(outcome, OWN_KIND)]
            precise = types.head(len(types) // 3 + 1)
            shown = [0, *precise["low"], *precise["high"], *types["beta"][types["selected"]]]
            shown += types["beta"].quantile([0.1, 0.9]).tolist()
            margin = 0.15 * np.ptp(shown)
            limits = (min(shown) - margin, max(shown) + margin)
            found.append(OwnKind(outcome, types.assign(verdict=verdict, code=code), mean, limits))
    return found


def death_map(data: xr.Dataset) -> tuple[np.ndarray, float]:
    """Return deaths over those expected at the plot's yearly rate, by square (y, x); and that rate.

    The squares cover the window's bounding box. One with hardly a tree is NaN.
    """
    window = window_of(data)
    fate = data["point_fate"].values
    interval, tree = np.nonzero((fate == LIVED) | (fate == DIED))
    died = fate[interval, tree] == DIED
    years = data["point_years"].values[interval, tree]
    if died.all() or not died.any():
        return np.full((1, 1), np.nan), np.nan
    rate = -np.log1p(-died.mean()) / years.mean()
    side = np.sqrt(window.area / min(died.sum() / _DEATHS_PER_SQUARE, _MOST_SQUARES))
    shape = np.maximum(np.round([window.height / side, window.width / side]), 1).astype(int)
    places = (data["point_y"].values[tree], data["point_x"].values[tree])
    seen, expected = (
        np.histogram2d(*places, shape, [window.bounds[2:], window.bounds[:2]], weights=each)[0]
        for each in (died.astype(float), -np.expm1(-rate * years))
    )
    is_shown = expected > _FEWEST_IN_A_SQUARE * np.median(expected[expected > 0])
    return np.divide(seen, expected, out=np.full(shape, np.nan), where=is_shown), float(rate)


def change_figures(data: xr.Dataset) -> dict[str, Any]:
    """Return what the report's script draws."""
    ratio = death_map(data)[0]
    shades = np.log(ratio.clip(1 / FULL_RATIO, FULL_RATIO)) / np.log(FULL_RATIO)
    columns = ["code", "verdict", "count", "beta", "low", "high"]
    return {
        "shape": ratio.shape,
        "deaths": packed_shades(shades),
        "own": [
            {
                "title": SCALES[each.outcome],
                "types": each.types[columns].round(4).to_dict("records"),
                "mean": each.mean[["beta", "low", "high"]].to_dict(),
                "range": each.limits,
            }
            for each in own_kind_effects(data)
        ],
    }
