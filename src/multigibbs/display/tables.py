"""The tables of pairs that users see, from results' datasets."""

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.errors import InputError
from multigibbs.schema.common import OK, names_of, settings_of
from multigibbs.schema.envelope import one_interval
from multigibbs.statistics.guilds import NO_GUILD

_P_AND_Q = ("p_rank", "p_studentised", "p_rank_low", "p_rank_high", "q_rank", "q_studentised")


def pair_table(data: xr.Dataset) -> pd.DataFrame:
    """Return a fit's row per unordered pair."""
    columns = {name: data[name].values for name in ("type_a", "type_b", "selected")}
    columns["sign"] = _signs(data)

    def by_step(variable: str, prefix: str) -> None:
        if variable in data:
            columns.update({f"{prefix}_{k}": v for k, v in enumerate(data[variable].values.T, 1)})

    by_step("beta", "beta")
    columns |= {n: data[n].values for n in ("p_value", "q_value", "inclusion") if n in data}
    for prefix in ("se", "low", "high"):
        by_step(f"beta_{prefix}", prefix)
    # Later columns go after the released ones, whose places programs may rely on.
    last = (
        "status",
        "z",
        "q_specific",
        "specific",
        "enrichment",
        "p_enrichment",
        "q_enrichment",
        "units",
    )
    return pd.DataFrame(columns | {name: data[name].values for name in last if name in data})


def axis_table(data: xr.Dataset) -> pd.DataFrame:
    """Return a fit's row per type, with its loadings and its guild."""
    require_axes(data)
    names = pd.Index(names_of(data), name="type")
    table = pd.DataFrame(data["loading"].values, names, data["axis"].values.tolist())
    guild = pd.Series(data["guild"].values, names, "Int64")
    return table.assign(guild=guild.mask(guild == NO_GUILD))


def require_axes(data: xr.Dataset) -> None:
    """Refuse a fit in which axes were not sought."""
    if "axis" in data.dims:
        return
    if "q_value" in data:
        raise InputError(
            "This fit was stored without axes, and its scores are missing or damaged. Repeat its "
            "command or call on the same store, which keeps the finished work and adds them."
        )
    raise InputError("Only a fit by the default rule has shared axes. Fit with select='fdr'.")


def control_table(data: xr.Dataset) -> pd.DataFrame:
    """Count the pairs that a fit chose, in the data and in each negative control."""
    if "control_selected" not in data:
        raise InputError("This fit has no negative control. Fit with negative_control=True.")
    controls = data["control_selected"]
    if "rule" in controls.dims:
        controls = controls.sel(rule=settings_of(data)["select"])
    selected = np.vstack(
        [data.get("difference_selected", data["selected"]).values, controls.values]
    )
    intra = data["type_a"].values == data["type_b"].values
    counts = {"inter": selected[:, ~intra].sum(axis=1), "intra": selected[:, intra].sum(axis=1)}
    changed = "shifted" if data.attrs["analysis"] == "fit" else "shuffled"
    return pd.DataFrame(counts, ["data", *(f"{changed} {n}" for n in range(1, len(selected)))])


def enrichment_table(data: xr.Dataset) -> pd.DataFrame:
    """Return a mixing fit's row per unordered pair, as the plain enrichment alone judges it."""
    columns = {name: data[name].values for name in ("type_a", "type_b")}
    ratio, q_value = data["enrichment"].values, data["q_enrichment"].values
    sign = np.where(ratio > 1, "attraction", "repulsion")
    return pd.DataFrame(columns).assign(
        sign=np.where(q_value <= settings_of(data)["fdr"], sign, "none"),
        close_pairs=data["close_pairs"].values,
        enrichment=ratio,
        p_value=data["p_enrichment"].values,
        q_value=q_value,
        status=np.where(np.isnan(q_value), "not tested: too few points", OK),
    )


def envelope_table(dataset: xr.Dataset, interval: int) -> pd.DataFrame:
    """Return a row per ordered pair, for one interval."""
    data = one_interval(dataset, interval)
    above, below = (
        (data["observed"] > data["upper"]).values,
        (data["observed"] < data["lower"]).values,
    )
    words = np.array(["none", "above", "below", "both"], dtype=object)
    return pd.DataFrame(
        {
            **{name: data[name].values for name in ("fixed", "simulated", *_P_AND_Q)},
            "direction": words[above.any(axis=1) + 2 * below.any(axis=1)],
            "above": _stretches(above, data["r"].values),
            "below": _stretches(below, data["r"].values),
            "r_min": float(data["r_min"]),
            "r_max": float(data["r_max"]),
            **{name: data[name].values for name in ("status", "n_sim") if name in data},
        }
    )


def _signs(data: xr.Dataset) -> np.ndarray:
    """With intervals, only the steps that are clear of zero (or else the clearest) give a sign."""
    beta = np.nan_to_num(data["beta"].values)
    if "beta_se" in data:
        clear = (data["beta_low"] > 0) | (data["beta_high"] < 0) | data.get("beta_separated", False)
        strength = np.nan_to_num(np.abs(beta) / data["beta_se"].values)
        clearest = strength == strength.max(axis=1, keepdims=True)
        beta = beta * np.where(clear.values.any(axis=1, keepdims=True), clear.values, clearest)
    words = np.array(["none", "attraction", "repulsion", "mixed"], dtype=object)
    return words[((beta > 0).any(axis=1) + 2 * (beta < 0).any(axis=1)) * data["selected"].values]


def _stretches(outside: np.ndarray, r: np.ndarray) -> np.ndarray:
    """Describe each row's runs of distances, as in "0.5 to 4; 12"."""
    described = np.full(len(outside), "", dtype=object)
    for row in np.flatnonzero(outside.any(axis=1)):
        ends = np.flatnonzero(np.diff(outside[row], prepend=False, append=False)).reshape(-1, 2)
        runs = (f"{r[a]:g} to {r[b - 1]:g}" if b > a + 1 else f"{r[a]:g}" for a, b in ends)
        described[row] = "; ".join(runs)
    return described
