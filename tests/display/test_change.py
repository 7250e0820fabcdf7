"""The command for change, its report and its plots."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from stands import two_censuses, two_tables

import multigibbs as mg
from multigibbs.cli.main import main
from multigibbs.display.change_figures import death_map

ODD = ("=1+1", "<b>$x^$</b>", "oak")
WINDOW = ["--window", "0", "200", "0", "200"]


def command(*words):
    with pytest.raises(SystemExit) as stop:
        main(["change", *map(str, words), *WINDOW, "--quiet"])
    return stop.value.code


@pytest.fixture
def files(tmp_path):
    tables = two_tables(trees=4000, species=ODD, effects=[("death", ODD[1], ODD[1], 0.5)])
    for name, table in zip("ab", tables, strict=True):
        table.drop(columns="date").to_csv(tmp_path / f"{name}.csv", index=False)
    return [tmp_path / "a.csv", tmp_path / "b.csv", "--out", tmp_path / "out"]


def test_the_command_asks_for_dates_and_then_writes_its_folder(files, tmp_path, capsys):
    assert command(*files) == 1
    assert "--dates" in capsys.readouterr().err
    for _ in range(2):  # the second resumes
        assert command(*files, "--dates", 2010, 2015, "--negative-control") == 0
    assert "Negative control" in capsys.readouterr().out
    result = mg.open_result(tmp_path / "out")
    effects = pd.read_csv(tmp_path / "out/effects.csv")
    np.testing.assert_allclose(effects["beta"], result.to_frame()["beta"])
    assert "'=1+1" in set(effects["focal"])
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/overall.csv"), result.overall())
    own = result.by_type().query("neighbour == 'own kind'")
    assert own["beta"].tolist() == result.to_frame().query("focal == neighbour")["beta"].tolist()
    page = (tmp_path / "out/report.html").read_text()
    assert ODD[1] not in page
    assert page.index("yearly risk of death") < page.index("<h2>Each type's own kind")

    figure = mg.plot.own_kind(result)
    figure.canvas.draw()
    assert len(figure.axes) == 2
    assert [text.get_text() for text in figure.axes[0].texts] == [r"<b>\$x^\$</b>"]
    plt.close(figure)


def test_a_users_own_effects_file_is_left_alone_by_other_commands(files, tmp_path):
    own = tmp_path / "out/effects.csv"
    own.parent.mkdir()
    own.write_text("species,slope\n")
    for more in ([], ["--overwrite"]):
        with pytest.raises(SystemExit, match="0"):
            main(["mixing", str(files[0]), "--out", str(own.parent), "--niches", "0", *more])
    assert own.read_text() == "species,slope\n"


@pytest.mark.parametrize("model", [{}, {"rate": 0}, {"species": ["ash"]}], ids=str)
def test_every_plot_and_the_report_serve_a_result_with_parts_missing(model, tmp_path):
    result = mg.fit_change(two_censuses(trees=2000, **model))
    for draw in (mg.plot.own_kind, mg.plot.neighbours, mg.plot.deaths, mg.plot.matrix):
        figure = draw(result)
        figure.canvas.draw()
        plt.close(figure)
    result.to_html(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert ("<h2>Where trees died" in page) == ("rate" not in model)
    assert ("<h2>Each type's own kind" in page) == ("species" not in model)


def test_the_map_is_red_where_trees_died():
    first, second = two_tables(rate=0.02)
    second.loc[(second["x"] > 150) & (second["y"] < 50), "status"] = "dead"
    censuses = mg.read_censuses([first, second], window=(0, 200, 0, 200))
    ratio, rate = death_map(mg.fit_change(censuses).dataset)
    assert np.argwhere(ratio == ratio.max()).tolist() == [[0, ratio.shape[1] - 1]]
    assert -np.expm1(-5 * rate) == pytest.approx((second["status"] == "dead").mean(), rel=1e-3)
