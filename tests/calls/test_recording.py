"""The call at the end of a report, when run, gives the same result."""

import gc
import html
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from oracles import SQUARE, paired_forest, soil
from released.program import table_of_images
from stands import WINDOW, two_tables

import multigibbs as mg
from multigibbs.calls import recording
from multigibbs.calls.literals import literal
from multigibbs.cli.main import main
from multigibbs.cli.typed import typed_as, typed_command

FOREST = "it's a <b>forest.csv"
CORNERS = [(0, 0), (100, 0), (100, 70.1), (60, 100), (0, 100)]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paired_forest().to_frame().to_csv(FOREST, index=False)
    soil().to_csv("soil.csv", index=False)


def shown_in(report):
    (text,) = re.findall(r'<pre id="repeat"[^>]*>(.*?)</pre>', Path(report).read_text(), re.S)
    return html.unescape(text)


def call_of(result):
    result.to_html("report.html")
    return shown_in("report.html")


def repeated(result, **variables):
    exec(call_of(result), variables)
    return variables["result"]


def fit_with_maps():
    forest = mg.read_pattern(Path(FOREST), window=shapely.Polygon(CORNERS), min_count=np.int64(2))
    maps = mg.read_maps("soil.csv", window=forest.window, pca=1)
    ranges = {"inter": (3,), "intra": np.array([2.5, 5])}
    return mg.fit(forest, ranges=ranges, covariates=maps, fdr=0.2, seed=3, store="run.zarr")


def another_rule():
    forest = mg.read_pattern(source=FOREST, window=SQUARE)
    return mg.fit(forest, ranges=3, select="cv-raw", folds=(2, 1)).with_rule("aic0.5")


def envelopes():
    forest = mg.read_pattern(FOREST, window=SQUARE)
    return mg.envelope_test(forest, r=np.linspace(0.1, 4, 7), null="csr", n_sim=19, seed=4)


def mixing():
    table_of_images(2).to_csv("cells.csv", index=False)
    cells = mg.read_pattern("cells.csv", where={"image": "image 1"}, keep=["region"])
    return mg.fit_mixing(cells, covariates=["region", mg.read_maps("soil.csv")], niches=0)


def study():
    table_of_images(12).to_csv("cells.csv", index=False)
    trial = mg.read_study("cells.csv", sample="image", unit="patient", group="arm")
    return mg.fit_study(trial, ranges=4, niches=0, negative_control=1)


def change():
    for name, table in zip(("first.csv", "second.csv"), two_tables(trees=1500), strict=True):
        table.to_csv(name, index=False)
    both = mg.read_censuses(["first.csv", "second.csv"], window=WINDOW, dbh_unit="mm", min_dbh=15)
    return mg.fit_change(both, scale=2)


@pytest.mark.parametrize("run", [fit_with_maps, another_rule, envelopes, mixing, study, change])
def test_the_reports_call_gives_the_same_result(run):
    result = run()
    xr.testing.assert_identical(repeated(result).dataset, result.dataset)


def test_the_call_has_only_what_decides_the_answer_and_is_kept_in_the_store():
    forest = mg.read_pattern(FOREST, window=SQUARE, min_count=1)
    mg.fit(forest, ranges=3, fdr=0.10, store="run.zarr", progress=False)
    assert call_of(mg.open_result("run.zarr")).splitlines() == [
        "import multigibbs as mg",
        "",
        f"pattern = mg.read_pattern({FOREST!r}, window={SQUARE})",
        "result = mg.fit(pattern, ranges=3)",
    ]
    assert "<b>" not in Path("report.html").read_text()


def test_a_value_from_memory_is_asked_for_and_not_used_up():
    table = pd.read_csv(FOREST)
    pairs = (pair for pair in [tuple(table["type"].unique()[:2])])
    result = mg.fit(mg.read_pattern(table, window=SQUARE), ranges=3, pairs=pairs)
    assert result.to_frame()["selected"].sum() == 1
    assert "# Set source_of_read_pattern to the DataFrame" in call_of(result)
    supplied = {"source_of_read_pattern": table, "pairs_of_fit": [table["type"].unique()[:2]]}
    pd.testing.assert_frame_equal(repeated(result, **supplied).to_frame(), result.to_frame())


def test_what_was_edited_after_reading_is_not_said_to_come_from_its_file():
    forest = mg.read_pattern(FOREST, window=SQUARE)
    maps = mg.read_maps("soil.csv", window=SQUARE)
    maps["ph"] = maps["ph"] ** 2
    assert "soil.csv" not in call_of(mg.fit(forest, ranges=3, covariates=maps))
    forest.columns["side"] = forest.x > 50
    assert "read_pattern" not in call_of(mg.fit_mixing(forest, covariates=["side"], niches=0))

    table_of_images(12).to_csv("cells.csv", index=False)
    trial = mg.read_study("cells.csv", sample="image", unit="patient", group="arm")
    trial.facts["arm"] = trial.facts["arm"].to_numpy()[::-1]
    assert "read_study" not in call_of(mg.fit_study(trial, ranges=4, niches=0))


def test_a_reading_is_forgotten_with_its_object():
    forest = mg.read_pattern(FOREST, window=SQUARE)
    key = id(forest)
    assert key in recording._readings
    del forest
    gc.collect()
    assert key not in recording._readings


def test_an_analysis_digests_its_maps_once(monkeypatch):
    forest = mg.read_pattern(FOREST, window=SQUARE)
    maps = mg.read_maps("soil.csv", window=SQUARE)
    digested = []
    content = recording._content
    monkeypatch.setattr(recording, "_content", lambda each: digested.append(each) or content(each))
    assert "soil.csv" in call_of(mg.fit(forest, ranges=3, covariates=maps))
    assert sum(isinstance(each, xr.Dataset) for each in digested) == 1


SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(SCALARS, inner),
    max_leaves=8,
)


@given(VALUES)
def test_a_literal_makes_its_value(value):
    assert eval(literal(value, call_that_read=None)) == value


def test_a_commands_report_ends_with_the_command():
    words = ["fit", FOREST, "--window", *map(str, SQUARE), "--ranges", "3", "6", "--out", "a b"]
    with pytest.raises(SystemExit, match="0"):
        main(words)
    assert shlex.split(shown_in("a b/report.html")) == ["multigibbs", *words]
    reopened = mg.open_result("a b")
    pd.testing.assert_frame_equal(repeated(reopened).to_frame(), reopened.to_frame())


def test_a_command_is_kept_without_its_password():
    with typed_as(["fit", "a@b.csv", "--store=sftp://me:s3cr@t@host/run.zarr", "caf\udce9"]):
        assert typed_command().encode() == (
            rb"multigibbs fit a@b.csv --store=sftp://host/run.zarr 'caf\udce9'"
        )


def test_a_result_of_an_earlier_release_claims_no_call_and_no_version():
    result = envelopes()
    del result.dataset.attrs["call"], result.dataset.attrs["version"]
    result.to_html("report.html")
    page = Path("report.html").read_text()
    assert "did not record its call" in page
    assert f"multigibbs {mg.__version__}" not in page
