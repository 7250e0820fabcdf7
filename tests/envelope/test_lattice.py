import json

import numpy as np
import pytest
import shapely
import xarray as xr
from oracles import SQUARE, paired_forest, random_pattern
from scipy import stats

import multigibbs as mg
from multigibbs.cli.main import main
from multigibbs.envelope.curves import of_one_type
from multigibbs.envelope.discs import by_lines, by_nodes, table_axes, tally
from multigibbs.envelope.lattice import Lattice

R = np.arange(1, 7.0)
HOLED = shapely.Polygon(
    [(0, 0), (90, 10), (100, 80), (40, 60), (0, 100)], [[(20, 20), (40, 20), (30, 40)]]
)
WINDOWS = pytest.mark.parametrize("window", [SQUARE, HOLED], ids=["rectangle", "polygon"])
LOCAL = {"r": R, "null": "local", "bandwidth": 20, "n_sim": 99}


def nodes_within(radius):
    """The squared distance out to which the lattice has most nearly a disc's area of nodes."""
    squares = (np.indices((81, 81)).reshape(2, -1).T - 40) ** 2 @ [1, 1]
    limits = np.arange(-1, 1600)
    counts = (squares[:, None] <= limits).sum(axis=0)
    return limits[np.abs(counts - np.pi * radius**2).argmin()]


@pytest.mark.parametrize("seed", range(8))
def test_both_ways_count_what_shifting_the_points_would(seed):
    rng = np.random.default_rng(seed)
    step = rng.uniform(0.3, 1)
    edges = np.sort(rng.uniform(0, 9, 5)) * [seed % 2, 1, 1, 1, 1]
    side = rng.uniform(8, 20)
    lattice = Lattice.checked(step, edges, np.array([side]), int(rng.integers(1, 60)))
    shifts, data = lattice.shifts(side).about(rng.random(2) - 0.5)
    fixed, moved = (rng.uniform(0, 50, (count, 2)) for count in rng.integers(1, 80, 2))
    reach = lattice.discs.reach
    table = np.zeros([len(axis) for axis in table_axes(shifts, reach)], np.int32)
    tally(of_one_type(fixed, 9), of_one_type(moved, 9), step, shifts, reach, table)

    row, column = np.divmod(np.arange(shifts.size), shifts.columns)
    by = np.column_stack([shifts.left + column * shifts.across, shifts.bottom + row * shifts.up])
    assert not by[data].any()
    apart = fixed[:, None] - (moved + step * by[:, None, None])
    squares = (np.rint(apart / step) ** 2).sum(axis=-1).reshape(shifts.size, -1)
    expected = [(squares <= nodes_within(edge / step)).sum(axis=1) for edge in edges]
    assert np.any(expected)
    for each in (table, table.astype(float)):
        np.testing.assert_array_equal(by_lines(each, shifts, lattice.discs), expected)
    found = by_nodes(table, np.flatnonzero(table), shifts, lattice.discs)
    np.testing.assert_array_equal(found, expected)


def test_a_grid_has_enough_shifts_and_nearly_fills_its_square():
    for span in range(2, 70):
        for n_sim in (n for n in (1, 19, 99, 999, span**2 - 1) if n < span**2):
            shifts = Lattice.checked(1.0, R, np.array([span]), n_sim).shifts(span)
            assert shifts.size > n_sim
            for count, spacing in ((shifts.columns, shifts.across), (shifts.rows, shifts.up)):
                assert span - spacing < count * spacing <= span


def test_the_data_are_equally_likely_at_every_shift():
    grid = Lattice.checked(1.0, R, np.array([12]), 19).shifts(12)
    places = [grid.about(each)[1] for each in np.random.default_rng(0).random((3000, 2)) - 0.5]
    assert stats.chisquare(np.bincount(places, minlength=grid.size)).pvalue > 0.01


@WINDOWS
@pytest.mark.parametrize(("statistic", "tolerance"), [("L", 0.01), ("pcf", 0.02)])
def test_the_curves_are_nearly_those_of_exact_distances(window, statistic, tolerance):
    pattern = mg.simulate_poisson(window=window, counts={"a": 3000, "b": 1500})
    choices = {"r": [3, 6, 9, 12, 15], "null": "local", "bandwidth": 10, "n_sim": 19}
    exact, rounded = (
        mg.envelope_test(pattern, statistic=statistic, resolution=step, **choices).dataset
        for step in (None, 0.25)
    )
    for curve in ("observed", "expected"):
        np.testing.assert_allclose(rounded[curve], exact[curve], rtol=tolerance)
    for name in ("observed", "lower", "p_rank"):  # a type with itself is not shifted
        xr.testing.assert_allclose(*(each[name].isel(pair=[0, 3]) for each in (rounded, exact)))


