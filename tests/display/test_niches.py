"""Niches as users meet them: tables to join, an AnnData, the plots and the report."""

import anndata
import matplotlib
import numpy as np
import pandas as pd
import pytest
from cohorts import FACTS, fit, striped_trial
from matplotlib.colors import to_rgba_array
from processes import seen_in_a_browser
from tissues import RANGES, packed_cells, striped_cells

import multigibbs as mg
from multigibbs.cli.main import main
from multigibbs.display.niche_plots import NICHE_COLOURS

matplotlib.use("Agg")
ODD = {"B": "<img src=x>", "NK": "$x_{1$", "T": "=T/reg", "stroma": "share"}
NICHE = "multigibbs_mixing_niche"
PROBE = """
  const cells = (row) => [...row.cells].map((cell) => cell.textContent);
  const map = byId("niche-map"), { width, height } = map;
  const pixels = map.getContext("2d").getImageData(0, 0, width, height).data;
  return {
    niches: [...byId("niches").rows].map(cells), key: byId("niche-key").children.length,
    first: cells(byId("pairs").tBodies[0].rows[0]), images: document.images.length,
    painted: pixels.filter((value, n) => n % 4 === 3 && value).length / (width * height),
  };
"""


@pytest.fixture(scope="module")
def table():
    """A shuffled table with rows that are dropped: of another image, or with no position."""
    cells = striped_cells(side=40).to_frame().replace(ODD).rename(columns={"type": "cell_type"})
    both = pd.concat([cells.assign(image="a"), cells.head(300).assign(image="b")])
    both = both.drop(columns="region").sample(frac=1, random_state=0).reset_index(drop=True)
    both.loc[::50, "x"] = np.nan
    return both.assign(cell_id=[f"c{n:05d}" for n in both.index[::-1]])


def result_of(source):
    return mg.fit_mixing(mg.read_pattern(source, where={"image": "a"}), ranges=RANGES)


@pytest.fixture(scope="module")
def result(table):
    return result_of(table)


def command(*words):
    with pytest.raises(SystemExit) as ending:
        main([str(word) for word in words])
    return ending.value.code


def test_the_commands_table_joins_to_the_users_own_and_follows_the_number_of_niches(
    table, tmp_path
):
    table.to_csv(tmp_path / "cells.csv", index=False)
    out = tmp_path / "out"
    words = ["mixing", tmp_path / "cells.csv", "--where", "image=a", "--out", out, "--quiet"]
    assert command(*words) == 0
    points = pd.read_csv(out / "point_niches.csv")
    assert len(points) == len(table.dropna().query("image == 'a'"))
    for own in (table.iloc[points["row"] - 1], table.set_index("cell_id").loc[points["cell_id"]]):
        np.testing.assert_allclose(own[["x", "y"]], points[["x", "y"]])
    assert set(points["niche"]) == set(pd.read_csv(out / "niches.csv")["niche"])
    assert not points["niche"].str.startswith("=").any()
    assert command(*words, "--niches", 2) == 0 and len(pd.read_csv(out / "niches.csv")) == 2
    (out / "niches.csv").write_text((out / "niches.csv").read_text() + "my remark\n")
    assert command(*words, "--niches", 0) == 0
    assert not (out / "point_niches.csv").exists() and (out / "niches.csv").exists()
    assert command(*words) == 1


def test_a_studys_command_writes_its_niches(tmp_path):
    patterns = striped_trial().patterns
    table = pd.concat(each.to_frame().iloc[:, :3].assign(image=n) for n, each in patterns.items())
    table = table.join(FACTS, on="image").sample(frac=1, random_state=0)
    table.to_csv(tmp_path / "cells.csv", index=False)
    roles = ["--sample", "image", "--unit", "patient", "--group", "arm", "--ranges", 13]
    assert command("study", tmp_path / "cells.csv", *roles, "--out", tmp_path / "out") == 0
    points = pd.read_csv(tmp_path / "out/point_niches.csv")
    own = table.iloc[points["row"] - 1]
    assert own["image"].tolist() == points["sample"].tolist()
    np.testing.assert_allclose(own["x"], points["x"])
    assert "treated" in set(pd.read_csv(tmp_path / "out/niche_differences.csv")["higher_in"])


