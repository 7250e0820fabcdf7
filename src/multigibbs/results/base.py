"""What the results of fits and of envelope tests have in common."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from multigibbs.geometry.pattern import Pattern, pattern_from_dataset
from multigibbs.runtime.store import Store


class Result:
    """A labelled dataset, and the ways to look at it.

    Presentation lives in `multigibbs.display`, which is imported only when it is asked for.
    """

    def __init__(self, dataset: xr.Dataset, store: Store) -> None:
        self.dataset = dataset
        self._store = store

    @cached_property
    def pattern(self) -> Pattern:
        """The pattern that was analysed."""
        return pattern_from_dataset(self.dataset)

    @property
    def settings(self) -> dict[str, Any]:
        """The settings of the run, with defaults filled in."""
        return dict(json.loads(self.dataset.attrs["settings"]))

    @property
    def notes(self) -> list[str]:
        """Every warning given while the data were read and analysed."""
        return [*self.pattern.notes, *json.loads(self.dataset.attrs["notes"])]

    def to_frame(self) -> pd.DataFrame:
        """Return a row per pair."""
        raise NotImplementedError

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write `to_frame` as UTF-8 CSV. A name that looks like a formula gets an apostrophe."""
        from multigibbs.display.files import csv_text, write_text

        write_text(Path(path), csv_text(self.to_frame()))

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write the report: one file that works offline."""
        from multigibbs.display.report import write_report

        write_report(self, Path(path))

    def _graph(self, edges: pd.DataFrame, directed: bool) -> Any:
        import networkx

        graph = networkx.DiGraph() if directed else networkx.Graph()
        for name, count in zip(self.pattern.type_names, self.pattern.counts.tolist(), strict=True):
            graph.add_node(name, count=count)
        ends = list(edges.columns[:2])
        for row in edges.to_dict("records"):
            graph.add_edge(*(row.pop(end) for end in ends), **row)
        return graph

    def __repr__(self) -> str:
        from multigibbs.display.findings import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from multigibbs.display.findings import as_html

        return as_html(self)