@WINDOWS
def test_the_level_holds_between_clumped_types(window):
    pairs = [(f"t{n}", f"t{n + 1}") for n in range(0, 80, 2)]
    p_values = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        xy = np.repeat(rng.uniform(-10, 110, (80 * 30, 2)), 4, axis=0)
        xy += rng.normal(0, 2, xy.shape)
        types = np.repeat([f"t{n}" for n in range(80)], 120)
        inside = shapely.contains_xy(HOLED if window is HOLED else shapely.box(0, 0, 100, 100), xy)
        pattern = mg.Pattern(*xy[inside].T, types[inside], window=window)
        choices = LOCAL | {"bandwidth": 12, "n_sim": 19, "pairs": pairs, "seed": seed}
        p_values += [mg.envelope_test(pattern, resolution=0.5, **choices).dataset["p_rank"]]
    assert 0.06 < np.mean(np.array(p_values) <= 0.1) < 0.14
    assert 0.42 < np.mean(np.array(p_values) <= 0.5) < 0.58


def test_links_are_found_whatever_the_batches_stages_or_other_pairs():
    choices = LOCAL | {"resolution": 0.5}
    tests = mg.envelope_test(paired_forest(), **choices)
    pairs = tests.to_frame().set_index(["fixed", "simulated"])
    assert (pairs.loc[[("a", "b"), ("b", "a"), ("c", "c")], "direction"] == "above").all()
    wanted = [("a", "b"), ("a", "c"), ("c", "c")]
    few = mg.envelope_test(paired_forest(), pairs=wanted, batch_size=7, **choices).dataset
    early = mg.envelope_test(paired_forest(), stop_early=True, batch_size=30, **choices).dataset
    in_full = np.flatnonzero(early["n_sim"] == 99)
    assert 3 <= len(in_full) < 16
    for name in ("p_rank", "observed", "upper"):
        xr.testing.assert_equal(few[name], tests.dataset[name].isel(pair=[1, 2, 10]))
        xr.testing.assert_equal(*(each[name].isel(pair=in_full) for each in (early, tests.dataset)))


def test_counts_past_32_bits_give_the_same_answer(monkeypatch):
    usual = mg.envelope_test(paired_forest(), resolution=0.5, **LOCAL).dataset
    monkeypatch.setattr("multigibbs.envelope.local._MOST_IN_32_BITS", 0)
    xr.testing.assert_equal(
        mg.envelope_test(paired_forest(), resolution=0.5, **LOCAL).dataset, usual
    )


def test_a_type_that_lies_wholly_along_the_edge_is_never_found():
    xy = np.vstack([np.random.default_rng(0).random((50, 2)) * 100, [[0, 0], [0, 100], [100, 0]]])
    pattern = mg.Pattern(*xy.T, ["a"] * 50 + ["edge"] * 3, window=SQUARE)
    data = mg.envelope_test(pattern, pairs=[("a", "edge")], resolution=0.5, **LOCAL).dataset
    assert not data["observed"].any()
    assert data["p_rank"] == 1


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"null": "csr", "resolution": 1}, "null here is 'csr'. Add null='local'"),
        ({"resolution": 0}, "resolution"),
        ({"resolution": "fine"}, "resolution"),
        ({"resolution": 0.001}, r"too fine.*Use 0\.016 or more"),
        ({"resolution": 2.5}, "room for 64 shifts.*resolution of 2 or less"),
    ],
)
def test_a_resolution_that_cannot_work_names_its_cure(choices, message):
    with pytest.raises(mg.InputError, match=message):
        mg.envelope_test(random_pattern(0, [30, 30]), **LOCAL | choices)


def test_a_coarse_resolution_warns():
    with pytest.warns(mg.MultigibbsWarning, match="coarser than the steps of r"):
        mg.envelope_test(random_pattern(0, [30, 30]), resolution=2, **LOCAL)


def test_the_command_records_the_resolution_and_resumes_only_with_it(tmp_path, capsys):
    random_pattern(0, [30, 30]).to_frame().to_csv(tmp_path / "trees.csv", index=False)
    words = [
        "--window",
        "0",
        "100",
        "0",
        "100",
        "--rmax",
        "6",
        "--steps",
        "6",
        "--null",
        "local",
        "--bandwidth",
        "20",
        "--n-sim",
        "19",
    ]
    words = ["envelope", str(tmp_path / "trees.csv"), "--out", str(tmp_path / "out"), *words]
    for flags, code in ((["--resolution", "0.5"], 0), ([], 1), (["--resolution", "0.25"], 1)):
        with pytest.raises(SystemExit) as ended:
            main([*words, *flags])
        assert ended.value.code == code
        assert ("resolution" in capsys.readouterr().err) == bool(code)
    settings = json.loads(mg.open_result(tmp_path / "out").dataset.attrs["settings"])
    assert settings["resolution"] == 0.5
