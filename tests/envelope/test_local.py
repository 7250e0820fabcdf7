import numpy as np
import pytest
import shapely
import xarray as xr
from oracles import SQUARE, paired_forest, random_pattern
from scipy import stats

import multigibbs as mg
from multigibbs.envelope.nearby import SmallShifts, window_core, within_cells
from multigibbs.geometry.window import Window
from multigibbs.runtime.seeds import stream

R = np.arange(1, 7.0)
HOLED = shapely.Polygon(
    [(0, 0), (90, 10), (100, 80), (40, 60), (0, 100)], [[(20, 20), (40, 20), (30, 40)]]
)
WINDOWS = pytest.mark.parametrize("window", [SQUARE, HOLED], ids=["rectangle", "polygon"])


@WINDOWS
def test_the_core_is_where_a_whole_square_fits(window):
    window = Window(window)
    xy = window.uniform(2000, np.random.default_rng(0))
    fits = shapely.contains(window.local, shapely.box(*(xy - 6).T, *(xy + 6).T))
    np.testing.assert_array_equal(shapely.intersects_xy(window_core(window, 12), *xy.T), fits)


@WINDOWS
def test_every_shift_fills_the_region_that_counts(window):
    window, rng = Window(window), np.random.default_rng(1)
    lattice = np.indices((400, 400)).reshape(2, -1).T / 4 + 0.01
    shifts = SmallShifts.of(lattice[window.contains(lattice)], window, 15, rng)
    counts = np.concatenate([shifts.points(each)[1].sum(axis=1) for each in (None, [rng] * 10)])
    np.testing.assert_allclose(counts, 16 * shifts.seen.area, rtol=0.01)


def test_the_data_are_as_far_out_among_the_shifts_as_any_replicate():
    point, ranks = np.array([[50.0, 50.0]]), []
    for rng in map(np.random.default_rng, range(300)):
        shifts = SmallShifts.of(point, Window(SQUARE), 10, rng)
        places = np.vstack([shifts.points(each)[0][:, 0] for each in (None, [rng] * 4)])
        ranks.append(stats.rankdata(np.hypot(*(places - places.mean(axis=0)).T))[0])
    assert stats.chisquare(np.unique(ranks, return_counts=True)[1]).pvalue > 0.01


@WINDOWS
def test_redrawing_keeps_each_cells_count_and_is_uniform_in_its_part(window):
    window, rng = Window(window), np.random.default_rng(2)
    edge = shapely.get_coordinates(window.local)
    xy = np.vstack([window.uniform(3000, rng), edge])
    offset = 20 * stream(0, "grid").random(2)
    drawn = within_cells(xy, window, 20, stream(0, "grid"))(rng)
    assert window.contains(drawn).all()
    assert (drawn != xy).mean() > 0.99
    np.testing.assert_array_equal((drawn + offset) // 20, (xy + offset) // 20)
    for found, uniform in zip((drawn + offset).T % 20, (xy + offset).T % 20, strict=True):
        assert stats.ks_2samp(found, uniform).pvalue > 0.01


@WINDOWS
def test_independent_types_have_the_usual_curve(window):
    pattern = mg.simulate_poisson(window=window, counts={"a": 4000, "b": 4000})
    data = mg.envelope_test(pattern, r=[4, 8, 12], null="local", bandwidth=14, n_sim=9).dataset
    for curve in ("observed", "expected"):
        np.testing.assert_allclose(data[curve] / data["r"], 1, atol=0.012)


@WINDOWS
def test_the_level_holds_in_a_shared_habitat(window):
    centres, counts = np.arange(1.0, 100, 2), {f"t{n}": 80 for n in range(40)}
    slope = xr.DataArray(centres + 0 * centres[:, None], {"y": centres, "x": centres}, name="east")
    effects = {name: {"east": 0.9} for name in counts}
    pairs = [(f"t{n}", f"t{n + step}") for n in range(0, 40, 2) for step in (0, 1)]
    rejected = {"local": [], "csr": []}
    for seed in range(5):
        pattern = mg.simulate_poisson(
            window=window, counts=counts, covariates=slope, effects=effects, seed=seed
        )
        for null in ("local", "csr") if seed == 0 else ("local",):
            choices = {"null": null, "bandwidth": 12, "pairs": pairs, "n_sim": 19, "seed": seed}
            rejected[null] += [mg.envelope_test(pattern, r=R, **choices).dataset["p_rank"] <= 0.1]
    assert 0.04 < np.mean(rejected["local"]) < 0.16
    assert np.mean(rejected["csr"]) > 0.5


def test_links_and_clumps_are_found_whatever_the_batches_or_other_pairs():
    choices = {"r": R, "null": "local", "bandwidth": 20, "n_sim": 99}
    tests = mg.envelope_test(paired_forest(), **choices)
    pairs = tests.to_frame().set_index(["fixed", "simulated"])
    assert (pairs.loc[[("a", "b"), ("b", "a"), ("c", "c")], "direction"] == "above").all()
    assert "use fit" in repr(tests)
    few = mg.envelope_test(paired_forest(), pairs=[("a", "c"), ("d", "d")], batch_size=7, **choices)
    for name in ("p_rank", "observed", "upper"):
        xr.testing.assert_equal(few.dataset[name], tests.dataset[name].isel(pair=[2, 15]))


def test_a_bandwidth_is_needed_and_must_leave_room():
    with pytest.raises(mg.InputError, match="local null needs a bandwidth"):
        mg.envelope_test(paired_forest(), r=R, null="local")
    with pytest.raises(mg.InputError, match="leave 4% of this window"):
        mg.envelope_test(paired_forest(), r=R, null="local", bandwidth=80)


def test_the_default_null_names_the_types_that_are_too_sparse():
    pattern, choices = random_pattern(0, [400, 30, 60, 2]), {"r": R, "n_sim": 19}
    with pytest.warns(mg.MultigibbsWarning, match=r"2 type\(s\) are too sparse.*: t02, t01\. "):
        mg.envelope_test(pattern, bandwidth=15, **choices)
    wider = {"t00": 15, "t01": 40, "t02": 30, "t03": 1}
    for quiet in ({"bandwidth": wider}, {"bandwidth": 15, "null": "local"}):
        assert "sparse" not in str(mg.envelope_test(pattern, **quiet, **choices).notes)


def test_the_local_null_names_the_types_whose_cells_are_crowded():
    pattern, choices = random_pattern(0, [400, 30]), {"r": R, "n_sim": 19, "null": "local"}
    with pytest.warns(mg.MultigibbsWarning, match=r"over 2 points to a square.*: t00\. "):
        mg.envelope_test(pattern, bandwidth=15, **choices)
    for quiet in ({"bandwidth": 6}, {"bandwidth": 15, "pairs": [("t01", "t00")]}):
        assert "square" not in str(mg.envelope_test(pattern, **quiet, **choices).notes)
