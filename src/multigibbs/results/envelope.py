"""The result of `envelope_test`."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.errors import InputError, whole_number
from multigibbs.results.base import Result

_COLUMNS = ("p_rank", "p_studentised", "p_rank_low", "p_rank_high", "q_rank", "q_studentised")


class EnvelopeResult(Result):
    """Monte Carlo tests of ordered pairs. Made by `envelope_test` and `open_result`.

    Attributes
    ----------
    dataset : xarray.Dataset
        p-values, q-values, and the observed, expected and envelope curves.
    pattern : Pattern
    settings : dict
    notes : list of str
    """

    def to_frame(self) -> pd.DataFrame:
        """Return a row per ordered pair, for each interval of r that was tested.

        Returns
        -------
        DataFrame
            ``fixed``, ``simulated``, ``p_rank``, ``p_studentised``, the rank test's p interval,
            q-values, the ``direction`` in which the data leave the global envelope, the distances
            ``above`` and ``below`` it, ``r_min``, ``r_max`` and ``status``.
        """
        frames = [interval_frame(self, n) for n in range(self.dataset.sizes["interval"])]
        return pd.concat(frames, ignore_index=True)

    def to_networkx(self, *, interval: int = 0) -> Any:
        """Return the pairs whose rank test's q-value reaches the run's ``fdr``, as a graph.

        Parameters
        ----------
        interval : int
            Which of the tested intervals, from 0.

        Returns
        -------
        networkx.DiGraph
            A node per type, with its ``count``. Edges run from the fixed type to the simulated
            one, and carry their row of `to_frame`.
        """
        frame = interval_frame(self, interval)
        return self._graph(frame[frame["q_rank"] <= self.settings["fdr"]], directed=True)


def one_interval(result: EnvelopeResult, interval: int) -> xr.Dataset:
    """Return the dataset of one tested interval."""
    count = result.dataset.sizes["interval"]
    if whole_number(interval, "interval") >= count:
        raise InputError(f"interval counts from 0, and this run tested {count}.")
    return result.dataset.isel(interval=interval)


def interval_frame(result: EnvelopeResult, interval: int) -> pd.DataFrame:
    """Return a row per ordered pair, for one interval."""
    data = one_interval(result, interval)
    above, below = (
        (data["observed"] > data["upper"]).values,
        (data["observed"] < data["lower"]).values,
    )
    words = np.array(["none", "above", "below", "both"], dtype=object)
    return pd.DataFrame(
        {
            **{name: data[name].values for name in ("fixed", "simulated", *_COLUMNS)},
            "direction": words[above.any(axis=1) + 2 * below.any(axis=1)],
            "above": _stretches(above, data["r"].values),
            "below": _stretches(below, data["r"].values),
            "r_min": float(data["r_min"]),
            "r_max": float(data["r_max"]),
            "status": data["status"].values,
        }
    )


def _stretches(outside: np.ndarray, r: np.ndarray) -> np.ndarray:
    """Describe each row's runs of distances, as in "0.5 to 4; 12"."""
    described = np.full(len(outside), "", dtype=object)
    for row in np.flatnonzero(outside.any(axis=1)):
        ends = np.flatnonzero(np.diff(outside[row], prepend=False, append=False)).reshape(-1, 2)
        runs = (f"{r[a]:g} to {r[b - 1]:g}" if b > a + 1 else f"{r[a]:g}" for a, b in ends)
        described[row] = "; ".join(runs)
    return described
