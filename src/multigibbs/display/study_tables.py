"""A study's tables of differences and of units."""

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.tables import control_table, pair_table
from multigibbs.display.verdicts import NEGATIVE, POSITIVE, Verdicts, judged, sized
from multigibbs.errors import InputError
from multigibbs.schema.common import OK
from multigibbs.schema.mixing import FEWEST_POINTS
from multigibbs.schema.study import NO_GROUPS, comparison_of, differences_of
from multigibbs.statistics.counts import log_ratio_and_error

DIFFERENCE_SIGNS = {"none": "none", "attraction": "higher", "repulsion": "lower", "mixed": "mixed"}


def study_table(data: xr.Dataset) -> pd.DataFrame:
    """Return a row per unordered pair, over the whole study."""
    return pair_table(data, "units")


def study_controls(data: xr.Dataset) -> pd.DataFrame:
    """Count the differences chosen in the data and in each negative control."""
    return control_table(data, "shuffled", "difference_selected")


def require_comparison(data: xr.Dataset) -> None:
    """Refuse a study that has no differences."""
    if not comparison_of(data):
        raise InputError(
            "This study compares nothing. Give it a group (group=, --group), or a number to follow "
            "(along=, --along). With the same store, no pattern is fitted again."
        )


def difference_table(data: xr.Dataset) -> pd.DataFrame:
    """Return a row per unordered pair."""
    require_comparison(data)
    table = study_table(differences_of(data))
    name, groups = comparison_of(data).values()
    sign = table["sign"].map(DIFFERENCE_SIGNS)
    tested = table["p_value"].notna()
    names = groups if len(groups) > 1 else [f"low {name}", f"high {name}"]
    first, second = np.array(names, object)[data["contrast"].values.T]
    return table.assign(
        sign=sign,
        higher_in=np.select([sign == "higher", sign == "lower"], [first, second], ""),
        contrast=np.where(
            tested, first + " minus " + second if groups else f"per unit of {name}", ""
        ),
    )


def difference_verdicts(data: xr.Dataset) -> Verdicts:
    """Return the signs of a study's differences."""
    frame = difference_table(data)
    name, groups = comparison_of(data).values()
    signs = [f"higher in {group}" for group in groups[::-1]]
    if len(groups) < 2:
        signs = [f"rises with {name}", f"falls with {name}"]
    elif len(groups) > 2:  # each pair has its own contrast, so a colour cannot name a group
        signs = ["differs", ""]
    legend = ("no difference found", *signs, "differs both ways, by distance", "not testable")
    found = judged(data, frame, "sign", tuple(DIFFERENCE_SIGNS.values()), legend)
    if len(groups) > 2:
        for verdict in (found.verdict, found.matrix):
            verdict[verdict == NEGATIVE] = POSITIVE
    return sized(found)


def no_differences(data: xr.Dataset) -> pd.DataFrame:
    """Return the table of a study that compares nothing, whose every row says so."""
    table = study_table(data)
    numbers = dict.fromkeys(table.select_dtypes("float"), np.nan)
    return table.assign(
        **numbers, selected=False, sign="none", status=NO_GROUPS, units=0, higher_in="", contrast=""
    )


def unit_estimates(data: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Return each case's beta and its standard error, shape (measured, case, step)."""
    log_ratio, error = log_ratio_and_error(data["observed"].values, data["expected"].values)
    return log_ratio / 2, error / 2


def unit_points(data: xr.Dataset) -> np.ndarray:
    """Return the points of each pair's two types, shape (2, measured, case)."""
    ends = np.array(np.triu_indices(data.sizes["type"]))[:, data["measured"].values]
    return np.asarray(data["case_count"].values.T[ends])


def unit_table(data: xr.Dataset) -> pd.DataFrame:
    """Return a row per case and measured pair."""
    pairs = data["measured"].values
    points = unit_points(data).mT.reshape(2, -1)
    table = {name: np.repeat(data[f"case_{name}"].values, len(pairs)) for name in ("unit", "group")}
    table |= {n: np.tile(data[n].values[pairs], data.sizes["case"]) for n in ("type_a", "type_b")}
    by_ring = (*unit_estimates(data), data["observed"].values, data["expected"].values)
    for name, values in zip(("beta", "se", "observed", "expected"), by_ring, strict=True):
        table |= {f"{name}_{k}": ring.ravel() for k, ring in enumerate(values.T, 1)}
    reasons = {
        "a type is absent": points.min(axis=0) == 0,
        "no close pair is expected": ~data["expected"].values.any(axis=2).T.ravel(),
        f"a type has fewer than {FEWEST_POINTS} points": points.min(axis=0) < FEWEST_POINTS,
    }
    status = np.array([*reasons, OK], object)[
        np.argmax([*reasons.values(), np.ones(points.shape[1])], axis=0)
    ]
    return pd.DataFrame(table | {"count_a": points[0], "count_b": points[1], "status": status})
