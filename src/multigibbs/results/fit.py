"""The result of `fit`."""

from typing import Self

import pandas as pd
import xarray as xr

from multigibbs.display.analyses.fit import FitAnalysis
from multigibbs.display.axes import axis_table, require_axes
from multigibbs.geometry.arguments import TableSource
from multigibbs.geometry.maps import SEEN_THE_DATA
from multigibbs.geometry.pattern import Pattern
from multigibbs.gibbs.axes.traits import trait_table
from multigibbs.gibbs.design.lazy import lazy_design
from multigibbs.gibbs.design.stored import Design
from multigibbs.gibbs.fitted import fitted_model, switch_rule
from multigibbs.gibbs.pipeline import with_axes
from multigibbs.readers.traits import read_traits
from multigibbs.results.base import PatternResult
from multigibbs.runtime.seeds import stream
from multigibbs.runtime.store import Store
from multigibbs.simulation.traces import SWEEPS, warn_of_drift


class FitResult(PatternResult):
    """A fitted model and its chosen pairs. Made by `fit` and `open_result`.

    Attributes
    ----------
    dataset : xarray.Dataset
        Coefficients, covariate effects, path, risk curves and convergence.
    pattern : Pattern
    settings : dict
    notes : list of str
    """

    _analysis = FitAnalysis

    @classmethod
    def _reopened(cls, dataset: xr.Dataset, store: Store) -> Self:
        dataset.attrs["converged"] = int(dataset.attrs["converged"])  # netCDF has no booleans
        return super()._reopened(with_axes(dataset, store), store)

    def to_frame(self) -> pd.DataFrame:
        """Return a row per unordered pair, a type with itself included.

        Returns
        -------
        DataFrame
            ``type_a``, ``type_b``, ``selected``, ``sign``, ``beta_1`` to ``beta_K`` and
            ``status``; with ``p_value`` and ``q_value``, ``inclusion``, and ``se_k``, ``low_k``
            and ``high_k`` (95%) where the rule gives them. The default rule adds ``z``,
            ``q_specific`` and ``specific``: whether a chosen pair is more than the `axes` give.

            With no ranges, the sign is followed by each chosen pair's ``height``, the peak of its
            smooth curve as a β, and its ``reach``, the distance by which that has halved. Its 95%
            interval, ``reach_low`` to ``reach_high``, ends at 0 or infinity where the rings
            cannot show an end. The rings' own columns then come last.
        """
        return super().to_frame()

    def axes(self) -> pd.DataFrame:
        """Return each type's place on the axes that many types share, and its guild.

        Types at one end of an axis grow together, and apart from those at the other. An unmapped
        habitat gives an axis, but so does a set of types that all truly attract each other.

        Returns
        -------
        DataFrame
            A row per type, indexed by name. ``axis_1`` to ``axis_R`` are loadings: summed over the
            axes, the product of two types' is about the ``beta_1`` that the axes give them. They
            are NaN for a type that was not tested, and an axis's sign is arbitrary. ``guild``
            counts from 1, and is missing where unsure. With no axis it is the only column.
        """
        return axis_table(self.dataset)

    def axis_maps(self) -> xr.DataArray:
        """Map where the types at the positive end of each axis are in surplus.

        **These maps have seen the data.** Given back to `fit` as covariates, they explain the
        points that they were made from, and the p-values and intervals no longer hold. To allow
        for the axes, use the ``specific`` column of `to_frame`.

        Returns
        -------
        xarray.DataArray, shape (axis, y, x)
            In standard deviations over the window, and NaN outside it, at cell centres.
        """
        require_axes(self.dataset)
        maps = self.dataset["axis_map"].rename(axis_x="x", axis_y="y")
        return maps.copy().assign_attrs({SEEN_THE_DATA: "Not a covariate for the same points."})

    def traits(
        self, table: TableSource, *, encoding: str | None = None, decimal: str | None = None
    ) -> pd.DataFrame:
        """Test each axis against traits of the types, by permuting ranks.

        Types are compared with others of like abundance, which affects the size of a loading. They
        are treated as independent, which related species are not.

        Parameters
        ----------
        table : DataFrame or path
            A row per type, in any format that `read_pattern` takes. The column, or index, that
            holds most of the types' names is found. Every other is a trait: numbers, or categories
            if it is text or a pandas categorical.
        encoding, decimal : str, optional
            As in `read_pattern`.

        Returns
        -------
        DataFrame
            A row per ``trait`` and ``axis``, with ``association``, ``p_value``, ``q_value`` (over
            all rows), the trait's ``kind``, the number of ``types`` used, and ``status``. For
            numbers the association is a rank correlation. For categories it runs from 0 to 1,
            and ``low`` and ``high`` name those at the axis's ends.
        """
        loadings = self.axes().drop(columns="guild")
        traits = read_traits(table, list(loadings.index), encoding, decimal)
        return trait_table(
            loadings, self.dataset["count"].to_series(), traits, self.settings["seed"]
        )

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
        return FitAnalysis(self.dataset).controls()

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
