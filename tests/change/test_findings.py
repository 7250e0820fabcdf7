"""What `fit_change` finds in forests with a known answer, and in real ones."""

import dask
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from stands import SPECIES, WINDOW, first_census, next_census, read, two_censuses, two_tables

import multigibbs as mg
from multigibbs.change import regression
from multigibbs.change.focal import Model

EFFECTS = [
    *(("death", name, name, 0.25) for name in SPECIES),
    ("death", "ash", "oak", 0.7),
    ("growth", "elm", "fir", -0.25),
]


@pytest.fixture(scope="module")
def tables():
    return two_tables(seed=2, trees=10_000, effects=EFFECTS)


@pytest.fixture(scope="module")
def change(tables):
    return mg.fit_change(read(*tables), negative_control=2)


def links(result):
    chosen = result.to_frame().query("selected and focal != neighbour")
    return set(chosen[["outcome", "focal", "neighbour", "sign"]].itertuples(index=False, name=None))


def own_mean(result, outcome="death"):
    return result.overall().set_index(["outcome", "neighbour"]).loc[(outcome, "own kind")]


def test_planted_effects_are_found_with_their_direction_and_size(change):
    assert links(change) == {("death", "ash", "oak", "harm"), ("growth", "elm", "fir", "harm")}
    link = change.to_frame().set_index(["outcome", "focal", "neighbour"]).loc["death", "ash", "oak"]
    assert link["low"] < 0.7 < link["high"]
    assert 0 < own_mean(change)["low"] < 0.25 < own_mean(change)["high"]
    assert own_mean(change, "growth")["p_value"] > 0.05
    assert ("oak", "ash") in change.to_networkx().edges
    assert ("fir", "elm") in change.to_networkx(outcome="growth").edges


def test_a_strong_effect_is_sure_even_in_a_small_plot(change):
    assert change.dataset["p_value"].loc["death", "ash", "oak"] < 1e-6


def test_one_storm_beside_one_clump_is_no_effect():
    rng = np.random.default_rng(4)
    first = first_census(rng, 10_000)
    from_the_clump = np.hypot(first["x"] - 100, first["y"] - 100)
    first.loc[(from_the_clump < 12) & (first["sp"] == "yew"), "sp"] = "box"
    second = next_census(rng, first, rate=np.where(from_the_clump < 14, 1, 0.02))
    assert not links(mg.fit_change(read(first, second)))


def test_shifted_neighbours_do_nothing(change):
    shifted = change.negative_control().drop(index="data")
    assert len(shifted) == 4
    assert shifted["inter"].sum() == 0
    assert shifted["beta"].abs().max() < 0.1


def test_the_summary_gives_the_mean_as_a_percentage(change):
    assert f"raises the yearly risk of death by {np.expm1(own_mean(change)['beta']):.1%}" in repr(
        change
    )
    assert "no clear sign that a tree's own kind affects growth" in repr(change)


def test_with_no_effects_p_values_are_uniform_or_larger():
    frames = [mg.fit_change(two_censuses(seed, trees=3000)).to_frame() for seed in range(8)]
    p_values = pd.concat(frames)["p_value"]
    assert p_values.count() == 400
    assert 0.015 < (p_values < 0.05).mean() < 0.075


def test_an_effect_of_all_neighbours_is_not_taken_for_own_kind():
    effects = [("growth", focal, other, -0.1) for focal in SPECIES for other in SPECIES]
    means = mg.fit_change(two_censuses(effects=effects)).overall().query("outcome == 'growth'")
    own, anyone = (row for _, row in means.iterrows())
    assert anyone["high"] < 0
    assert own["low"] < 0 < own["high"]


def test_each_interval_has_its_own_rate_and_neighbours_and_all_are_used():
    rng = np.random.default_rng(1)
    first = first_census(rng, 8000)
    second = next_census(rng, first, EFFECTS, rate=0.01)
    alive = second[second["status"] == "alive"]
    third = next_census(rng, alive, EFFECTS, rate=0.08, year=2020)
    both = mg.fit_change(read(first, second, third))
    apart = [mg.fit_change(read(*pair)) for pair in ((first, second), (second, third))]
    assert (both.dataset["trees"] == sum(each.dataset["trees"] for each in apart)).all()
    assert own_mean(both)["low"] < 0.25 < own_mean(both)["high"]
    errors = [each.dataset["beta_se"].median() for each in (both, *apart)]
    assert errors[0] < min(errors[1:])


def test_millimetres_and_centimetres_and_feet_give_one_answer(tables, change):
    in_cm = [each.assign(dbh=each["dbh"] / 10) for each in tables]
    assert mg.fit_change(read(*in_cm, dbh_unit=None)).to_frame().equals(change.to_frame())
    in_feet = [
        t.assign(x_ft=t["x"] / 0.3048, y_ft=t["y"] / 0.3048).drop(columns=["x", "y"])
        for t in tables
    ]
    result = mg.fit_change(read(*in_feet, x="x_ft", y="y_ft", window=np.divide(WINDOW, 0.3048)))
    assert own_mean(result)["beta"] == pytest.approx(own_mean(change)["beta"], abs=0.002)
    assert "9.84 feet away" in repr(result)


def test_without_diameters_neighbours_are_counted_and_only_death_is_fitted():
    rng = np.random.default_rng(2)
    first = first_census(rng, 8000).assign(dbh=100.0)
    second = next_census(rng, first, EFFECTS)
    counted = mg.fit_change(read(first.drop(columns="dbh"), second.drop(columns="dbh")))
    sized = mg.fit_change(read(first, second)).to_frame().query("outcome == 'death'")
    assert set(counted.to_frame()["outcome"]) == {"death"}
    np.testing.assert_allclose(counted.to_frame()["beta"], sized["beta"], atol=1e-9)
    assert "thick" not in repr(counted)


