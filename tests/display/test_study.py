"""A study from the command line, in its report and in its plots."""

import shlex

import matplotlib
import numpy as np
import pandas as pd
import pytest
from cohorts import FACTS, cell_table, fit, images
from processes import seen_in_a_browser

import multigibbs as mg
from multigibbs.cli.main import main

matplotlib.use("Agg")
ODD = {
    "B": "<img src=x>",
    "T": "$x_{1$",
    "treated": "</script>$a_{$",
    "p07": "=1+1",
    "p07a": "../up",
}
PROBE = """
  const dots = [], arc = CanvasRenderingContext2D.prototype.arc;
  CanvasRenderingContext2D.prototype.arc = function (...at) {
    if (this.canvas.id === "pair-units") dots.push(at.slice(0, 2));
    arc.apply(this, at);
  };
  byId("interval").selectedIndex = 1;
  byId("interval").onchange();
  byId("pairs").tBodies[0].rows[0].click();
  const texts = (css) => [...document.querySelectorAll(css)].map((each) => each.textContent);
  return {dots, title: byId("pair-title").textContent, extremes: texts(".extreme p span"),
    matrices: texts(".matrix").length, images: document.images.length};
"""


@pytest.fixture(scope="module")
def result():
    return fit(mg.read_study(cell_table().replace(ODD), unit="patient", group="arm"))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cell_table().replace(ODD).to_csv("cells.csv", index=False)

    def run(flags, status=0):
        with pytest.raises(SystemExit) as end:
            main(
                shlex.split(f"study cells.csv --sample image --ranges 13 --fdr .01 --out o {flags}")
            )
        printed = "".join(capsys.readouterr())
        assert end.value.code == status, printed
        return printed

    return run


def test_the_command_writes_what_python_returns(cli, result, tmp_path):
    assert "higher_in" in cli("--unit patient --group arm --negative-control")
    tables = {
        "interactions": result.to_frame,
        "differences": result.differences,
        "units": result.by_unit,
    }
    for name, table in tables.items():
        np.testing.assert_allclose(
            pd.read_csv(f"o/{name}.csv")["beta_1"], table()["beta_1"], atol=1e-5
        )
    assert "'=1+1" in (tmp_path / "o/units.csv").read_text()
    assert sorted(each.name for each in tmp_path.iterdir()) == ["cells.csv", "o"]


def test_other_groups_replace_the_runs_own_tables_but_no_edited_one(cli, tmp_path):
    assert "counts as an independent unit. If" in cli("--group arm")
    pd.DataFrame({"patient": FACTS["patient"].replace(ODD).unique(), "sex": list("fm" * 6)}).to_csv(
        "who.csv"
    )
    assert "6 in f, 6 in m" in cli("--unit patient --group sex --facts who.csv")
    cli("--unit patient")
    assert pd.read_csv("o/differences.csv")["status"].str.contains("no groups").all()
    (tmp_path / "o/units.csv").write_text("mine")
    assert "edited" in cli("--unit patient --group arm", status=1)
    assert (tmp_path / "o/units.csv").read_text() == "mine"


def differing(result):
    return result.by_unit().query("type_a == '$x_{1$' and type_b == '<img src=x>'")


def test_the_report_shows_a_clicked_pairs_units_and_extremes(result, tmp_path):
    seen, units = seen_in_a_browser(result, PROBE, tmp_path), differing(result)
    assert seen["matrices"] == 2 and seen["images"] == 0
    assert seen["title"].endswith(f"higher in {ODD['treated']}")
    x, y = np.transpose(seen["dots"])
    assert np.corrcoef(y, units["beta_1"])[0, 1] < -0.9999
    assert x[units["group"] == ODD["treated"]].max() < x[units["group"] == "control"].min()
    assert seen["extremes"][0].endswith("control") and seen["extremes"][1].endswith(ODD["treated"])


def test_plots_draw_the_tables_values_with_names_as_text(result):
    figure = mg.plot.units(result, ODD["B"], ODD["T"])
    np.testing.assert_allclose(
        figure.axes[0].collections[0].get_offsets()[:, 1], differing(result)["beta_1"]
    )
    others = (
        mg.plot.differences(result),
        mg.plot.matrix(result),
        mg.plot.pair(result, "NK", ODD["T"]),
    )
    for each in (figure, *others):
        each.canvas.draw()
    with pytest.raises(mg.InputError, match="from 1 to 1"):
        mg.plot.units(result, "NK", "NK", step=2)
    with pytest.raises(mg.InputError, match="compares nothing"):
        mg.plot.differences(fit(mg.Study(dict(list(images().items())[:3]))))
