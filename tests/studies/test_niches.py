"""The niches that a study's patterns share, and their differences."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cohorts import FACTS, fit, forest_plot, striped_trial, trial, without
from tissues import TYPES, chosen, packed_cells, specific

import multigibbs as mg
from multigibbs.mixing.niches import finding, placing
from multigibbs.studies import mixing

LINK = {("B", "NK", "attraction")}


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    store = tmp_path_factory.mktemp("study") / "run.zarr"
    return lambda study=None, **options: fit(study or striped_trial(), store=store, **options)


def b_and_t(result):
    niches = result.niches()
    return result.niche_differences().loc[(niches["B"] + niches["T"]).idxmax()]


def test_shared_niches_leave_only_the_link_and_differ_between_the_groups(ask):
    result = ask(negative_control=40)
    assert len(result.niches()) == 3
    assert len(chosen(result) - LINK) >= 2 and specific(result) == LINK
    row = b_and_t(result)
    assert row["selected"] and row["higher_in"] == "treated"
    points = result.point_niches().join(FACTS, on="sample")
    by_unit = (points["niche"] == row.name).groupby([points["arm"], points["patient"]]).mean()
    assert row["share_treated"] == pytest.approx(by_unit["treated"].mean())
    assert row["share_treated"] - row["share_control"] == pytest.approx(3 / 7 - 1 / 5, abs=0.08)
    assert result.dataset["control_niches"].any("niche").mean() < 0.1
    assert "is larger in treated" in repr(result)
    assert specific(ask(pooled=True)) == LINK


def test_other_groups_and_designs_refit_nothing(ask, monkeypatch):
    usual = ask()
    for module, name in ((finding, "learn"), (placing, "_place_band"), (mixing._Once, "__call__")):
        monkeypatch.setattr(module, name, lambda *_: pytest.fail("Work was done again"))
    regrouped = ask(striped_trial(arm=np.repeat(list("abababababab"), 2)))
    pd.testing.assert_frame_equal(regrouped.point_niches(), usual.point_niches())
    assert not regrouped.niche_differences()["selected"].any()

    dose = np.repeat([1.5, 2, 1, 2.5, 3, 1, 7, 8, 9.5, 6, 7, 9], 2)
    assert b_and_t(ask(striped_trial(dose=dose), along="dose"))["higher_in"] == "high dose"
    three = b_and_t(ask(striped_trial(arm=np.repeat(list("aaabbbcccccc"), 2))))
    assert three["higher_in"] == "c" and three["share_c"] > three["share_a"]
    paired = ask(striped_trial(patient=np.tile(np.arange(12), 2)), paired=True)
    assert b_and_t(paired)["higher_in"] == "treated"
    # The batch, and not this grouping, decides the share.
    facts = {"arm": np.repeat(list("aaaaababbbbb"), 2), "batch": FACTS["arm"]}
    plain, adjusted = (b_and_t(ask(striped_trial(**facts), adjust=a)) for a in ([], ["batch"]))
    assert plain["p_value"] < 0.05 < adjusted["p_value"]
    alone = ask(striped_trial(arm=FACTS["patient"]))
    assert alone.niche_differences()["status"].str.startswith("not tested").all() and repr(alone)


def test_workers_change_no_bit(ask, process_cluster):
    here = ask().dataset
    with process_cluster.get_client():
        xr.testing.assert_identical(fit(striped_trial()).dataset, here)


def test_patterns_that_differ_only_in_their_counts_have_no_niche():
    images = {}
    for n, name in enumerate(FACTS.index):
        cells = packed_cells(side=20, seed=n)
        rng = np.random.default_rng(n)
        types = rng.choice(TYPES, len(cells), p=rng.dirichlet(np.ones(6)))
        images[name] = mg.Pattern(cells.x, cells.y, types)
    result = fit(trial(images))
    assert result.niches().empty and result.niche_differences().empty
    assert result.to_frame()["specific"].equals(result.to_frame()["selected"])


@pytest.mark.parametrize("lacking", [["B"], ["B", "NK", "T"]])
def test_patterns_may_lack_types(lacking):
    images = dict(list(striped_trial().patterns.items())[8:16])
    for name in list(images)[: 1 if len(lacking) == 1 else None]:
        for each in lacking:
            images[name] = without(images[name], each)
    result = fit(trial(images), niches=3)
    points = result.point_niches()
    assert points["type"].tolist() == [t for each in images.values() for t in each.types]
    mixtures = pd.crosstab(points["niche"], points["type"], normalize="index")
    np.testing.assert_allclose(result.niches().iloc[:, 1:], mixtures)
    assert specific(result) <= LINK and repr(result)


def test_the_gibbs_model_has_none():
    study = mg.Study({"plot": forest_plot(0)})
    with pytest.raises(mg.InputError, match="Only model='mixing'"):
        fit(study, model="gibbs", ranges=3, niches=3)
    with pytest.raises(mg.InputError, match="Only the mixing model"):
        fit(study, model="gibbs", ranges=3).niches()
