"""The result of `envelope_test`."""

from typing import Any

import pandas as pd

from multigibbs.display.analyses.envelope import EnvelopeAnalysis
from multigibbs.results.base import PatternResult


class EnvelopeResult(PatternResult):
    """Monte Carlo tests of ordered pairs. Made by `envelope_test` and `open_result`.

    Attributes
    ----------
    dataset : xarray.Dataset
        p-values, q-values, and the observed, expected and envelope curves.
    pattern : Pattern
    settings : dict
    notes : list of str
    """

    _analysis = EnvelopeAnalysis

    def to_frame(self) -> pd.DataFrame:
        """Return a row per ordered pair, for each interval of r that was tested.

        Returns
        -------
        DataFrame
            ``fixed``, ``simulated``, ``p_rank``, ``p_studentised``, the rank test's p interval,
            q-values, the ``direction`` in which the data leave the global envelope, the distances
            ``above`` and ``below`` it, ``r_min``, ``r_max`` and ``status``.
        """
        return super().to_frame()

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
        frame = EnvelopeAnalysis(self.dataset).table_of(interval)
        return self._graph(frame[frame["q_rank"] <= self.settings["fdr"]], directed=True)
