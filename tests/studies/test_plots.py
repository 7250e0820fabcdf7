"""The Gibbs model over several forest plots."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cohorts import fit, forest_plot, found, row_of
from oracles import random_pattern
from scipy import optimize
from scipy.special import expit

import multigibbs as mg
from multigibbs.gibbs.design.rows import DATA
from multigibbs.gibbs.design.stored import Design
from multigibbs.runtime.store import Store

MODEL = {"model": "gibbs", "ranges": (3,), "saturation": "strauss"}
LINKED = {("a", "b", "attraction")}


def plots(step=0):
    return {f"plot {n}": forest_plot(n, step * n) for n in range(6)}


def test_plots_are_pooled_by_default_and_can_be_judged_across_units(tmp_path):
    pooled = fit(mg.Study(plots()), store=tmp_path, **MODEL)
    across = fit(mg.Study(plots()), store=tmp_path, pooled=False, **MODEL | {"fdr": 0.1})
    assert found(pooled.to_frame()) == found(across.to_frame()) == LINKED
    assert "were pooled" in repr(pooled) and "across 6 units" in repr(across)
    one, other = (row_of(each.to_frame(), "a", "b") for each in (pooled, across))
    assert other["low_1"] < one["beta_1"] < other["high_1"]


@pytest.mark.parametrize("pooled", [True, False])
def test_plots_with_no_ranges_share_one_ladder(pooled):
    result = fit(mg.Study(plots()), model="gibbs", pooled=pooled, ranges=None, rmax=8, fdr=0.05)
    assert result.settings["ranges"] == [1, 2, 4, 8]
    assert found(result.to_frame()) == LINKED
    assert not result.to_frame()["status"].str.startswith("separated").any()
    with pytest.raises(mg.InputError, match="rmax"):
        fit(mg.Study(plots()), rmax=8)


def test_one_close_pair_of_rare_types_in_a_thin_ring_is_no_link():
    patterns = {n: random_pattern(n, [150, 150, 3, 3]) for n in range(6)}
    first = patterns[0].to_frame()
    for offset, kind in ((0, "t02"), (0.05, "t03")):
        first.loc[len(first), ["x", "y", "type"]] = (50 + offset, 50, kind)
    patterns[0] = mg.Pattern(first["x"], first["y"], first["type"], window=patterns[0].window)
    pairs = fit(mg.Study(patterns), model="gibbs", ranges=None).to_frame()
    assert row_of(pairs, "t02", "t03")["p_value"] > 0.03


def test_the_joint_estimate_is_that_of_one_plain_regression(tmp_path):
    patterns = plots()
    estimate = row_of(fit(mg.Study(patterns), store=tmp_path, **MODEL).to_frame(), "a", "b")
    rows = []
    for number, pattern in enumerate(patterns.values()):
        design = Design.open(Store.open(tmp_path).of_pattern(number))
        for block in map(design.blocks.read, range(design.blocks.count)):
            for segment, own in enumerate(block.segment_type):
                some = block.rows_of(segment)
                if own < 2:
                    others = np.column_stack([pattern.x, pattern.y])[pattern.types == "ba"[own]]
                    near = (np.linalg.norm(block.xy[some][:, None] - others, axis=2) <= 3).sum(1)
                    is_data = block.role[some] == DATA
                    rows += zip([2 * number + own] * len(near), 2 * near, is_data, strict=True)
    intercept, entry, y = np.array(rows).T
    x = np.column_stack([entry, np.eye(12)[intercept]])
    best = optimize.root(lambda b: x.T @ (expit(x @ b) - y), np.zeros(13)).x
    plain = np.linalg.inv((x.T * expit(x @ best) * expit(-x @ best)) @ x)[0, 0] ** 0.5
    assert estimate["beta_1"] == pytest.approx(best[0], rel=2e-3)
    assert plain < estimate["se_1"] < 2 * plain


def test_no_neighbour_crosses_plots():
    """Plots that lie on each other, touch or stand far apart give one answer, with no border."""
    tables = [fit(mg.Study(plots(step)), border=0, **MODEL).to_frame() for step in (0, 60, 1024)]
    for other in tables[1:]:
        pd.testing.assert_frame_equal(tables[0], other, rtol=1e-5)


def test_workers_and_a_lost_design_change_no_bit(process_cluster, tmp_path):
    study = mg.Study(plots())
    here = fit(study, store=tmp_path, **MODEL).dataset
    with process_cluster.get_client():
        xr.testing.assert_identical(fit(study, **MODEL).dataset, here)
    for record in [*tmp_path.rglob("pattern-2/*.record"), *tmp_path.rglob("refit-*")]:
        if record.name != "plot.record":
            record.unlink()
    xr.testing.assert_identical(fit(study, store=tmp_path, **MODEL).dataset, here)


def test_many_small_plots_do_not_add_up_to_repulsion():
    study = mg.Study({n: random_pattern(n, [5] * 6, (0, 20, 0, 20)) for n in range(40)})
    with pytest.warns(mg.MultigibbsWarning, match="first ring covers 20% of a typical plot"):
        result = fit(study, border=0, **MODEL | {"ranges": (5,), "fdr": 0.1})
    own = result.by_unit().query("type_a == type_b")
    assert own["observed_1"].sum() / own["expected_1"].sum() == pytest.approx(1, abs=0.12)
    assert not result.to_frame().query("type_a == type_b")["selected"].any()


def test_a_second_census_warns_as_a_unit_and_adds_nothing_within_one():
    patterns = plots()
    twice = patterns | {f"{name} later": each for name, each in patterns.items()}
    with pytest.warns(mg.MultigibbsWarning, match="plot 0 and plot 0 later.*not replicates"):
        assert "overconfident" in repr(fit(mg.Study(twice), **MODEL))
    once = row_of(fit(mg.Study(patterns), **MODEL).to_frame(), "a", "b")
    result = fit(mg.Study(twice, unit=list(patterns) * 2), **MODEL)
    assert row_of(result.to_frame(), "a", "b")["se_1"] == pytest.approx(once["se_1"], rel=0.15)
    assert "overconfident" not in repr(result)


def test_each_plot_takes_its_own_maps():
    x, y = np.meshgrid(*[np.arange(2.5, 60, 5)] * 2)
    soil = pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "ph": np.sin(x / 9).ravel()})
    study = mg.Study(plots())
    with pytest.warns(mg.MultigibbsWarning, match="all are given the same maps"):
        shared = fit(study, covariates=soil, **MODEL)
    own = fit(study, covariates=dict.fromkeys(plots(), soil), **MODEL)
    pd.testing.assert_frame_equal(own.to_frame(), shared.to_frame())
    assert own.settings["covariates"] == ["ph"] and found(own.to_frame()) == LINKED
    with pytest.raises(mg.InputError, match="In plot 1: covariates has no entry"):
        fit(study, covariates={"plot 0": soil}, **MODEL)


def test_the_queensland_table_gives_its_last_censuses_and_warns_of_two(shared):
    file, window = shared / "data/queensland/csiro_qld_forest.csv.gz", (0, 100, 0, 50)
    table = pd.read_csv(file)
    last = mg.read_study(
        file, sample="image", where={"group": "last"}, window=window, min_count=150
    )
    assert len(last) + len(last.left_out) == 20
    assert last.counts.sum() + sum(last.dropped.values()) == len(table)
    assert fit(last, model="gibbs", ranges=(3, 7)).to_frame()["p_value"].notna().any()
    one_plot = table[table["patient"] == table["patient"][0]]
    with pytest.warns(mg.MultigibbsWarning, match="as censuses of one plot do"):
        mg.read_study(
            one_plot[one_plot["group"].isin(["first", "last"])], sample="image", window=window
        )