def test_trees_near_a_polygons_edge_are_only_neighbours(tables):
    ring = shapely.Point(100, 100).buffer(99).difference(shapely.box(90, 90, 110, 110))
    result = mg.fit_change(read(*tables, window=ring), negative_control=1)
    points = shapely.points(tables[0][["x", "y"]])
    inner = shapely.contains(ring, points) & (shapely.distance(ring.boundary, points) > 18)
    assert result.dataset["trees"].sel(outcome="death").sum() == inner.sum()
    assert ("death", "ash", "oak", "harm") in links(result)


def test_a_map_explains_deaths_that_would_be_blamed_on_a_neighbour():
    rng = np.random.default_rng(3)
    centres = np.arange(2, 200, 4.0)
    wet = rng.random((50, 50)) < 0.3
    first = first_census(rng, 10_000)
    is_wet = wet[*(first[["y", "x"]].to_numpy() // 4).clip(0, 49).astype(int).T]
    first["sp"] = first["sp"].mask((first["sp"] == "yew") & ~is_wet, "oak")
    first["dbh"] = first["dbh"].clip(upper=80)
    second = next_census(rng, first, rate=np.where(is_wet, 0.2, 0.02))
    maps = xr.Dataset({"wet": (("y", "x"), 1.0 * wet)}, {"x": centres, "y": centres})
    censuses = read(first, second)
    assert {link[2] for link in links(mg.fit_change(censuses))} >= {"yew"}
    assert not links(mg.fit_change(censuses, covariates=maps))


def test_no_deaths_are_marked_and_growth_is_still_fitted():
    result = mg.fit_change(two_censuses(trees=2000, rate=0))
    status = result.to_frame().groupby("outcome")["status"].unique()
    assert list(status["death"]) == ["not tested: fewer than 10 died"]
    assert list(status["growth"]) == ["ok"]
    assert "Death could not be tested" in repr(result)


def test_one_species_has_only_the_effect_of_any_neighbour():
    result = mg.fit_change(two_censuses(trees=2000, species=["ash"]))
    assert set(result.to_frame()["status"]) == {"not tested: it is nearly all of the crowding"}
    assert result.overall()["types"].tolist() == [0, 1, 0, 1]
    assert "could not be tested" in repr(result)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scale": 30}, "No type can be fitted.*within 180 of the edge"),
        ({"scale": 0.003}, "hardly a tree has a neighbour"),
        ({"scale": -1}, "scale must be"),
        ({"fdr": 2}, "fdr must be"),
    ],
)
def test_bad_settings_are_refused(tables, settings, message):
    with pytest.raises(mg.InputError, match=message):
        mg.fit_change(read(*tables), **settings)


def test_a_pattern_is_no_censuses(change):
    with pytest.raises(mg.InputError, match="read_censuses"):
        mg.fit_change(change.pattern)


def test_a_regression_that_does_not_converge_is_marked(monkeypatch):
    monkeypatch.setattr(regression, "_MOST_STEPS", 2)
    with pytest.warns(mg.MultigibbsWarning, match="Not converged"):
        deaths = mg.fit_change(two_censuses(trees=2000)).to_frame().query("outcome == 'death'")
    assert deaths["beta"].isna().all()
    assert deaths["status"].str.contains("did not converge").all()


def test_any_workers_and_any_order_of_rows_give_the_same_answer(tables, change, process_cluster):
    with dask.config.set(num_workers=1):
        alone = mg.fit_change(read(*(each.sample(frac=1, random_state=0) for each in tables)))
    with process_cluster.get_client():
        spread = mg.fit_change(read(*tables), negative_control=2)
    xr.testing.assert_identical(spread.dataset, change.dataset)
    pd.testing.assert_frame_equal(alone.to_frame(), change.to_frame(), rtol=1e-5)


def test_an_interrupted_run_resumes_with_its_finished_bands(tables, change, tmp_path, monkeypatch):
    monkeypatch.setattr("multigibbs.change.graph._LEAST_COST", 1)
    fit = Model.fit
    fitted = []

    def failing_once(model, focal, neighbours):
        fitted.append(focal.kind)
        if len(fitted) == 3:
            raise KeyboardInterrupt
        return fit(model, focal, neighbours)

    monkeypatch.setattr(Model, "fit", failing_once)
    store = tmp_path / "run.zarr"
    with dask.config.set(num_workers=1):
        with pytest.raises(KeyboardInterrupt):
            mg.fit_change(read(*tables), store=store)
        mg.fit_change(read(*tables), store=store)
    assert len(fitted) == len(SPECIES) + 1
    assert mg.open_result(store).to_frame().equals(change.to_frame())
    assert not list(store.rglob("*scratch*"))
    with pytest.raises(mg.StoreError, match="fates"):
        mg.fit_change(read(tables[0], tables[1].assign(dbh=tables[1]["dbh"] + 1)), store=store)


def test_scbi_agrees_with_an_independent_analysis(shared):
    files = [shared / f"data/scbi/scbi.stem{number}.rdata" for number in (1, 2)]
    result = mg.fit_change(mg.read_censuses(files, window=(0, 400, 0, 640)))
    assert own_mean(result)["beta"] == pytest.approx(0.161, abs=0.058)
    assert own_mean(result, "growth")["beta"] == pytest.approx(-0.056, abs=0.014)
    assert result.overall()["high"].iloc[-1] < 0  # any neighbour slows growth
