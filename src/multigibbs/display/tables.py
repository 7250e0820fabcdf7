"""The tables that models of unordered pairs share."""

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display.reaches import curve_sides, has_curves
from multigibbs.errors import InputError

SIGNS = ("none", "attraction", "repulsion", "mixed")
SIZE_AND_DISTANCE = ["height", "reach", "reach_low", "reach_high"]
BY_RING = r"^(beta|se|low|high)_\d+$"  # the names of such columns


def pair_table(data: xr.Dataset, *further: str) -> pd.DataFrame:
    """Return a row per unordered pair. New columns go last: programs may rely on their places.

    Where pairs have curves, their size and distance lead, and the rings' own columns come last.
    """
    columns = {name: data[name].values for name in ("type_a", "type_b", "selected")}
    columns["sign"] = _signs(data)

    def by_step(variable: str, prefix: str) -> None:
        if variable in data:
            columns.update({f"{prefix}_{k}": v for k, v in enumerate(data[variable].values.T, 1)})

    by_step("beta", "beta")
    columns |= {n: data[n].values for n in ("p_value", "q_value", "inclusion") if n in data}
    for prefix in ("se", "low", "high"):
        by_step(f"beta_{prefix}", prefix)
    last = ("status", *further)
    table = pd.DataFrame(columns | {name: data[name].values for name in last if name in data})
    if not has_curves(data):
        return table
    sizes = pd.DataFrame({name: data[name].values for name in SIZE_AND_DISTANCE})
    rings = table.filter(regex=BY_RING)
    others = table.drop(columns=rings.columns)
    return pd.concat([others.iloc[:, :4], sizes, others.iloc[:, 4:], rings], axis=1)


def control_table(data: xr.Dataset, changed: str, chosen: str = "selected") -> pd.DataFrame:
    """Count the pairs ``chosen`` in the data, and in each control that was ``changed`` so."""
    if "control_selected" not in data:
        raise InputError("This fit has no negative control. Fit with negative_control=True.")
    selected = np.vstack([data[chosen].values, data["control_selected"].values])
    intra = data["type_a"].values == data["type_b"].values
    counts = {"inter": selected[:, ~intra].sum(axis=1), "intra": selected[:, intra].sum(axis=1)}
    return pd.DataFrame(counts, ["data", *(f"{changed} {n}" for n in range(1, len(selected)))])


def common_ranges(data: xr.Dataset) -> np.ndarray | None:
    """Return the ranges, if every pair has the same."""
    ranges = data["range"].values
    return ranges[0] if (ranges == ranges[0]).all() else None


def covariate_names(data: xr.Dataset) -> str:
    """List a model's covariates."""
    return ", ".join(data["term"].values[1:]) or "none"


def _signs(data: xr.Dataset) -> np.ndarray:
    selected = data["selected"].values
    if has_curves(data):
        above, below = np.zeros((2, len(selected)), bool)
        above[selected], below[selected] = curve_sides(data)
    else:
        above, below = _ring_sides(data)
    return np.where(selected, np.array(SIGNS, dtype=object)[above + 2 * below], SIGNS[0])


def _ring_sides(data: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """With intervals, only the steps that are clear of zero (or else the clearest) give a sign."""
    beta = np.nan_to_num(data["beta"].values)
    if "beta_se" in data:
        clear = (data["beta_low"] > 0) | (data["beta_high"] < 0) | data.get("beta_separated", False)
        strength = np.nan_to_num(np.abs(beta) / data["beta_se"].values)
        clearest = strength == strength.max(axis=1, keepdims=True)
        beta = beta * np.where(clear.values.any(axis=1, keepdims=True), clear.values, clearest)
    return (beta > 0).any(axis=1), (beta < 0).any(axis=1)
