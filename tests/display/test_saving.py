"""The report's buttons save what the page shows."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
from cohorts import fit as fit_study
from cohorts import striped_trial
from oracles import SQUARE, paired_forest
from processes import seen_in_a_browser
from released import program
from stands import two_censuses

import multigibbs as mg

NAMES = ["=1+1", 'say "a,b"', "../up;@x", "-3"]
# Opens the first pair, presses every button that can be seen, and collects what would be saved.
PROBE = """
  const saved = [];
  saveAs = (name, content) => saved.push({name, content});
  Blob = function ([text]) { this.text = text; };
  HTMLCanvasElement.prototype.toBlob = function (done) {
    const pixels = this.getContext("2d").getImageData(0, 0, this.width, this.height).data;
    done({corner: [...pixels.slice(0, 4)], colours: new Set(new Uint32Array(pixels.buffer)).size});
  };
  byId("pairs").tBodies[0].rows[0].click();
  const written = [], write = CanvasRenderingContext2D.prototype.fillText;
  CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
    written.push(text);
    write.call(this, text, ...place);
  };
  const visible = (kind) => [...document.querySelectorAll(kind)].filter((e) => e.offsetParent);
  visible("button.save").filter((b) => b.textContent.startsWith("Save")).forEach((b) => b.click());
  byId("search").value = "attraction";
  byId("search").dispatchEvent(new Event("input"));
  byId("save-pairs").click();
  return {searched: saved.pop(), saved, written, figures: visible("canvas").length,
    tables: visible("table").length};
"""
RESULTS = {
    "axes": lambda: program.result("axes"),
    "study": lambda: fit_study(striped_trial()),
    "change": lambda: mg.fit_change(two_censuses(trees=1500)),
}


def as_table(file):
    return pd.read_csv(StringIO(file["content"]["text"]))


@pytest.mark.parametrize("kind", RESULTS)
def test_every_figure_and_table_is_saved_under_a_name_of_its_own(kind, tmp_path):
    seen = seen_in_a_browser(RESULTS[kind](), PROBE, tmp_path)
    figures = [file for file in seen["saved"] if file["name"].endswith(".png")]
    tables = [file for file in seen["saved"] if file["name"].endswith(".csv")]
    assert (len(figures), len(tables)) == (seen["figures"], seen["tables"])
    assert len({file["name"] for file in seen["saved"]}) == len(figures) + len(tables)
    for figure in figures:
        assert figure["content"]["corner"] == [255] * 4
        assert figure["content"]["colours"] > 20
    assert all(len(as_table(table).columns) > 1 for table in tables)
    assert "not selected" in seen["written"]  # in the key of the matrix


def test_the_saved_pairs_are_the_results_and_no_name_is_a_formula_or_a_path(tmp_path):
    forest = paired_forest()
    fit = mg.fit(mg.Pattern(forest.x, forest.y, np.array(NAMES)[forest.codes], window=SQUARE))
    seen = seen_in_a_browser(fit, PROBE, tmp_path)
    assert all(set(file["name"][:-4]).isdisjoint('./"=;') for file in seen["saved"])

    (file,) = (each for each in seen["saved"] if each["name"] == "pairs.csv")
    saved = as_table(file).set_index(["type a", "type b"]).sort_index()
    safe = dict(zip(NAMES, ["'=1+1", NAMES[1], "../up;'@x", "-3"], strict=True))
    expected = fit.to_frame().replace(safe).set_index(["type_a", "type_b"]).sort_index()
    assert saved.index.tolist() == expected.index.tolist()
    columns = {"reach, low": "reach_low", "reach, high": "reach_high", "q value": "q_value"}
    for title, name in (columns | {"height": "height"}).items():
        np.testing.assert_allclose(saved[title], expected[name], rtol=0.005)
    assert 0 < len(as_table(seen["searched"])) == (expected["sign"] == "attraction").sum() < 10
