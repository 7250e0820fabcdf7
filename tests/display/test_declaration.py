"""An analysis that the shared code has never heard of needs only its declaration."""

import re

import pandas as pd
import pytest
from processes import ROOT
from released import program

import multigibbs as mg
from multigibbs.cli.output import Output
from multigibbs.display.analysis import Analysis, View
from multigibbs.results.base import Result, analysis_of
from multigibbs.results.registry import ANALYSES
from multigibbs.runtime.store import Store
from multigibbs.schema.common import pattern_to_dataset
from multigibbs.schema.variables import Schema


class Hunch(Analysis):
    name = function = "hunch"
    title = "A hunch"
    schema = Schema()
    table_file = "hunches.csv"

    def table(self):
        row = {"type_a": "a", "type_b": "b", "sign": "attraction", "q_value": 0.25, "status": "ok"}
        return pd.DataFrame([row])

    def findings(self):
        return ["a likes b."]

    def methods(self):
        return ["We guessed."]

    def views(self):
        return [View("", self.verdicts(), self.table())]


class HunchResult(Result):
    _analysis = Hunch


def test_a_new_analysis_opens_and_gets_its_summary_report_and_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(ANALYSES, HunchResult, Hunch)
    output = Output(tmp_path, None, overwrite=False)
    data = pattern_to_dataset(program.forest())
    data.attrs |= {"analysis": "hunch", "settings": "{}", "notes": "[]"}
    Store.create(output.store, "hunch", {}).finish(data)

    result = mg.open_result(tmp_path)
    output.write(analysis_of(result))
    assert capsys.readouterr().out.startswith("A hunch of 240 points of 3 types\na likes b.\n")
    assert "0.25" in result._repr_html_()
    assert result.to_frame()["q_value"].tolist() == [0.25]
    assert pd.read_csv(tmp_path / "hunches.csv")["sign"].tolist() == ["attraction"]
    assert "a likes b." in (tmp_path / "report.html").read_text()
    with pytest.raises(mg.InputError, match="result of fit, not a HunchResult"):
        mg.plot.path(result)


def test_only_open_result_reads_which_analysis_a_dataset_has():
    sources = (ROOT / "src").rglob("*.py")
    asking = [path.name for path in sources if re.search(r"attrs.{1,6}analysis", path.read_text())]
    assert sorted(asking) == ["opening.py"]
