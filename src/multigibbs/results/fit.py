"""The result of `fit`."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.gibbs.design.lazy import lazy_design
from multigibbs.gibbs.design.stored import Design
from multigibbs.errors import InputError
from multigibbs.geometry.interaction import UNCAPPED, Interaction
from multigibbs.geometry.pattern import Pattern
from multigibbs.results.base import Result
from multigibbs.gibbs.labels import OK, SEPARATED
from multigibbs.runtime.seeds import stream
from multigibbs.gibbs.selection import crossval
from multigibbs.simulation.gibbs import SWEEPS, GibbsModel, warn_of_drift
from multigibbs.simulation.trend import Trend

_REFIT_SUFFIXES = ("_se", "_low", "_high", "_separated", "_penalised")


class FitResult(Result):
    """A fitted model and its chosen pairs. Made by `fit` and `open_result`.

    Attributes
    ----------
    dataset : xarray.Dataset
        Coefficients, covariate effects, path, risk curves and convergence.
    pattern : Pattern
    settings : dict
    notes : list of str
    """

    def to_frame(self) -> pd.DataFrame:
        """Return a row per unordered pair, a type with itself included.

        Returns
        -------
        DataFrame
            ``type_a``, ``type_b``, ``selected``, ``sign``, ``beta_1`` to ``beta_K`` and
            ``status``; with ``p_value`` and ``q_value``, ``inclusion``, and ``se_k``, ``low_k``
            and ``high_k`` (95%) where the rule gives them.
        """
        data = self.dataset
        columns = {name: data[name].values for name in ("type_a", "type_b", "selected")}
        columns["sign"] = _signs(data)

        def by_step(variable: str, prefix: str) -> None:
            if variable in data:
                columns.update(
                    {f"{prefix}_{k}": v for k, v in enumerate(data[variable].values.T, 1)}
                )

        by_step("beta", "beta")
        columns |= {n: data[n].values for n in ("p_value", "q_value", "inclusion") if n in data}
        for prefix in ("se", "low", "high"):
            by_step(f"beta_{prefix}", prefix)
        return pd.DataFrame({**columns, "status": data["status"].values})

    def with_rule(self, rule: str) -> "FitResult":
        """Return the result of another rule of the same cross-validation, without refitting.

        Parameters
        ----------
        rule : {"cv-inverse", "cv-raw", "cv-pearson", "cv-deviance", "aic0.5"}

        Returns
        -------
        FitResult
            With that rule's penalised coefficients, and no intervals.
        """
        data = self.dataset
        if "path" not in data or rule not in crossval.RULES:
            raise InputError(
                f"Only a cross-validated fit can switch rules, among {', '.join(crossval.RULES)}. "
                f"For {rule!r} here, call fit again with select={rule!r}."
            )
        step = int(data["chosen_step"].sel(rule=rule))
        beta, effect = data["path"].values[step], data["path_effect"].values[step]
        status = data["status"].values
        switched = data.drop_vars([n for n in data if str(n).endswith(_REFIT_SUFFIXES)]).assign(
            selected=("pair", beta.any(axis=1)),
            beta=data["beta"].copy(data=beta).where(data["range"].notnull()),
            effect=data["effect"].copy(data=effect).where(data["data_rows"] > 0),
            status=("pair", np.where(status == SEPARATED, OK, status)),
        )
        settings = json.dumps({**self.settings, "select": rule, "refit": False})
        return FitResult(switched.assign_attrs(settings=settings), self._store)

    def negative_control(self) -> pd.DataFrame:
        """Count the pairs chosen in the data and in each shifted copy of them.

        Returns
        -------
        DataFrame
            A row for the data and for each control, with columns ``inter`` and ``intra``. A shift
            keeps a type's own structure, so only the controls' ``inter`` pairs are false.
        """
        data = self.dataset
        if "control_selected" not in data:
            raise InputError("This fit has no negative control. Fit with negative_control=True.")
        controls = data["control_selected"]
        if "rule" in controls.dims:
            controls = controls.sel(rule=self.settings["select"])
        selected = np.vstack([data["selected"].values, controls.values])
        intra = data["type_a"].values == data["type_b"].values
        counts = {"inter": selected[:, ~intra].sum(axis=1), "intra": selected[:, intra].sum(axis=1)}
        return pd.DataFrame(counts, ["data", *(f"shifted {n}" for n in range(1, len(selected)))])

    def design(self) -> xr.DataArray:
        """Open the design matrix lazily.

        Returns
        -------
        xarray.DataArray, shape (rows, p * K)
            Its ``data`` is a Dask array of ``sparse.COO`` chunks. Rows are labelled by ``type``,
            ``x``, ``y`` and ``is_data``; columns by ``neighbour`` and ``step``.
        """
        pattern = self.pattern
        return lazy_design(Design.open(self._store), pattern.type_names, pattern.window.origin)

    def simulate(
        self, *, fixed_counts: bool = True, sweeps: int = SWEEPS, seed: int = 0
    ) -> Pattern:
        """Draw a pattern from the fitted model.

        Parameters
        ----------
        fixed_counts : bool
            Keep each type's observed number of points. Otherwise use births and deaths.
        sweeps, seed : int
            As in `simulate`.

        Returns
        -------
        Pattern
        """
        return warn_of_drift(fitted_model(self, fixed_counts).draw(sweeps, stream(seed, "gibbs")))

    def to_networkx(self) -> Any:
        """Return the chosen pairs as a graph.

        Returns
        -------
        networkx.Graph
            A node per type, with its ``count``. Edges carry their row of `to_frame`; a type that
            interacts with itself has a loop.
        """
        frame = self.to_frame()
        return self._graph(frame[frame["selected"]], directed=False)


def fitted_model(result: FitResult, fixed_counts: bool = True) -> GibbsModel:
    """Return the model that a result describes. A type with no rows gets its mean intensity."""
    data, pattern = result.dataset, result.pattern
    i, j = np.triu_indices(len(pattern.counts))
    beta, ranges = np.zeros((2, *data["saturation"].shape))
    beta[i, j] = beta[j, i] = np.nan_to_num(data["beta"].values)
    ranges[i, j] = ranges[j, i] = np.fmax.accumulate(data["range"].values, axis=1)
    caps = np.minimum(data["saturation"].values, UNCAPPED).astype(np.int32)
    effect, maps = data["effect"].values, None
    if "maps" in data:
        maps = data["maps"].rename(map_x="x", map_y="y").to_dataset("map")
    plain = np.log(np.maximum(pattern.counts, 1) / pattern.window.area)
    return GibbsModel(
        pattern.type_names,
        Interaction(ranges, caps),
        beta,
        Trend(pattern.window, maps, np.nan_to_num(effect[:, 1:])),
        np.where(np.isnan(effect[:, 0]), plain, effect[:, 0]),
        pattern.counts if fixed_counts else None,
    )


def _signs(data: xr.Dataset) -> np.ndarray:
    """With intervals, only the steps that are clear of zero (or else the clearest) give a sign."""
    beta = np.nan_to_num(data["beta"].values)
    if "beta_se" in data:
        clear = (data["beta_low"] > 0) | (data["beta_high"] < 0) | data["beta_separated"]
        strength = np.nan_to_num(np.abs(beta) / data["beta_se"].values)
        clearest = strength == strength.max(axis=1, keepdims=True)
        beta = beta * np.where(clear.values.any(axis=1, keepdims=True), clear.values, clearest)
    words = np.array(["none", "attraction", "repulsion", "mixed"], dtype=object)
    return words[((beta > 0).any(axis=1) + 2 * (beta < 0).any(axis=1)) * data["selected"].values]
