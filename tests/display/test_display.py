import csv

import matplotlib
import numpy as np
import pytest
from oracles import SQUARE, Regression, paired_forest, soil
from processes import seen_in_a_browser

import multigibbs as mg
from multigibbs.display.ordering import alike_together
from multigibbs.display.verdicts import POSITIVE
from multigibbs.gibbs.fitted import fitted_model, log_intensity

matplotlib.use("Agg")
NAMES = ["$x_{1$ Ñ", "</script><img src=x onerror=document.title='run'>", "=1+1", "_a/../b"]
# Acts as a reader would.
PROBE = """
  const box = byId("matrix").getBoundingClientRect();
  const rows = () => [...byId("pairs").tBodies[0].rows];
  const at = {clientX: box.right - 10, clientY: box.bottom - 10};
  const seen = {all: rows().length, first: [...rows()[0].cells].map(c => c.textContent)};
  byId("matrix").dispatchEvent(new MouseEvent("mousemove", at));
  seen.tip = byId("tip").hidden ? "" : byId("tip").textContent;
  byId("search").value = "=1+1";
  byId("search").dispatchEvent(new Event("input"));
  Object.assign(seen, {matching: rows().length, images: document.images.length,
    title: document.title, fetched: performance.getEntriesByType("resource").length});
  return seen;
"""


@pytest.fixture(scope="module")
def pattern():
    forest = paired_forest()
    return mg.Pattern(forest.x, forest.y, np.array(NAMES)[forest.codes], window=SQUARE)


@pytest.fixture(scope="module")
def fit(pattern):
    maps = soil().rename(columns={"ph": "$p^{H"})
    return mg.fit(
        pattern, ranges=(3, 6), covariates=maps, select="cv-deviance", folds=(2, 2), refit=True
    )


@pytest.fixture(scope="module")
def tests(pattern):
    return mg.envelope_test(pattern, r=np.arange(1, 9), null="csr", n_sim=99)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot

    matplotlib.pyplot.close("all")


def test_every_plot_draws_odd_names_as_text(pattern, fit, tests, tmp_path):
    figures = [
        mg.plot.pattern(pattern),
        mg.plot.matrix(fit, order="cluster"),
        mg.plot.matrix(tests, types=NAMES[:2]),
        mg.plot.compare(fit, tests),
        mg.plot.pair(fit, NAMES[1], NAMES[0]),
        mg.plot.effects(fit),
        mg.plot.intensity(fit, NAMES[0]),
        mg.plot.envelope(tests, *NAMES[:2]),
    ]
    for figure in figures:
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            figure.savefig(tmp_path / "plot.svg")
        assert NAMES[0] in (tmp_path / "plot.svg").read_text()


def test_plots_show_the_results_own_numbers(fit):
    row = fit.to_frame().iloc[1]
    steps = mg.plot.pair(fit, *NAMES[:2]).axes[0].lines[1:]
    assert [(*line.get_xdata(), line.get_ydata()[0]) for line in steps] == [
        (0, 3, row.beta_1),
        (3, 6, row.beta_2),
    ]
    assert mg.plot.matrix(fit, order="name").axes[0].collections[0].get_array()[2, 2] == POSITIVE
    marked = [dots.get_offsets()[0, 0] for dots in mg.plot.path(fit).axes[1].collections]
    np.testing.assert_allclose(marked, 1e-3 ** (fit.dataset["chosen_step"] / 99))


def test_the_intensity_map_is_the_regressions_linear_predictor(fit):
    plain = Regression(fit)
    rows = (plain.code == 1) & ~plain.y
    expected = plain.eta(fit.dataset["beta"].values, fit.dataset["effect"].values) - plain.offset
    np.testing.assert_allclose(
        log_intensity(fitted_model(fit.dataset), fit.pattern, 1, plain.xy[rows], True),
        expected[rows],
        rtol=1e-6,
    )


