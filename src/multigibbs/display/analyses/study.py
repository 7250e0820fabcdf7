"""How a study is presented."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from multigibbs.display import niches, study_findings
from multigibbs.display.analysis import Analysis, FurtherFile, View
from multigibbs.display.methods.study import study_methods
from multigibbs.display.niche_differences import (
    about_the_niche_differences,
    niche_difference_table,
)
from multigibbs.display.niche_plots import niche_rows, niches_figure
from multigibbs.display.study_figures import study_figure
from multigibbs.display.study_tables import (
    difference_table,
    difference_verdicts,
    no_differences,
    study_table,
    unit_table,
)
from multigibbs.display.tallies import strongest
from multigibbs.display.verdicts import Verdicts, sized
from multigibbs.errors import some_of
from multigibbs.schema.common import settings_of
from multigibbs.schema.niches import has_niches, within_niches
from multigibbs.schema.study import STUDY, comparison_of, differences_of

_DIFFERENCES_FILE = "differences.csv"
_UNITS_FILE = "units.csv"
_NICHE_DIFFERENCES_FILE = "niche_differences.csv"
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
        _NICHE_DIFFERENCES_FILE: FurtherFile(b"niche,selected,higher_in,"),
        **niches.NICHE_FILES,
    }
    tables_vary = True  # with the groups
    estimates_every_pair = True

    def table(self) -> pd.DataFrame:
        return niches.with_specific(study_table(self.data), self.data)

    def verdicts(self, interval: int = 0) -> Verdicts:
        return sized(super().verdicts())

    def specific(self) -> Verdicts | None:
        return niches.specific_verdicts(self.data)

    def further_tables(self) -> dict[str, pd.DataFrame]:
        data = self.data
        differences = difference_table(data) if comparison_of(data) else no_differences(data)
        tables = {_DIFFERENCES_FILE: differences, _UNITS_FILE: unit_table(data)}
        if has_niches(data) and comparison_of(data):
            tables[_NICHE_DIFFERENCES_FILE] = niche_difference_table(data).reset_index()
        return tables | niches.niche_files(data)

    def subject(self) -> str:
        return f"{self.data.sizes['sample']:,} patterns, with {super().subject()}"

    def findings(self) -> list[str]:
        return [line for section in self.sections() for line in section]

    def sections(self) -> list[list[str]]:
        data = self.data
        found = self.verdicts()
        sections = [
            niches.about_the_niches(data, found),
            about_the_niche_differences(data),
            study_findings.about_the_pairs(data, found),
            study_findings.about_the_differences(data) if comparison_of(data) else [],
        ]
        return [lines for lines in sections if lines]

    def highlights(self) -> dict[str, pd.DataFrame]:
        pairs = niches.specific_highlights(self.data)
        if not comparison_of(self.data):
            return pairs or super().highlights()
        pairs = pairs or {"Over the study:": super().highlights()[""]}
        differences = difference_verdicts(self.data)
        return pairs | {"Differences:": strongest(differences, "q_value", "higher_in", "contrast")}

    def methods(self) -> list[str]:
        return study_methods(self.data)

    def views(self) -> list[View]:
        data = self.data
        found = self.verdicts()
        views = []
        name = "over the study" if comparison_of(data) else ""
        if (specific := self.specific()) is not None:
            within = within_niches(data)
            views.append(_view(niches.SPECIFIC_VIEW, specific, specific.frame, within, "Estimates"))
            name = "without the niches"
        views.append(_view(name, found, niches.without_specific(found.frame), data, "Estimates"))
        if comparison_of(data):
            differences = difference_verdicts(data)
            # `higher_in` gives the sign in the groups' own names.
            table = differences.frame.drop(columns=["sign", "p_value"])
            what = "The difference (see the table's column “contrast”)"
            compared = _view("differences", differences, table, differences_of(data), what)
            views.append(replace(compared, scale="difference in β"))
        return views

    def figures(self, views: list[View]) -> dict[str, Any]:
        units = study_figure(self.data, [each.found for each in views])
        return {"study": units, **niches_figure(self.data)}

    def page_words(self) -> dict[str, Any]:
        settings = settings_of(self.data)
        return {
            "model": settings["model"],
            "edges": [f"{edge:g}" for edge in (0, *settings["ranges"])],
            "left_out": json.loads(self.data.attrs["left_out"]),
            "compares": bool(comparison_of(self.data)),
            "niches": niche_rows(self.data),
            "niche_tests": self._niche_tests(),
        }

    def _niche_tests(self) -> dict[str, list[str]]:
        """Return the further columns of the report's table of niches."""
        if "niche_q_value" not in self.data:
            return {}
        table = niche_difference_table(self.data)
        columns = {
            name.replace("share_", "in ", 1): shares.map("{:.1%}".format, na_action="ignore")
            for name, shares in table.filter(regex="^share_").items()
        }
        columns["q value"] = table["q_value"].map("{:.2g}".format, na_action="ignore")
        return {title: cells.fillna("").tolist() for title, cells in columns.items()}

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
