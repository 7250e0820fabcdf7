"""The result of `fit_change`."""

from typing import Any

import pandas as pd

from multigibbs.display import change_tables
from multigibbs.display.analyses.change import ChangeAnalysis
from multigibbs.results.base import PatternResult


class ChangeResult(PatternResult):
    """How neighbours affect death and growth. Made by `fit_change` and `open_result`.

    Every ``beta`` is for a unit of crowding. For death it adds to the logarithm of the yearly rate.
    For growth it is in standard deviations, within the focal type, of the increment's signed root.

    Attributes
    ----------
    dataset : xarray.Dataset
        The effects, each tree's fate, and the censuses' tally.
    pattern : Pattern
        The trees that began any interval alive.
    settings : dict
    notes : list of str
    """

    _analysis = ChangeAnalysis

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each outcome, focal type and type of neighbour.

        Returns
        -------
        DataFrame
            ``outcome``, ``focal``, ``neighbour``, ``selected``, ``sign`` (harm, help or none),
            ``beta``, ``se``, the 95% interval's ``low`` and ``high``, ``p_value``, ``q_value`` and
            ``status``. Each effect is beyond that of any neighbour. Where the neighbour is the
            focal type itself, it is that of its own kind.
        """
        return super().to_frame()

    def by_type(self) -> pd.DataFrame:
        """Return each type's effects of its own kind and of any neighbour.

        Returns
        -------
        DataFrame
            The columns of `to_frame`, with a ``neighbour`` of "own kind" or "any", and then the
            focal type's ``count`` and the ``trees`` that its regression could use.
        """
        return change_tables.by_type(self.dataset)

    def overall(self) -> pd.DataFrame:
        """Return the mean effects over the types.

        Returns
        -------
        DataFrame
            ``outcome``, ``neighbour`` ("own kind" or "any"), ``beta``, ``se``, ``low``, ``high``,
            ``p_value``, the ``spread`` of the types' true effects as a standard deviation, and the
            number of ``types``. With none, the rest is NaN.
        """
        return change_tables.overall(self.dataset)

    def negative_control(self) -> pd.DataFrame:
        """Compare what was found in the data and with the neighbours shifted.

        Returns
        -------
        DataFrame
            A row for each outcome, in the data and in each control: the pairs chosen, ``inter``
            and ``intra``, and the mean own-kind ``beta`` with its ``p_value``. Whatever a control
            finds is false.
        """
        return change_tables.controls(self.dataset)

    def to_networkx(self, *, outcome: str = "death") -> Any:
        """Return the chosen effects on one outcome as a graph.

        Parameters
        ----------
        outcome : {"death", "growth"}

        Returns
        -------
        networkx.DiGraph
            A node per type, with its ``count``. Edges run from the neighbour to the focal type,
            and carry their row of `to_frame`.
        """
        frame = change_tables.pairs_of(self.dataset, outcome)
        return self._graph(frame[frame["selected"]], directed=True).reverse()
