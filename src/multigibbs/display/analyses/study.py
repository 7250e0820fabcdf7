"""How a study is presented."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display import study_findings
from multigibbs.display.analysis import Analysis, FurtherFile, View
from multigibbs.display.study_figures import study_figure
from multigibbs.display.study_tables import (
    difference_table,
    difference_verdicts,
    no_differences,
    study_table,
    unit_table,
)
from multigibbs.display.tallies import strongest
from multigibbs.display.verdicts import Verdicts
from multigibbs.errors import some_of
from multigibbs.schema.common import settings_of
from multigibbs.schema.study import STUDY, comparison_of, differences_of

_DIFFERENCES_FILE = "differences.csv"
_UNITS_FILE = "units.csv"
_MOST_ROWS = 5_000
_NO_ESTIMATE = "There is no estimate: the pair was not tested, or not chosen."


class StudyAnalysis(Analysis):
    """The pairs over a study, and any differences between its groups."""

    name = "study"
    function = "fit_study"
    title = "Study"
    schema = STUDY
    template = "study.html"
    further_files: ClassVar[Mapping[str, FurtherFile]] = {
        _DIFFERENCES_FILE: FurtherFile(b"type_a,type_b,selected,sign,"),
        _UNITS_FILE: FurtherFile(b"unit,group,type_a,type_b,"),
    }
    tables_vary = True  # with the groups
    estimates_every_pair = True

    def table(self) -> pd.DataFrame:
        return study_table(self.data)

    def further_tables(self) -> dict[str, pd.DataFrame]:
        data = self.data
        differences = difference_table(data) if comparison_of(data) else no_differences(data)
        return {_DIFFERENCES_FILE: differences, _UNITS_FILE: unit_table(data)}

    def subject(self) -> str:
        return f"{self.data.sizes['sample']:,} patterns, with {super().subject()}"

    def findings(self) -> list[str]:
        return [line for section in self.sections() for line in section]

    def sections(self) -> list[list[str]]:
        sections = [study_findings.about_the_pairs(self.data, self.verdicts())]
        if comparison_of(self.data):
            sections.append(study_findings.about_the_differences(self.data))
        return sections

    def highlights(self) -> dict[str, pd.DataFrame]:
        if not comparison_of(self.data):
            return super().highlights()
        differences = difference_verdicts(self.data)
        return {
            "Over the study:": super().highlights()[""],
            "Differences:": strongest(differences, "q_value", "higher_in", "contrast"),
        }

    def views(self) -> list[View]:
        data = self.data
        found = self.verdicts()
        if not comparison_of(data):
            return [_view("", found, found.frame, data, "Estimates")]
        differences = difference_verdicts(data)
        # `higher_in` gives the sign in the groups' own names.
        table = differences.frame.drop(columns=["sign", "p_value"])
        what = "The difference (see the table's column “contrast”)"
        compared = _view("differences", differences, table, differences_of(data), what)
        return [
            _view("over the study", found, found.frame, data, "Estimates"),
            replace(compared, scale="difference in β"),
        ]

    def figures(self, views: list[View]) -> dict[str, Any]:
        return {"study": study_figure(self.data, [each.found for each in views])}

    def page_words(self) -> dict[str, Any]:
        settings = settings_of(self.data)
        return {
            "model": settings["model"],
            "edges": [f"{edge:g}" for edge in (0, *settings["ranges"])],
            "left_out": json.loads(self.data.attrs["left_out"]),
        }

    def settings(self) -> dict[str, Any]:
        given = super().settings()
        lists = {key: value for key, value in given.items() if isinstance(value, list)}
        return given | {key: some_of(value, 60) or "none" for key, value in lists.items()}


def _view(name: str, found: Verdicts, table: pd.DataFrame, data: xr.Dataset, what: str) -> View:
    listed = None
    if len(table) > _MOST_ROWS:  # in many plots, most pairs never meet
        listed = np.isin(np.arange(len(table)), data["measured"].values)
    estimated = data["beta"].notnull().any("step").values
    captions = (f"{what}, with 95% intervals.", _NO_ESTIMATE)
    return View(name, found, table, data, estimated, captions, listed=listed)