@pytest.mark.parametrize("named", [True, False])
def test_an_anndatas_cells_get_their_own_niches(table, named, tmp_path):
    obs = table.set_index("cell_id").rename_axis(None) if named else table.iloc[:, :-1]
    cells = anndata.AnnData(obs=obs.rename(index=str))
    result = result_of(cells)
    expected = result.point_niches().astype({"niche": object})
    expected = cells.obs.merge(expected, "left", ["x", "y"])["niche"].to_numpy()
    expected = pd.Series(expected, cells.obs_names).mask(cells.obs["image"] != "a")
    for each in (cells, cells[::-3].copy()):
        result.to_anndata(each)
        assert (
            each.obs[NICHE]
            .astype(object)
            .fillna("")
            .equals(expected[each.obs_names].astype(object).fillna(""))
        )
    with anndata.settings.override(allow_write_nullable_strings=True):
        cells.write_h5ad(tmp_path / "saved.h5ad")
    saved = anndata.read_h5ad(tmp_path / "saved.h5ad")
    assert set(saved.obs[NICHE].dropna()) == set(saved.uns["multigibbs_mixing"]["niches"]["names"])

    cells.obs["cell_type"] = np.roll(cells.obs["cell_type"], 1)  # as another slide's would be
    with pytest.warns(mg.MultigibbsWarning, match="could not be matched"):
        result.to_anndata(cells)
    assert NICHE not in cells.obs and "multigibbs_mixing" in cells.uns


def test_a_tables_numbers_are_not_taken_for_the_names_of_an_anndatas_cells(table):
    own = table.query("image == 'a'").dropna().reset_index(drop=True)
    result = result_of(own.assign(cell_id=own.index + 1))
    cells = anndata.AnnData(obs=own[["cell_type"]].set_axis(["kind"], axis=1).rename(index=str))
    result.to_anndata(cells)
    assert cells.obs[NICHE].tolist() == result.point_niches()["niche"].tolist()


def test_the_plots_show_the_tables_numbers(result, tmp_path):
    points = result.point_niches()
    figure = mg.plot.niches(result)
    figure.savefig(tmp_path / "map.png")
    dots = figure.axes[0].collections[0]
    np.testing.assert_allclose(dots.get_offsets(), points[["x", "y"]])
    colours = to_rgba_array(NICHE_COLOURS)[points["niche"].cat.codes]
    np.testing.assert_allclose(dots.get_facecolors(), colours)
    figure = mg.plot.mixtures(result)
    figure.savefig(tmp_path / "mixtures.png")
    shown = [label.get_text() for label in figure.axes[0].get_xticklabels()].index("tumour")
    drawn = figure.axes[0].images[0].get_array()[:, shown]
    np.testing.assert_allclose(drawn, 100 * result.niches()["tumour"])
    marks = mg.plot.matrix(result, order="name").axes[0].collections[1].get_offsets()
    assert len(marks) == 2 * result.to_frame()["specific"].sum() > 0
    none = mg.fit_mixing(packed_cells(20), ranges=RANGES)
    for plot in (mg.plot.niches, mg.plot.mixtures):
        assert "No niche" in plot(none).axes[0].texts[0].get_text()
    matplotlib.pyplot.close("all")


def test_a_large_rare_pair_leads_a_slight_sure_one_and_is_darker():
    cells = packed_cells(120, [*"abcdghij" * 12, "e", "f"])
    beta = {("a", "b"): 0.2, ("e", "f"): 0.55}
    cells = mg.simulate_mixing(cells, ranges=13, beta=beta, sweeps=30)
    result = mg.fit_mixing(cells, ranges=13, niches=0)
    pairs = result.to_frame().set_index(["type_a", "type_b"])
    assert pairs["q_value"]["a", "b"] < pairs["q_value"]["e", "f"] < 0.1
    listed = [line.split()[:2] for line in repr(result).splitlines() if " attraction " in line]
    assert listed.index(["e", "f"]) < listed.index(["a", "b"])
    opacity = mg.plot.matrix(result, order="name").axes[0].collections[0].get_alpha()
    assert opacity[4, 5] == opacity[5, 4] > opacity[0, 1] + 0.2
    matplotlib.pyplot.close("all")


def test_the_report_leads_with_the_niches_and_the_specific_pairs(result, tmp_path):
    assert repr(result).splitlines()[1].startswith("The points fall into 3 niches")
    seen = seen_in_a_browser(result, PROBE, tmp_path)
    assert [row[0] for row in seen["niches"][1:]] == result.niches().index.tolist()
    assert seen["key"] == 3 and seen["painted"] > 0.1 and seen["images"] == 0
    assert seen["first"][:3] == [ODD["NK"], ODD["B"], "attraction"]


def test_a_studys_report_and_map_show_its_niches(tmp_path):
    result = fit(striped_trial())
    assert mg.plot.niches(result, sample="p03b").axes[0].get_title() == "p03b"
    assert len(mg.plot.differences(result).axes) == 2
    matplotlib.pyplot.close("all")
    with pytest.raises(mg.InputError, match="No fitted pattern is called 'p99'"):
        mg.plot.niches(result, sample="p99")
    seen = seen_in_a_browser(result, PROBE, tmp_path)
    assert seen["niches"][0][-3:] == ["in control", "in treated", "q value"]
    shares = [float(row[-2][:-1]) / 100 for row in seen["niches"][1:]]
    np.testing.assert_allclose(shares, result.niche_differences()["share_treated"], atol=1e-3)
    assert seen["painted"] > 0.05
