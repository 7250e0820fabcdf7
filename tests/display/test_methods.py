"""The methods paragraph says what the run did, and nothing that it did not."""

import html
import re

import pytest
from cohorts import cell_table, striped_trial
from cohorts import fit as fit_study
from released import program
from stands import read, two_tables

import multigibbs as mg

RATE = "at a false discovery rate of 0.1"
NO_RATE = "does not control the false discovery rate"
# By step of the released program: what its paragraph must say, and what it must not.
EXPECTED = {
    "fdr": (
        ["240 points of 3 types", "area 10,000", "edges at 3 and 6", "within 6 of the window"],
        ["axes", "smooth curve", NO_RATE],
    ),
    "axes": (["and found 1.", "called specific", "No covariates", RATE], ["negative control"]),
    "cv-raw": (["raw residuals", "2 by 1 quadrats", "PC1 and PC2", NO_RATE], [RATE, "intervals"]),
    "cv-deviance, refitted": (["the deviance", "unpenalised fit", "1 negative control"], [RATE]),
    "with_rule": (["AIC", NO_RATE], ["raw residuals", "intervals"]),
    "spike-slab": (["Beta(1, 1)", "variational", NO_RATE], [RATE]),
    "spike-slab-mcmc": (["Markov chain", NO_RATE], ["variational"]),
    "penalty_fraction": (["group-lasso penalty, at 0.3 of"], [RATE]),
    "pairs": (["not chosen by a test", "unpenalised fit"], [RATE, NO_RATE]),
    "null local": (["square of side 20", "199 simulations", "2 to 6", "stopped"], ["lattice"]),
    "null inhomogeneous": (["kernel of radius 30", "L function"], ["stopped"]),
    "null csr": (["uniformly", "For 9 ordered pairs"], ["30"]),
    "null toroidal": (["torus", "For 6 ordered pairs"], ["30"]),
    "null labelling": (["shuffled"], ["stayed in place"]),
    "null fitted": (["3 sweeps"], ["stayed in place"]),
    "pcf": (["pair correlation", "2 to 4 and 2 to 6"], ["L function"]),
    "mixing": (["positions as given", "effects of region=", "None was found"], ["window"]),
    "mixing study": (
        [
            "12 patterns",
            "across 6 units (defined by patient)",
            "arm (control, treated)",
        ],
        ["pooled", "window"],
    ),
    "gibbs study": (["pooled", "within 6 of the window"], ["Niches", "Differences", "units"]),
}


def paragraph_of(result, folder):
    result.to_html(folder / "report.html")
    page = (folder / "report.html").read_text()
    (text,) = re.findall(r'<p id="methods-text"[^>]*>(.*?)</p>', page)
    assert f"multigibbs {mg.__version__}." in text
    assert not re.search(r"[{}<]|\bnan\b|\binf\b|None\b(?! was)", text)
    return html.unescape(text)


def assert_says(text, said, unsaid):
    assert [words for words in said if words not in text] == [], text
    assert [words for words in unsaid if words in text] == [], text


@pytest.mark.parametrize("step", EXPECTED)
def test_every_rule_null_and_model_is_described(step, tmp_path):
    assert_says(paragraph_of(program.result(step), tmp_path), *EXPECTED[step])


def test_a_ladder_dropped_rows_untested_pairs_and_a_declared_unit(tmp_path):
    table = program.forest().to_frame().rename(columns={"x": "x_ft", "y": "y_ft"})
    table.loc[:1, "x_ft"] = 500
    table.loc[2:4, "type"] = "rare"
    forest = mg.read_pattern(table, window=program.WINDOW)
    text = paragraph_of(mg.fit(forest, saturation="strauss", fdr=0.05, seed=7), tmp_path)
    said = ["2 outside the window", "Distances are in feet", "Strauss", "4 of the 10 pairs"]
    said += ["weak normal prior", "smooth curve", "rate of 0.05", "seed was 7"]
    assert_says(text, said, ["unpenalised", "capped"])


def test_rings_that_differ_by_pair_and_another_penalty(tmp_path):
    model = {"ranges": {"inter": (3, 6), "intra": 2}, "saturation": 2, "border": 0}
    penalty = {"penalty": "group-mcp", "penalty_fraction": 0.5}
    text = paragraph_of(mg.fit(program.forest(), **model, **penalty), tmp_path)
    said = ["differed by pair, out to at most 6", "capped at 2.", "No correction", "group-mcp"]
    assert_says(text, [*said, "parameter was 30"], ["served only as neighbours"])


def test_a_study_with_niches_and_an_adjusted_slope(tmp_path):
    trial = striped_trial(age=[40 + n // 2 * 7 % 30 for n in range(24)])
    text = paragraph_of(fit_study(trial, along="age", adjust=["arm"], niches=3), tmp_path)
    said = ["Changes with age", "adjusted for arm", "We asked for 3", "niche's share"]
    assert_says(text, said, ["Differences by", "held-out"])


@pytest.mark.parametrize(("dbh", "has_growth"), [(None, True), ("", False)])
def test_growth_and_diameters_are_described_only_where_there_are_any(dbh, has_growth, tmp_path):
    censuses = read(*two_tables(trees=1500), dbh=dbh)
    text = paragraph_of(mg.fit_change(censuses, scale=2), tmp_path)
    assert_says(text, ["distance / 2)", "within 12", "log-log"], ["negative control"])
    assert ("growth" in text) == ("diameter" in text) == has_growth


def test_a_study_counts_the_units_and_pairs_that_took_part(tmp_path):
    table = cell_table().rename(columns={"x": "x_px", "y": "y_px"})
    lacking = table["patient"].isin(["p00", "p01"]) & (table["type"] == "NK")
    lacking |= (table["arm"] == "treated") & (table["type"] == "stroma")
    trial = mg.read_study(table[~lacking], sample="image", unit="patient", group="arm")
    result = fit_study(trial, niches=0)
    untested = result.differences()["p_value"].isna().sum()
    assert untested > result.to_frame()["p_value"].isna().sum()
    said = ["across 12 units", "which were 4 to 12.", "which were 10 to 12.", "in pixels"]
    said.append(f"a test of {untested} of the {len(result.to_frame())} pairs")
    assert_says(paragraph_of(result, tmp_path), said, ["Each pair was tested across"])


def test_a_change_counts_the_fates_and_the_types_that_could_be_tested(tmp_path):
    first, second = two_tables(trees=1500)
    spared = second["sp"] == "yew"
    second.loc[spared, "status"] = "alive"
    second.loc[spared, "dbh"] = first["dbh"] + first["treeID"] % 7
    second.loc[second.index[spared][:3], "dbh"] += 900
    deaths = (second["status"] == "dead").sum()
    said = [f"median of 5 years, we recorded {1500 - deaths:,} survivals and {deaths} deaths"]
    said += ["(impossible growth: 3)", "4 for death and 5 for growth", "in metres"]
    assert_says(paragraph_of(mg.fit_change(read(first, second)), tmp_path), said, [])
