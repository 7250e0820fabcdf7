import shlex

import numpy as np
import pandas as pd
import pytest
from layouts import stand
from oracles import paired_forest, patchy_forest, soil

import multigibbs as mg
from multigibbs.cli.main import main

WINDOW = "--window 0 100 0 100"


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paired_forest().to_frame().to_csv("forest.csv", index=False)

    def run(line, *more, status=0):
        with pytest.raises(SystemExit) as end:
            main([*line.split(), *map(str, more)])
        printed = "".join(capsys.readouterr())
        assert end.value.code == status, printed
        return printed

    return run


def test_the_demo_finds_what_it_planted(cli):
    printed = cli("demo")
    assert "missed" not in printed
    assert printed.count("attraction  ") == printed.count("repulsion  ") == 2


def test_fit_writes_what_python_returns_and_never_overwrites_unasked(cli, tmp_path):
    soil().to_csv("soil.csv", index=False)
    command = (
        f"fit forest.csv {WINDOW} --ranges 3 6 --intra-ranges 2,4 --covariates soil.csv --out out"
    )
    assert "Design" in cli(command, "--negative-control")
    expected = mg.fit(paired_forest(), ranges={"inter": (3, 6), "intra": (2, 4)}, covariates=soil())
    pd.testing.assert_frame_equal(pd.read_csv("out/interactions.csv"), expected.to_frame())
    assert "Negative control" in (tmp_path / "out/report.html").read_text()
    assert "differs in seed" in cli(command, "--seed", 1, status=1)
    cli(command)
    (tmp_path / "out/interactions.csv").write_text("my notes")
    assert "--overwrite" in cli(command, status=1)
    assert "--overwrite" in cli(command, "--store", "elsewhere.zarr", status=1)
    assert (tmp_path / "out/interactions.csv").read_text() == "my notes"
    cli(command, "--seed", 1, "--overwrite")
    assert mg.open_result("out").settings["seed"] == 1


def test_fit_needs_no_ranges(cli):
    command = f"fit forest.csv {WINDOW} --out out --quiet"
    assert "Give both" in cli(command, "--intra-ranges", 2, status=1)
    assert "not both" in cli(command, "--ranges", 2, "--rmax", 8, status=1)
    assert "times as likely" in cli(command, "--rmax", 8)
    expected = mg.fit(paired_forest(), rmax=8).to_frame()
    pd.testing.assert_frame_equal(pd.read_csv("out/interactions.csv"), expected)


def test_fit_writes_axes_and_tests_any_number_of_trait_tables(cli, tmp_path):
    forest, tastes = patchy_forest()
    forest.to_frame().to_csv("patchy.csv", index=False)
    command = "fit patchy.csv --window 0 300 0 200 --ranges 3 8 --no-refit --quiet --out out"
    assert "No column of forest.csv" in cli(command, "--traits", "forest.csv", status=1)
    assert "default rule" in cli(command, "--traits", "x", "--select", "cv-raw", status=1)
    assert not (tmp_path / "out").exists()
    for trait in ("wood", "<b>=height"):
        pd.DataFrame({"sp": forest.type_names, trait: tastes}).to_csv("traits.csv", index=False)
        assert f"Axis 1 goes with {trait}" in cli(command, "--traits", "traits.csv")
    fit = mg.open_result("out")
    page = (tmp_path / "out/report.html").read_text()
    assert "goes with &lt;b&gt;=height" in page and "Each trait was tested" in page
    assert pd.read_csv("out/axis_traits.csv")["p_value"].equals(fit.traits("traits.csv")["p_value"])
    written = pd.read_csv("out/axes.csv", index_col="type", dtype={"guild": "Int64"})
    pd.testing.assert_frame_equal(written, fit.axes())

    (tmp_path / "out/axis_traits.csv").write_text("my own")
    assert "--overwrite" in cli(command, "--traits", "traits.csv", status=1)
    cli(f"fit forest.csv {WINDOW} --ranges 3 --out out --overwrite")
    assert not (tmp_path / "out/axes.csv").exists()
    assert (tmp_path / "out/axis_traits.csv").read_text() == "my own"


