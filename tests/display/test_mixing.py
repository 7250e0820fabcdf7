"""The mixing model as users meet it: the command, the report, the plots and an AnnData."""

import anndata
import matplotlib
import numpy as np
import pandas as pd
import pytest
from processes import seen_in_a_browser
from tissues import RANGES, planted_cells

import multigibbs as mg
from multigibbs.cli.main import main

matplotlib.use("Agg")
ODD = {"B": "<img src=x>", "NK": "$x_{1$", "T": "=T/reg"}
PROBE = """
  const first = () => [...byId("pairs").tBodies[0].rows[0].cells].map((cell) => cell.textContent);
  const titles = () => [...byId("pairs").tHead.rows[0].cells].map((cell) => cell.textContent);
  byId("pairs").tBodies[0].rows[0].click();
  const seen = {model: first(), titles: titles(), note: byId("pair-note").textContent};
  byId("interval").selectedIndex = 1;
  byId("interval").onchange();
  byId("pairs").tBodies[0].rows[0].click();
  return {...seen, plain: first(), images: document.images.length};
"""


@pytest.fixture(scope="module")
def slide():
    table = planted_cells().to_frame().replace(ODD).rename(index=str)
    obs = table[["type", "region"]].astype("category").assign(code=(table["x"] // 30).abs())
    return anndata.AnnData(
        obs=obs.rename(columns={"type": "cell_type"}),
        obsm={"spatial": table[["x", "y"]].to_numpy()},
    )


@pytest.fixture(scope="module")
def result(slide):
    return mg.fit_mixing(
        mg.read_pattern(slide, keep=["region"]), ranges=RANGES, covariates=["region"]
    )


def save(cells, path):
    with anndata.settings.override(allow_write_nullable_strings=True):  # pandas 3 makes them
        cells.write_h5ad(path)


def command(*words):
    with pytest.raises(SystemExit) as ending:
        main([str(word) for word in words])
    return ending.value.code


def test_one_command_goes_from_an_h5ad_to_the_report(slide, result, tmp_path, capsys):
    save(slide, file := tmp_path / "slide.h5ad")
    words = ["mixing", file, "--ranges", *RANGES, "--out", tmp_path / "out", "--quiet"]
    for _ in range(2):
        assert command(*words, "--covariates", "region") == 0
    assert capsys.readouterr().err == ""
    written = pd.read_csv(tmp_path / "out/interactions.csv")
    np.testing.assert_allclose(written["q_value"], result.to_frame()["q_value"])
    assert "'=T/reg" in set(written["type_a"]) and (tmp_path / "out/report.html").exists()
    assert command(*words) == 1
    assert command(*words, "--covariates", "soil.csv") == 1
    assert "a column or a file that exists" in capsys.readouterr().err
    assert command(*words, "--covariates", "code", "--categorical", "code", "--overwrite") == 0
    assert "code=14" in mg.open_result(tmp_path / "out").dataset["term"]


def test_the_command_says_nothing_of_a_forests_window(tmp_path, capsys):
    planted_cells(side=20).to_frame().rename(columns={"type": "sp"}).to_csv(tmp_path / "trees.csv")
    assert command("mixing", tmp_path / "trees.csv", "--out", tmp_path, "--negative-control") == 0
    printed = capsys.readouterr()
    assert "chosen from the spacing" in printed.err and "with the types shuffled" in printed.out
    assert "window" not in printed.out + printed.err


def test_the_result_goes_into_uns_and_survives_saving(slide, result, tmp_path):
    cells = slide.copy()
    result.to_anndata(cells)
    save(cells, tmp_path / "saved.h5ad")
    entry, pairs = (
        anndata.read_h5ad(tmp_path / "saved.h5ad").uns["multigibbs_mixing"],
        result.to_frame(),
    )
    assert (
        entry["pairs"].astype(object).to_numpy().tolist()
        == pairs.astype(object).to_numpy().tolist()
    )
    row, types = pairs.iloc[8], list(entry["types"])
    assert entry["beta"][types.index(row["type_b"]), types.index(row["type_a"]), 1] == row["beta_2"]
    assert list(entry["settings"]["ranges"]) == list(RANGES)
    with pytest.raises(mg.InputError, match="takes an AnnData"):
        result.to_anndata("slide.h5ad")


def test_the_plots_show_the_tables_numbers(result, tmp_path):
    pairs = result.to_frame()
    both = mg.plot.enrichment(result, order="name")
    for ax, column in zip(both.axes, ("q_value", "q_enrichment"), strict=True):
        cells = ax.collections[0].get_array()[np.triu_indices(6)]
        assert (cells != 0).tolist() == (pairs[column] <= 0.1).tolist()
    row = pairs.iloc[1]
    steps = mg.plot.pair(result, row["type_b"], row["type_a"])
    assert [line.get_ydata()[0] for line in steps.axes[0].lines[1:]] == [
        row["beta_1"],
        row["beta_2"],
    ]
    for figure in (both, steps, mg.plot.matrix(result, order="cluster"), mg.plot.effects(result)):
        figure.savefig(tmp_path / "plot.png")
    matplotlib.pyplot.close("all")
    with pytest.raises(mg.InputError, match="Expected the result of fit, not a MixingResult"):
        mg.plot.path(result)
    assert result.to_networkx().number_of_edges() == pairs["selected"].sum()
    assert "<img" not in result._repr_html_()


def test_the_report_shows_the_model_and_the_enrichment(result, tmp_path):
    seen, pairs = (
        seen_in_a_browser(result, PROBE, tmp_path),
        result.to_frame().query("type_a != type_b"),
    )
    for view, column in (("model", "p_value"), ("plain", "p_enrichment")):
        assert seen[view][:2] == pairs.loc[pairs[column].idxmin(), ["type_a", "type_b"]].tolist()
    assert {"enrichment", "q enrichment", "β, 13 to 24"} <= set(seen["titles"])
    assert "95% intervals" in seen["note"] and seen["images"] == 0


def test_only_a_gibbs_fit_can_be_ordered_by_guild(result):
    with pytest.raises(mg.InputError, match="Only a fit by the default rule has shared axes"):
        mg.plot.matrix(result, order="guild")
