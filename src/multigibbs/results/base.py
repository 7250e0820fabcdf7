"""What all results have in common."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd
import xarray as xr

from multigibbs.display.analysis import Analysis
from multigibbs.display.files import csv_text, write_text
from multigibbs.display.report import write_report
from multigibbs.display.summary import as_html, as_text
from multigibbs.geometry.pattern import Pattern
from multigibbs.runtime.store import Store
from multigibbs.schema.common import PATTERN, names_of, notes_of, pattern_from_dataset, settings_of


class Result:
    """A labelled dataset, and the ways to look at it."""

    _analysis: ClassVar[type[Analysis]]  # private, as is all that users may not rely on

    def __init__(self, dataset: xr.Dataset, store: Store) -> None:
        self.dataset = dataset
        self._store = store

    @classmethod
    def _reopened(cls, dataset: xr.Dataset, store: Store) -> Self:
        """Make the result from a stored dataset, adding whatever an earlier release left out."""
        for schema in (PATTERN, cls._analysis.schema):
            schema.describe(dataset)
        return cls(dataset, store)

    @property
    def settings(self) -> dict[str, Any]:
        """The settings of the run, with defaults filled in."""
        return settings_of(self.dataset)

    @property
    def notes(self) -> list[str]:
        """Every warning given while the data were read and analysed."""
        return notes_of(self.dataset)

    def to_frame(self) -> pd.DataFrame:
        """Return a row per pair."""
        return analysis_of(self).table()

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write `to_frame` as UTF-8 CSV. A name that looks like a formula gets an apostrophe."""
        write_text(Path(path), csv_text(self.to_frame()))

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write the report: one file that works offline."""
        write_report(analysis_of(self), Path(path))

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

    def _graph(self, edges: pd.DataFrame, directed: bool) -> Any:
        import networkx

        graph = networkx.DiGraph() if directed else networkx.Graph()
        for name, count in zip(
            names_of(self.dataset), self.dataset["count"].values.tolist(), strict=True
        ):
            graph.add_node(name, count=count)
        ends = list(edges.columns[:2])
        for row in edges.to_dict("records"):
            graph.add_edge(*(row.pop(end) for end in ends), **row)
        return graph

    def __repr__(self) -> str:
        return as_text(analysis_of(self))

    def _repr_html_(self) -> str:
        return as_html(analysis_of(self))


class PatternResult(Result):
    """The result of an analysis of one pattern."""

    @cached_property
    def pattern(self) -> Pattern:
        """The pattern that was analysed."""
        return pattern_from_dataset(self.dataset)


def analysis_of(result: Result) -> Analysis:
    """Return a result as its analysis presents it."""
    return result._analysis(result.dataset)