def test_a_folder_whose_table_has_only_the_released_columns_resumes(cli):
    command = f"fit forest.csv {WINDOW} --ranges 3 --out out"
    cli(command)
    table = pd.read_csv("out/interactions.csv", dtype=str)
    table.loc[:, :"status"].to_csv("out/interactions.csv", index=False)
    cli(command)
    assert pd.read_csv("out/interactions.csv", dtype=str).equals(table)


def test_inspect_shows_the_maps_that_a_fit_would_use(cli):
    cells = soil().assign(land=lambda cells: cells.x.map(lambda x: "wet" if x < 30 else "dry"))
    cells.assign(ph=cells.ph.mask(cells.y > 90)).to_csv("soil.csv", index=False)
    command, in_the_gap = f"inspect forest.csv {WINDOW}", (paired_forest().y >= 90).sum()
    printed = cli(command, "--covariates", "soil.csv")
    assert "10 by 10 cells of 10 by 10, over 0 to 100 by 0 to 100" in printed
    assert "10 cell(s) missing\nland: dry (70 cells), wet (30 cells)" in printed
    assert f"covariates: ph, land=wet\n{in_the_gap} of 560 points lie in gaps" in printed
    filled = cli(command, "--covariates", "soil.csv", "--fill-gaps", "--map", "ph")
    assert "covariates: ph\n0 of 560 points lie in gaps" in filled
    assert "Maps" not in cli(command)
    assert "--covariates" in cli(command, "--pca", 2, status=1)


def test_inspect_shows_what_it_passed_over_and_draws_the_points(cli, tmp_path):
    table = stand().assign(status="A", lx=1.5, ly=2.5, Genus="Abies", colour="green")
    table.loc[[5, 9], "status"], table.loc[7, "x"] = "D", 500
    table.to_csv("trees.csv", index=False)
    printed = cli(f"inspect trees.csv {WINDOW} --plot maps/trees.png")
    assert "lx (coordinate?), ly (coordinate?), Genus (type?)\n" in printed
    assert "2: not alive. The first is on line 7.\n" in printed
    assert "1: outside the window. The first is on line 9.\n" in printed
    assert (tmp_path / "maps/trees.png").read_bytes().startswith(b"\x89PNG")
    assert ".png" in cli("inspect trees.csv --plot trees.csv", status=1)


def test_a_question_ends_with_a_command_that_works_when_pasted(cli):
    parts = [stand(n).assign(**{"Plot name": name}) for n, name in enumerate(["Jo's $HOME", "b"])]
    pd.concat(parts).rename(columns={"x": "-ax", "y": "-ay"}).to_csv("my trees.csv", index=False)
    pd.DataFrame(np.add.outer(np.arange(10), np.arange(10)) / 3).to_csv("m.csv", index=False)
    words = ["inspect", "my trees.csv", *WINDOW.split(), "--covariates", "m.csv"]
    for flag in ("--x", "--where", "--map-rows"):
        program, *words = shlex.split(cli("", *words, status=1).splitlines()[-1])
        assert (program, flag in words) == ("multigibbs", True)
    assert "Kept 240 points" in cli("", *words)


def test_an_error_advises_only_flags_that_reach_the_file_at_fault(cli):
    soil().set_axis(["u", "v", "ph"], axis=1).to_csv("odd.csv", index=False)
    assert "--" not in cli("inspect forest.csv --window odd.csv", status=1)
    assert (
        "(--map-x, --map-y)"
        in cli("inspect forest.csv --covariates odd.csv", status=1).split("Error")[1]
    )
    assert "ph: " in cli("inspect forest.csv --covariates odd.csv --map-x u --map-y v")
    with pd.ExcelWriter("two.xlsx") as book:
        for sheet in ("a", "b"):
            soil().to_excel(book, sheet_name=sheet, index=False)
    assert "(--map-table a)" in cli("inspect forest.csv --covariates two.xlsx", status=1)
    for flag in ("--window", "--min-dbh"):
        assert "--" not in cli(f"inspect forest.csv {flag} two.xlsx", status=1)