def test_a_plot_names_the_kind_of_result_that_it_needs(fit, tests):
    with pytest.raises(mg.InputError, match="result of fit or fit_mixing or fit_study, not"):
        mg.plot.pair(tests, *NAMES[:2])
    with pytest.raises(mg.InputError, match="result of envelope_test, not"):
        mg.plot.envelope(fit, *NAMES[:2])
    with pytest.raises(mg.InputError, match="fit_study or fit_change, not a Dataset"):
        mg.plot.matrix(fit.dataset)


def test_clustering_puts_partners_together():
    matrix = POSITIVE * (np.arange(8) % 2 == np.arange(8)[:, None] % 2)
    assert np.abs(np.diff(alike_together(matrix) % 2)).sum() == 1


def test_no_csv_cell_is_a_formula(fit, tests, tmp_path):
    for result in (fit, tests):
        result.to_csv(tmp_path / "pairs.csv")
        with (tmp_path / "pairs.csv").open(encoding="utf-8") as file:
            names = {row[0] for row in list(csv.reader(file))[1:]}
        assert names == {NAMES[0], NAMES[1], "'=1+1", NAMES[3]}


def test_odd_names_survive_the_store_and_the_report(shared, tmp_path):
    pattern = mg.read_pattern(shared / "inputs/odd_names.csv", window=SQUARE)
    mg.fit(pattern, ranges=5.05, penalty_fraction=0, store=tmp_path / "run.zarr").to_html(
        tmp_path / "r.html"
    )
    assert mg.open_result(tmp_path).pattern.type_names == ("$x_{1$ Ñ", "<b>CD8+</b>, a/b", "=1+1")
    assert "<b>" not in (tmp_path / "r.html").read_text() + mg.open_result(tmp_path)._repr_html_()


def test_summaries_and_graphs(fit):
    frame, graph = fit.to_frame(), fit.to_networkx()
    between = (frame["selected"] & (frame["type_a"] != frame["type_b"])).sum()
    assert f"{between} of 6 pairs of different types interact" in repr(fit)
    assert "<img" not in fit._repr_html_()
    assert graph.number_of_edges() == frame["selected"].sum()
    assert graph.edges[NAMES[:2]]["beta_1"] == frame.loc[1, "beta_1"]
    assert graph.nodes[NAMES[1]]["count"] == 110


@pytest.mark.parametrize(("kind", "pairs", "matching"), [("fit", 10, 4), ("tests", 16, 7)])
def test_the_report_in_a_browser(request, tmp_path, kind, pairs, matching):
    seen = seen_in_a_browser(request.getfixturevalue(kind), PROBE, tmp_path)
    assert (seen["all"], seen["matching"], seen["images"], seen["fetched"]) == (
        pairs,
        matching,
        0,
        0,
    )
    assert seen["tip"].startswith(f"{NAMES[1]} (110) and {NAMES[1]} (110)")
    assert seen["first"][:2] == NAMES[:2]
    assert "560 points" in seen["title"]


def test_a_choice_at_the_end_of_the_path_is_pointed_out(fit):
    data, last = fit.dataset, fit.dataset.sizes["path_step"] - 1
    assert data["chosen_step"].sel(rule="cv-deviance") < last
    assert "smallest penalty" not in repr(fit)
    moved = data.assign(chosen_step=data["chosen_step"] * 0 + last)
    assert "smallest penalty" in repr(mg.FitResult(moved, fit._store))


def test_repulsion_made_by_a_narrow_bandwidth_is_pointed_out():
    unrelated = mg.simulate_poisson(window=SQUARE, counts={"a": 80, "b": 80}, seed=1)
    common = {"r": np.arange(1, 9), "n_sim": 99}
    narrow = mg.envelope_test(unrelated, bandwidth=4, **common)
    assert "In 2 of them the neighbours are fewer" in repr(narrow)
    assert "neighbours are fewer" not in repr(mg.envelope_test(unrelated, null="csr", **common))
