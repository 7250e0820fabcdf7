import base64

import matplotlib
import numpy as np
import pytest
from oracles import paired_forest, patchy_forest
from processes import seen_in_a_browser

import multigibbs as mg
from multigibbs.display import report_figures

matplotlib.use("Agg")
ODD = ["$x_{1$", "<img src=x>"]
NAMES = [ODD[0], *(f"t{n:02d}" for n in range(1, 12)), ODD[1], "t13", "t14", "t15"]
PROBE = """
  const pixel = (on, x, y) => [...on.getContext("2d").getImageData(2 * x, 2 * y, 1, 1).data];
  const hoverLast = () => {
    const box = byId("matrix").getBoundingClientRect();
    const at = {clientX: box.right - 30, clientY: box.bottom - 10};
    byId("matrix").dispatchEvent(new MouseEvent("mousemove", at));
    return byId("tip").textContent;
  };
  const seen = {order: byId("order").value, closed: byId("pair").hidden, folded: hoverLast()};
  byId("fold").click();
  seen.unfolded = hoverLast();
  byId("pairs").tBodies[0].rows[0].click();
  const steps = byId("pair-steps"), map = document.querySelector(".axis-map");
  seen.title = byId("pair").hidden ? "" : byId("pair-title").textContent;
  seen.step = [...Array(200).keys()].filter((y) => `${pixel(steps, 100, y)}` === "213,94,0,255");
  seen.map = PLACES.map(([x, y]) => pixel(map, 64 + 408 * x / 300, 8 + 272 * (1 - y / 200)));
  return {...seen, images: document.images.length};
"""


@pytest.fixture(scope="module")
def fit():
    return mg.fit(patchy_forest(names=NAMES)[0], ranges=(3, 8))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot

    matplotlib.pyplot.close("all")


def test_the_plots_show_the_fits_own_numbers(fit):
    axes, ax = fit.axes(), mg.plot.ordination(fit).axes[0]
    for guild, dots in zip((1, 2), ax.collections, strict=False):
        assert sorted(dots.get_offsets()[:, 0]) == sorted(axes["axis_1"][axes["guild"] == guild])
    image = mg.plot.axis_maps(fit).axes[0].images[0]
    np.testing.assert_array_equal(image.get_array(), fit.axis_maps()[0])
    assert (image.origin, list(image.get_extent())) == ("lower", [0, 300, 0, 200])
    with pytest.raises(mg.InputError, match="from 1 to 1"):
        mg.plot.ordination(fit, along=(1, 2))


def test_the_matrix_by_guild_leaves_out_untested_types_and_rings_specific_pairs(fit, tmp_path):
    ax = mg.plot.matrix(fit, order="guild").axes[0]
    shown = [label.get_text().replace("\\", "") for label in ax.get_yticklabels()]
    assert fit.axes()["guild"][shown].fillna(0).tolist() == [1] * 6 + [2] * 6 + [0] * 3
    ringed = {shown[int(x)] for x, _ in ax.collections[-1].get_offsets()}
    assert ringed == {ODD[1], "t13"}
    for figure in (ax.figure, mg.plot.ordination(fit), mg.plot.axis_maps(fit)):
        figure.savefig(tmp_path / "plot.png")  # a name taken for mathematics would fail here


def test_plots_of_a_fit_without_axes_say_so():
    fit = mg.fit(paired_forest(), ranges=4)
    for plot in (mg.plot.ordination, mg.plot.axis_maps):
        assert "Shared axes" in plot(fit).axes[0].texts[0].get_text()
    assert len(mg.plot.matrix(fit, order="guild").axes[0].get_yticks()) == 4


def test_the_report_draws_the_axes_and_a_clicked_pair(fit, tmp_path):
    cells = fit.axis_maps()[0][3:-3, 3:-3].to_series()
    places = [[float(x), float(y)] for y, x in (cells.idxmax(), cells.idxmin())]
    seen = seen_in_a_browser(fit, PROBE.replace("PLACES", str(places)), tmp_path)
    assert (seen["order"], seen["closed"], seen["images"]) == ("guild", True, 0)
    assert seen["folded"].startswith("t14 (200) and t14")
    assert seen["unfolded"].startswith("t15 (3) and t15")
    assert seen["title"] == f"{ODD[1]} and t13: attraction, specific"
    row = fit.to_frame().set_index(["type_a", "type_b"]).loc[ODD[1], "t13"]
    low, high = min(row["low_2"], 0), row["high_1"]
    share = ((row["beta_1"] - low) / (high - low) + 0.1) / 1.2
    assert np.mean(seen["step"]) == pytest.approx(8 + 200 * (1 - share), abs=1.5)
    assert [red > blue + 50 for red, _, blue, _ in seen["map"]] == [True, False]


def test_a_large_patterns_map_is_a_sample_of_its_points():
    pattern = paired_forest()
    figure = report_figures.pattern_figure(pattern, most=200)
    xy = np.frombuffer(base64.b64decode(figure["points"]), "<u2").reshape(200, 2) / 40.95
    for code, drawn in enumerate(np.split(xy, figure["starts"][1:-1])):
        gaps = np.abs(drawn[:, None] - pattern.xy[pattern.codes == code]).max(axis=2)
        assert gaps.min(axis=1).max() < 0.013