def test_the_demo_keeps_its_store_where_it_is_told(cli):
    cli("demo --store elsewhere.zarr --quiet")
    assert mg.open_result("elsewhere.zarr").pattern.type_names[0] == "ash"


def test_envelope_on_worker_processes(cli):
    flags = "--rmax 6 --steps 6 --intervals 3 6 --bandwidth 25 --n-sim 19 --pair a:b --workers 2"
    cli(f"envelope forest.csv {WINDOW} {flags} --out out")
    found = pd.read_csv("out/envelope_tests.csv")
    assert found[["fixed", "simulated", "p_rank", "r_max"]].to_numpy().tolist() == [
        ["a", "b", 0.05, 3],
        ["a", "b", 0.05, 6],
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("forest.csv --ranges 6 3", "from short to long"),
        ("forest.csv --ranges 50", "leaves no rows"),
        ("forest.csv --ranges 9 --select cv-raw --folds 6 6", "too small for a border"),
        ("empty.csv --ranges 3", "is empty"),
        ("absent.csv --ranges 3", "does not exist"),
        ("forest.csv --ranges 3 --covariates far.csv", "misses the window"),
        ("forest.csv --ranges 3 --select lasso", "Choose from: fdr"),
        ("forest.csv --ranges 3 --saturation 0", "at least 1"),
        ("forest.csv --ranges 3 --fdr 5", "below 1"),
        ("forest.csv --ranges 3 --pca 2", "--covariates"),
        ("forest.csv --ranges 3 --penalty group-mcp", "cv-deviance"),
        ("forest.csv --ranges 3 --workers 1 --scheduler tcp://127.0.0.1:1", "not both"),
    ],
)
def test_bad_input_names_the_cause_and_writes_nothing(cli, tmp_path, flags, message):
    (tmp_path / "empty.csv").touch()
    soil().assign(x=soil().x + 999).to_csv("far.csv", index=False)
    assert message in cli(f"fit {flags} {WINDOW} --out out", status=1)
    assert not (tmp_path / "out").exists()


def test_scbi_as_published(cli, shared):
    folder = shared / "data/scbi"
    maps = (
        "--covariates",
        folder / "CRC_soil nutrients.csv",
        "--covariates",
        folder / "scbi_elev.csv",
    )
    printed = cli(
        "fit --window 0 400 0 640 --ranges 5 10 --pca 4 --out out",
        folder / "scbi.stem3.rdata",
        *maps,
    )
    assert "38,147 points of 63 types" in printed
    assert mg.open_result("out").dataset.attrs["converged"]


def test_big_woods_in_its_polygon(cli, shared):
    x = [-100, -100, -300, -300, -200, -200, 300, 300, 400, 400, 500, 500]
    pd.DataFrame({"x": x, "y": [0, 100, 100, 200, 200, 400, 400, 200, 200, 100, 100, 0]}).to_csv(
        "w.csv"
    )
    census = shared / "data/bigwoods/census_2014_bw.rda"
    assert "31 outside the window" in cli("fit --window w.csv --ranges 5 10 --out fit", census)
    cli("envelope --window w.csv --rmax 10 --bandwidth 30 --n-sim 19 --out tests", census)
    fit, tests = mg.open_result("fit"), mg.open_result("tests")
    assert fit.dataset.attrs["converged"]
    assert len(fit.pattern) + sum(fit.pattern.dropped.values()) == 48_371
    assert len(tests.to_frame()) == len(fit.pattern.type_names) ** 2


def test_bci_as_published(cli, shared):
    folder = shared / "data/bci"
    printed = cli("inspect --window 0 1000 0 500", folder / "bci12t6mini.rda")
    assert "Kept 596 points" in printed
    assert "Dropped 404: not alive" in printed
    maps = (
        "--covariates",
        folder / "bci.block20.data-original.xls",
        "--covariates",
        folder / "bci_habitat.rda",
    )
    cli(
        "fit --window 0 1000 0 500 --ranges 20 --min-count 10 --out out",
        folder / "bci12t6mini.rda",
        *maps,
    )
    assert {"pH", "habitat=swamp"} <= set(mg.open_result("out").dataset["term"].values)
