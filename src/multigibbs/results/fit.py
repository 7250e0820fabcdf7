"""The result of `fit`."""

from typing import Any

import pandas as pd
import xarray as xr

from multigibbs.display.tables import control_table, pair_table
from multigibbs.geometry.pattern import Pattern
from multigibbs.gibbs.design.lazy import lazy_design
from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.fitted import fitted_model, switch_rule
from multigibbs.results.base import Result
from multigibbs.runtime.seeds import stream
from multigibbs.simulation.gibbs import SWEEPS, warn_of_drift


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
        return pair_table(self.dataset)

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
        return FitResult(switch_rule(self.dataset, rule), self._store)

    def negative_control(self) -> pd.DataFrame:
        """Count the pairs chosen in the data and in each shifted copy of them.

        Returns
        -------
        DataFrame
            A row for the data and for each control, with columns ``inter`` and ``intra``. A shift
            keeps a type's own structure, so only the controls' ``inter`` pairs are false.
        """
        return control_table(self.dataset)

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
        model = fitted_model(self.dataset, fixed_counts)
        return warn_of_drift(model.draw(sweeps, stream(seed, "gibbs")))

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
