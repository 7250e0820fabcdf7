"""What a study finds, under each way of comparing its units."""

import numpy as np
import pandas as pd
import pytest
from cohorts import FACTS, RANGE, cell_table, fit, found, image, images, row_of, trial, without
from tissues import packed_cells

import multigibbs as mg

HIGHER = {("B", "T", "treated")}


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    """Fit the usual images under other facts, on one store."""
    store = tmp_path_factory.mktemp("study") / "run.zarr"

    def result(unit="patient", group="arm", facts=(), **options):
        study = mg.Study(images(), unit=unit, group=group, facts=FACTS.assign(**dict(facts)))
        return fit(study, store=store, **options)

    return result


def test_planted_pairs_and_differences_are_found_at_their_size(ask):
    result = ask(negative_control=10)
    assert ("stroma", "tumour", "repulsion") in found(result.to_frame())
    assert found(result.to_frame()) <= {("stroma", "tumour", "repulsion"), ("B", "T", "attraction")}
    assert found(result.differences(), "higher_in") == HIGHER
    pair, change = row_of(result.to_frame(), "stroma", "tumour"), row_of(result.differences())
    assert pair["beta_1"] == pytest.approx(-0.3, abs=0.06) and pair["units"] == 12
    assert (
        change["low_1"] < 0.4 < change["high_1"] and change["contrast"] == "treated minus control"
    )
    assert set(result.to_frame().loc[:, :"units"]) <= set(result.differences())
    controls = result.negative_control()["inter"]
    assert len(controls) == 11 and controls.iloc[0] == 1 and controls.iloc[1:].sum() <= 1
    assert "across 12 units (patient)" in repr(result) and not result.notes


def test_units_hold_the_sums_of_their_images(ask):
    patients, singly = ask().by_unit(), ask(unit=None).by_unit()
    sums = singly.groupby([singly["unit"].str[:3], "type_a", "type_b"]).sum(numeric_only=True)
    for column in ("observed_1", "expected_1", "count_a", "count_b"):
        np.testing.assert_allclose(patients[column], sums[column])
    own = patients.query("type_a == 'B' and type_b == 'T'").set_index("unit")
    assert (
        own["count_b"].to_dict()
        == cell_table().query("type == 'T'")["patient"].value_counts().to_dict()
    )
    means = own.groupby("group")["beta_1"].mean()
    np.testing.assert_allclose(means[["control", "treated"]], [0, 0.4], atol=0.1)


def test_the_order_of_groups_only_turns_the_sign(ask):
    turned = pd.Categorical(FACTS["arm"], ["treated", "control"])
    one, other = ask().differences(), ask(facts={"arm": turned}).differences()
    np.testing.assert_allclose(one["p_value"], other["p_value"], rtol=1e-2)
    np.testing.assert_allclose(one["beta_1"], -other["beta_1"], atol=1e-4)
    assert found(other, "higher_in") == HIGHER and row_of(other)["sign"] == "lower"


def test_a_number_gives_a_slope_in_its_own_units(ask):
    dose = np.where(FACTS["arm"] == "treated", 25, 5)
    slope = row_of(ask(group=None, facts={"dose": dose}, along="dose").differences())
    assert slope["beta_1"] == pytest.approx(row_of(ask().differences())["beta_1"] / 20, rel=1e-3)
    assert (slope["higher_in"], slope["contrast"]) == ("high dose", "per unit of dose")
    age = ask(group="age", facts={"age": 40.5 + np.arange(24) // 2}, fdr=0.1).differences()
    assert row_of(age)["higher_in"] == "high age"


def test_adjusting_for_the_true_cause_removes_a_difference(ask):
    site = {"site": np.repeat(list("xxxxyyyyyyxx"), 2)}
    plain, adjusted = (
        row_of(ask(group="site", facts=site, adjust=others).differences())
        for others in ([], ["arm"])
    )
    assert plain["beta_1"] > 0.08 and adjusted["low_1"] < 0 < adjusted["high_1"] < plain["beta_1"]
    assert found(ask(facts=site, adjust="site").differences(), "higher_in") == HIGHER


def test_of_three_groups_the_two_furthest_apart_are_named(ask):
    result = ask(facts={"arm": np.repeat(["a", "c", "b"], [6, 6, 12])}).differences()
    assert found(result, "higher_in") == {("B", "T", "b")}
    assert row_of(result)["contrast"] in ("b minus a", "b minus c")


def test_pairing_finds_a_change_that_the_spread_of_units_hides():
    own = np.linspace(-0.35, 0.35, 8)
    patterns = {
        f"{n} {k}": image(50 + 2 * n + k, own[n] + 0.2 * k, 36) for n in range(8) for k in (0, 1)
    }
    patients, when = np.repeat(range(8), 2), ["0 h", "6 h"] * 8
    paired = fit(mg.Study(patterns, unit=patients, group=when), paired=True, negative_control=2)
    apart = fit(mg.Study(patterns, group=when))
    change = row_of(paired.differences())
    assert change["p_value"] < 0.005 and row_of(apart.differences())["p_value"] > 0.05
    assert change["low_1"] < 0.2 < change["high_1"] and change["units"] == 8
    assert len(paired.by_unit()) == 16 * 21 and "compared with itself" in repr(paired)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"facts": {"arm": ["pre", "post"] * 12}}, "p00 has .*paired=True"),
        ({"paired": True}, "nothing is paired"),
        ({"facts": {"arm": None}}, "No unit has a value of 'arm'"),
        ({"facts": {"patient": [None, *FACTS["patient"][1:]]}}, "No patient is given for p00a"),
        ({"group": "stage"}, "no fact 'stage'"),
        ({"along": "arm"}, "takes numbers"),
        (
            {"facts": {"batch": FACTS["arm"]}, "adjust": ["batch"]},
            "cannot be told apart from batch",
        ),
        ({"facts": {"depth": range(24)}, "adjust": ["depth"]}, "differs among the patterns of p00"),
        ({"group": None, "negative_control": 5}, "concern a comparison"),
        ({"unit": "arm", "group": None, "pooled": False}, "takes 3 units"),
        (
            {"facts": {"age": np.repeat([*range(40, 51), ">80"], 2)}, "adjust": "age"},
            "but for '>80'",
        ),
        ({"model": "strauss"}, "'mixing' or 'gibbs'"),
        ({"border": 5}, "Only model='gibbs'"),
    ],
)
def test_an_impossible_design_is_refused(ask, options, message):
    with pytest.raises(mg.InputError, match=message):
        ask(**options)


