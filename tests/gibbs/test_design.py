import dask.array
import numpy as np
import pandas as pd
import pytest
import shapely
import sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import SQUARE, brute_design, entries, paired_forest, random_pattern

import multigibbs as mg
from multigibbs.geometry.interaction import make_interaction
from multigibbs.geometry.window import Window
from multigibbs.gibbs.design import build, counting
from multigibbs.gibbs.design.folds import make_folds
from multigibbs.gibbs.design.inputs import Plan, sorted_inputs
from multigibbs.gibbs.design.rows import Rows


def design_only(pattern, **arguments):
    return mg.fit(pattern, pairs=[], **arguments)


def lattice_pattern(rng, count, p):
    """Whole-number coordinates, so that ties and coincident points abound."""
    types = np.array(list("abc"))[np.arange(count) % p]
    return mg.Pattern(*rng.integers(0, 13, (2, count)), types, window=(0, 12, 0, 12))


@settings(max_examples=20)
@given(
    seed=st.integers(0, 10**6),
    p=st.integers(1, 3),
    steps=st.integers(1, 3),
    same_ranges=st.booleans(),
)
def test_entries_are_the_change_in_the_statistics(seed, p, steps, same_ranges):
    rng = np.random.default_rng(seed)
    pattern, dummies = lattice_pattern(rng, 40, p), lattice_pattern(rng, 15, p)
    ranges = np.sort(rng.integers(1, 6, (p, p, steps)), axis=2).astype(float)
    ranges = np.maximum(ranges, ranges.transpose(1, 0, 2))
    for row in ranges.reshape(-1, steps):
        row[:] = np.pad(np.unique(row), (0, steps - len(set(row))), "edge")
    if same_ranges:
        ranges[:] = ranges[0, 0]
    caps = rng.choice([1, 2, 3, np.inf], (p, p, steps))
    result = design_only(pattern, ranges=ranges, saturation=caps, dummies=dummies, border=0)
    assert len(entries(result)) == 55
    np.testing.assert_array_equal(
        entries(result), brute_design(pattern, result.design(), ranges, caps)
    )


def test_a_buffer_of_one_range_would_be_wrong(monkeypatch):
    # The dummy's neighbour at 14 is already saturated, by a point 8 away from the dummy. The
    # crowd far off makes the neighbour grid's cells small, and as type b it keeps out of the rows.
    crowd = np.random.default_rng(0).uniform(60, 100, (2, 5000))
    places, types = np.hstack([[[14, 18], [10, 10]], crowd]), ["a"] * 2 + ["b"] * 5000
    pattern = mg.Pattern(*places, types, window=SQUARE)
    interaction = make_interaction(5, 1, pattern.type_names, np.ones(2))
    inputs = sorted_inputs(Plan(pattern, interaction, None, None, None, 0, 0))
    dummy = Rows(np.array([[10.0, 10.0]]), np.zeros(1), np.full(1, -1, np.int32))

    def dummy_entry():
        return counting.EntryCounter(inputs, 0, dummy.xy).entries(dummy)[0, 0]

    assert dummy_entry() == 1
    monkeypatch.setattr(counting, "BUFFER_IN_RANGES", 1)
    assert dummy_entry() == 2


def test_entries_beyond_a_byte_are_kept_whole():
    pattern, dummies = random_pattern(1, [330], (0, 3, 0, 3)), random_pattern(2, [5], (0, 3, 0, 3))
    result = design_only(pattern, ranges=9, saturation="strauss", dummies=dummies, border=0)
    expected = np.where(result.design()["is_data"], 2 * 329, 2 * 330)
    np.testing.assert_array_equal(entries(result)[:, 0], expected)


def test_the_way_the_work_is_cut_never_changes_the_design(monkeypatch):
    model = {"ranges": {"intra": (2, 5), "inter": (3, 8)}, "saturation": 2}
    whole = design_only(paired_forest(), tile_size=1000, **model)
    for name, rows in (("SEGMENT_ROWS", 37), ("_MOST_BLOCK_ROWS", 90), ("_BAND_ROWS", 1)):
        monkeypatch.setattr(build, name, rows)
    cut = design_only(paired_forest(), tile_size=23, **model)
    assert cut.design().data.npartitions > 15
    np.testing.assert_array_equal(entries(cut), entries(whole))
    assert cut.design().coords.equals(whole.design().coords)


def test_arithmetic_on_the_design_does_not_wrap_round():
    array = design_only(random_pattern(0, [500, 500]), ranges=(5, 12)).design().data
    dense = array.compute().todense().astype(object)  # Python's integers, which cannot overflow
    assert (dense.T @ dense).max() > 2**16
    np.testing.assert_array_equal((array.T @ array).compute().todense(), dense.T @ dense)
    np.testing.assert_array_equal((-array).sum(axis=0).compute().todense(), -dense.sum(axis=0))


def test_the_design_opens_lazily_as_sparse_chunks():
    array = design_only(paired_forest(), ranges=(3, 8)).design().data
    assert isinstance(array, dask.array.Array)
    assert isinstance(array.blocks[0].compute(), sparse.COO)
    assert array.shape[1] == 8


def test_ranges_by_kind_and_by_pair():
    ranges = {"intra": (1, 2, 3), "inter": (4,), ("b", "a"): (5, 6)}
    table = design_only(paired_forest(), ranges=ranges).dataset["range"].values
    np.testing.assert_array_equal(table[:3], [[1, 2, 3], [5, 6, np.nan], [4, np.nan, np.nan]])


def test_rows_keep_clear_of_a_polygons_edges_and_holes():
    shape = shapely.box(500, 0, 600, 100).difference(shapely.Point(550, 50).buffer(15))
    pattern = mg.simulate_poisson(window=shape, counts={"a": 300})
    result = design_only(pattern, ranges=6)
    rows = result.design()
    assert shapely.distance(shape.boundary, shapely.points(rows["x"], rows["y"])).min() > 6
    clear = shapely.distance(shape.boundary, shapely.points(pattern.x, pattern.y)) > 6
    assert rows["is_data"].sum() == clear.sum()
    expected = result.dataset["dummy_intensity"].item() * shape.buffer(-6).area
    assert (~rows["is_data"]).sum().item() == pytest.approx(expected, rel=0.04)
    assert result.dataset["dummy_intensity"].item() * shape.area >= 1200


def test_default_folds_on_bci_are_the_papers():
    assert make_folds(Window((0, 1000, 0, 500)), None, 30, []).shape == (6, 3)


def test_ties_and_coincident_points_are_neighbours(shared):
    with pytest.warns(mg.MultigibbsWarning, match="3 points are coincident"):
        pattern = mg.read_pattern(shared / "inputs/ties.csv", window=SQUARE)
    result = design_only(pattern, ranges=5, saturation="strauss")
    found = entries(result)[result.design()["is_data"].values]
    assert found.tolist() == [[0, 2], [2, 2], [2, 2], [2, 0], [4, 0]]
    k = mg.k_function(pattern, r=[4.999, 5])["K"].sel(type_a="a", type_b="b").values
    np.testing.assert_allclose(k, 1e8 / 6 * np.array([2e-4, 2e-4 + 1 / (97 * 96)]))
    assert isinstance(mg.fit(pattern, ranges=5).to_frame(), pd.DataFrame)
