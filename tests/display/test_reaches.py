"""Heights and reaches in words, plots and the report."""

import base64
import gzip
import json
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from oracles import paired_forest, random_pattern
from processes import seen_in_a_browser

import multigibbs as mg
from multigibbs.display.reaches import sentences

NAME = "$a$ <b>"


@pytest.fixture(scope="module")
def fit():
    forest = paired_forest()
    types = np.where(forest.types == "a", NAME, forest.types)
    return mg.fit(mg.Pattern(forest.x, forest.y, types, window=forest.window), fdr=0.01)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def sentence(near, far, reach, margin=0.01, names="ab", unit="metres", ring_margin=0.01):
    """Describe a curve that is ``near`` up to 2, ``far`` from there to 4, and 0 out to 8."""
    distance = np.array([0, 2, 2, 4, 4, 8.0])
    curve = xr.DataArray([np.repeat([near, far, 0.0], 2)], dims=("curved", "distance"))
    by_pair = dict(zip(("reach", "reach_low", "reach_high"), reach, strict=True))
    by_pair |= {"type_a": names[0], "type_b": names[1], "height": max(near, far, key=abs)}
    data = xr.Dataset(
        {name: ("pair", [value]) for name, value in by_pair.items()},
        {"curved": [0], "distance": distance},
        {"source": json.dumps({"length unit": unit})},
    )
    data["range"] = (("pair", "step"), [[2.0, 4, 8]])
    rings = xr.DataArray([[near, far, 0.0]], dims=("pair", "step"))
    data = data.assign(beta_low=rings - ring_margin, beta_high=rings + ring_margin)
    return sentences(data.assign(curve=curve, curve_low=curve - margin, curve_high=curve + margin))[
        0
    ]


def test_a_sentence_gives_the_pair_the_factor_and_the_distance():
    assert sentence(np.log(4) / 2, 0, (2.14, 1.52, 3.1)) == (
        "a and b attract: at distances up to 2 metres from one, the other is 4 times as likely. "
        "The effect has lost half of its strength (beta) at a distance of 2.1 metres (95% "
        "interval: 1.5 to 3.1)."
    )
    assert sentence(np.log(0.2) / 2, np.log(1.3) / 2, (2, 0, 2.5), names="aa", unit="") == (
        "a both attracts and repels its own kind: at distances up to 2 from one, another is 80% "
        "less likely, but at distances of 2 to 4 it is 30% more likely. The stronger effect has "
        "lost half of its strength (beta) within a distance of 2.5, and perhaps much sooner."
    )


@pytest.mark.parametrize(("side", "words"), [(1, "a and b attract:"), (-1, "a and b repel:")])
def test_a_second_side_that_no_ring_shows_is_not_claimed(side, words):
    curve = (0.7 * side, -0.15 * side, (2, 1, 3))
    assert "both attract and repel" in sentence(*curve, ring_margin=0.1)
    assert words in sentence(*curve, ring_margin=0.2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((-1, 0.02, (2, 1, 3)), "a and b repel:"),
        ((-9, 0, (2, 1, 3)), "99% less likely"),
        ((1, 1, (5, 3, np.inf)), "at least 3 metres, and perhaps beyond"),
        ((1, 1, (12, 9, np.inf)), "reaches beyond the last ring, at 8 metres"),
        ((1, 0, (2, 0, np.inf)), "cannot be given a reach"),
        ((1, 0, (2, 1, 3), 2), "not clear of 0"),
    ],
)
def test_a_sentence_claims_no_more_than_was_seen(arguments, words):
    assert words in sentence(*arguments)


def test_the_plots_draw_the_table_s_numbers(fit):
    row = fit.to_frame().query("selected and type_a != type_b").iloc[0]
    figure = mg.plot.reaches(fit)
    figure.canvas.draw()
    dots = np.vstack([each.get_offsets() for each in figure.axes[0].collections])
    assert [row["reach"], row["height"]] in dots.tolist()
    lines = mg.plot.pair(fit, NAME, "b").axes[0].lines
    (curve,) = (line for line in lines if line.get_label() == "curve")
    halved = np.interp(row["reach"], *curve.get_data())
    assert halved == pytest.approx(row["height"] / 2, rel=0.1)


def test_the_report_has_the_curves_and_keeps_names_as_text(fit, tmp_path):
    fit.to_html(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert NAME not in page
    assert "$a$ &lt;b&gt; and b attract: at distances" in page
    packed = re.search(r'id="payload"[^>]*>([^<]*)', page)[1]
    content = json.loads(gzip.decompress(base64.b64decode(packed)), parse_constant=pytest.fail)
    view = content["views"][0]
    assert [title for title, _ in view["columns"]][:3] == ["sign", "height", "reach"]
    assert view["steps"]["0"]["words"] in repr(fit)
    assert len(content["reaches"]["pairs"]) == fit.to_frame()["selected"].sum()


def test_a_click_on_a_dot_opens_that_pair_s_curve(fit, tmp_path):
    probe = """
        const target = byId("reaches"), opened = {};
        for (let x = 0; x < target.clientWidth; x += 8) {
          for (let y = 0; y < target.clientHeight; y += 8) {
            const { left, top } = target.getBoundingClientRect();
            target.onclick({ target, clientX: left + x, clientY: top + y });
            const title = byId("pair-title").textContent;
            if (title) opened[title] = byId("pair-note").textContent;
          }
        }
        return opened;
    """
    opened = seen_in_a_browser(fit, probe, tmp_path)
    assert len(opened) == fit.to_frame()["selected"].sum()
    assert opened[f"{NAME} and b: attraction"].startswith(f"{NAME} and b attract: at distances")


def test_a_fit_with_no_pair_or_no_ladder_says_so(tmp_path):
    empty = mg.fit(random_pattern(3, [40, 40]), store=tmp_path / "store")
    assert mg.plot.reaches(mg.open_result(tmp_path / "store")).axes[0].get_title().startswith("No")
    empty.to_html(tmp_path / "report.html")
    assert "How strong" not in (tmp_path / "report.html").read_text()
    with pytest.raises(mg.InputError, match="no ranges"):
        mg.plot.reaches(mg.fit(paired_forest(), ranges=3))