@pytest.mark.parametrize("odd, message", [("other", "only one unit"), (None, "missing for 1 unit")])
def test_a_group_of_one_or_a_missing_group_is_left_out_of_the_differences(ask, odd, message):
    with pytest.warns(mg.MultigibbsWarning, match=message):
        result = ask(facts={"arm": [odd] * 2 + list(FACTS["arm"][2:])})
    assert row_of(result.differences())["units"] == 11 and row_of(result.to_frame())["units"] == 12
    assert found(result.differences(), "higher_in") == HIGHER and "Not compared: p00" in repr(
        result
    )


def test_with_one_group_left_every_difference_is_marked(ask):
    result = ask(facts={"arm": ["a"] * 22 + ["b"] * 2}, negative_control=1)
    assert result.differences()["status"].str.contains("no groups to compare").all()
    assert "No difference by 'arm' could be tested" in repr(result)


def test_a_type_absent_from_a_group_is_marked_and_no_difference():
    lacking = {
        n: without(p, "NK") if FACTS["arm"][n] == "control" else p for n, p in images().items()
    }
    result = fit(trial(lacking))
    own = result.differences().query("type_a == 'NK' or type_b == 'NK'")
    assert own["status"].str.endswith("absent or rare in the group control").all()
    assert own["p_value"].isna().all() and not own["selected"].any()
    assert row_of(result.to_frame(), "NK", "T")["units"] == 6
    assert set(result.by_unit().query("unit == 'p00' and type_a == 'NK'")["status"]) == {
        "a type is absent"
    }


def test_a_unit_spelled_in_two_ways_is_pointed_out(ask):
    with pytest.warns(mg.MultigibbsWarning, match="Units that differ only in case.*'P00'"):
        ask(facts={"patient": ["P00", *FACTS["patient"][1:]]})


def test_groups_without_units_warn_in_the_summary(ask):
    with pytest.warns(mg.MultigibbsWarning, match="--unit patient"):
        result = ask(unit=None)
    assert "only if no two patterns come from one patient or site" in repr(result)


def test_pooling_is_a_choice_and_the_summary_says_so(ask):
    pooled, across = ask(pooled=True), ask()
    assert "says nothing of any others" in repr(pooled) and "population" in repr(across)
    assert row_of(pooled.to_frame())["se_1"] < row_of(across.to_frame())["se_1"] / 2
    pd.testing.assert_frame_equal(pooled.differences(), across.differences())
    with pytest.raises(mg.InputError, match="compares nothing"):
        ask(group=None).differences()


def test_a_study_of_one_image_is_near_that_images_own_fit():
    cells = image(0, 0.3, side=50)
    with pytest.warns(mg.MultigibbsWarning, match="the patterns are pooled"):
        together = fit(mg.Study({"only": cells})).to_frame()
    alone = mg.fit_mixing(cells, ranges=RANGE, fdr=0.01).to_frame()
    assert found(together) == found(alone) and len(found(alone)) == 2
    assert together["beta_1"].between(alone["low_1"], alone["high_1"]).all()


def test_a_type_with_few_cells_in_each_image_does_not_seem_to_repel_itself():
    types = [f"t{n}" for n in range(12)]
    patterns = {n: packed_cells(side=12, types=types, seed=n) for n in range(120)}
    result = fit(mg.Study(patterns, unit=np.arange(120) % 30), fdr=0.1)
    own = result.by_unit().query("type_a == type_b")
    assert own["observed_1"].sum() / own["expected_1"].sum() == pytest.approx(1, abs=0.06)
    assert not result.to_frame()["selected"].any()


def test_the_breast_groups_differ_as_they_were_defined(shared):
    file = shared / "data/tissue/keren2018_tnbc.csv.gz"
    study = mg.read_study(file, sample="image", unit="patient", group="group")
    change = row_of(fit(study, ranges=(30, 60), fdr=0.1).differences(), "Tumor", "Tumor")
    assert change["selected"] and change["higher_in"] == "compartmentalized"
