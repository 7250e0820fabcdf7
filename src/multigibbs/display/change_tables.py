"""The tables of a change between censuses."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from multigibbs.errors import InputError
from multigibbs.schema.change import ANY, DEATH, OWN_KIND
from multigibbs.schema.common import names_of

SIGNS = ("none", "harm", "help")


def outcomes_of(data: xr.Dataset) -> list[str]:
    """Return the outcomes that were fitted."""
    return list(map(str, data["outcome"].values))


def pairs_of(data: xr.Dataset, outcome: str) -> pd.DataFrame:
    """Return a row for each focal type and neighbour, for one outcome."""
    if outcome not in outcomes_of(data):
        raise InputError(f"outcome must be {' or '.join(outcomes_of(data))}, not {outcome!r}.")
    names = np.array(names_of(data), object)
    ends = {"focal": np.repeat(names, len(names)), "neighbour": np.tile(names, len(names))}
    return pd.DataFrame(ends | _columns(data, outcome, prefix=""))


def by_type(data: xr.Dataset) -> pd.DataFrame:
    """Return each type's effects of its own kind and of any neighbour."""
    names = names_of(data)
    frames = {}
    for number, outcome in enumerate(outcomes_of(data)):
        own = {n: each[:: len(names) + 1] for n, each in _columns(data, outcome, "").items()}
        sizes = {"count": data["count"].values, "trees": data["trees"].values[number]}
        frames[outcome] = pd.concat(
            pd.DataFrame({"focal": names, "neighbour": kind, **columns, **sizes})
            for kind, columns in ((OWN_KIND, own), (ANY, _columns(data, outcome, "any_")))
        )
    return stacked(frames)


def overall(data: xr.Dataset) -> pd.DataFrame:
    """Return the means over the types."""
    frames = {
        outcome: pd.DataFrame(means, pd.Index(data["kind"].values, name="neighbour"))
        .set_axis(data["statistic"].values, axis=1)
        .reset_index()
        for outcome, means in zip(outcomes_of(data), data["mean"].values, strict=True)
    }
    return stacked(frames).astype({"types": int})


def controls(data: xr.Dataset) -> pd.DataFrame:
    """Return what was found in the data and in each negative control."""
    if "control_selected" not in data:
        raise InputError("No control was run. Fit with negative_control=True (--negative-control).")
    selected = np.concatenate([data["selected"].values[None], data["control_selected"].values])
    means = xr.concat([data["mean"].expand_dims("control"), data["control_mean"]], "control")
    means = means.sel(kind=OWN_KIND)
    intra = np.trace(selected, axis1=2, axis2=3)
    labels = ["data", *(f"shifted {number}" for number in range(1, len(selected)))]
    return pd.DataFrame(
        {
            "outcome": np.tile(outcomes_of(data), len(labels)),
            "inter": (selected.sum(axis=(2, 3)) - intra).ravel(),
            "intra": intra.ravel(),
            **{name: means.sel(statistic=name).values.ravel() for name in ("beta", "p_value")},
        },
        np.repeat(labels, data.sizes["outcome"]),
    )


def _columns(data: xr.Dataset, outcome: str, prefix: str) -> dict[str, np.ndarray]:
    number = outcomes_of(data).index(outcome)
    selected, beta, error, p_value, q_value, status = (
        data[prefix + name].values[number].ravel()
        for name in ("selected", "beta", "beta_se", "p_value", "q_value", "status")
    )
    half = ndtri(0.975) * error
    sign = np.select([~selected, harms(outcome, beta)], [0, 1], 2)
    return {
        "selected": selected,
        "sign": np.array(SIGNS, object)[sign],
        "beta": beta,
        "se": error,
        "low": beta - half,
        "high": beta + half,
        "p_value": p_value,
        "q_value": q_value,
        "status": status,
    }


def harms(outcome: str, beta: np.ndarray) -> np.ndarray:
    """Tell which effects mean more deaths, or less growth."""
    return beta > 0 if outcome == DEATH else beta < 0


def stacked(by_outcome: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Join the outcomes' tables, under a first column ``outcome``."""
    frame = pd.concat(by_outcome, names=["outcome", None]).reset_index(0)
    return frame.reset_index(drop=True)
