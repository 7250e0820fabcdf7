"""The rings that a fit chooses for itself."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import multigibbs as mg
from multigibbs.geometry.ladder import choose_ladder


def poisson(count, window=(0, 400, 0, 400), types=4, seed=0):
    return mg.simulate_poisson(window=window, counts=dict.fromkeys(range(types), count), seed=seed)


def ladder(*patterns, rmax=None):
    notes = []
    with pytest.warns(mg.MultigibbsWarning, match="No ranges were given"):
        ranges = choose_ladder(patterns, rmax, notes)
    return ranges.tolist(), notes[0]


def test_the_adults_of_bci_get_the_rings_of_the_method(shared):
    adults = mg.read_pattern(shared / "data/bci/adults_2005.csv", window=(0, 1000, 0, 500))
    assert ladder(adults)[0] == [2, 3.9, 7.8, 16, 31]


@pytest.mark.parametrize(
    ("count", "types", "top"),
    [
        (2000, 2, 16),  # twenty of any type: sqrt(20 * 160,000 / (pi * 4,000))
        (100, 50, 23),  # one of the median type: sqrt(160,000 / (pi * 100))
        (200, 4, 25),  # a sixteenth of the side
    ],
)
def test_the_top_is_set_by_the_neighbours_or_by_the_border(count, types, top):
    assert ladder(poisson(count, types=types))[0][-1] == top


def test_rmax_is_the_top_exactly():
    assert ladder(poisson(2000), rmax=33.3)[0] == [2.1, 4.2, 8.3, 17, 33.3]


@given(count=st.integers(1, 3000), power=st.integers(-4, 4))
def test_a_ladder_rises_and_follows_the_unit(count, power):
    points = poisson(count)
    scale = 10.0**power
    window = (0, 400 * scale, 0, 400 * scale)
    scaled = mg.Pattern(points.x * scale, points.y * scale, points.types, window=window)
    ranges = np.array(ladder(points)[0])
    assert (np.diff(ranges, prepend=0) > 0).all()
    # A sixteenth of this side halves to a tie, which may round either way.
    np.testing.assert_allclose(ladder(scaled)[0], ranges * scale, rtol=0.09)


def test_few_points_get_fewer_rings_and_are_told_why():
    ranges, note = ladder(poisson(30))
    assert ranges == [12, 25]
    assert "points are too few" in note


def test_rounded_coordinates_get_no_ring_that_the_rounding_would_fill():
    points = poisson(2000)
    rounded = mg.Pattern(points.x.round(), points.y.round(), points.types, window=points.window)
    assert len(ladder(points)[0]) == 5
    ranges, note = ladder(rounded)
    assert ranges == [5.6, 11]
    assert "too coarse" in note


def test_a_narrow_polygon_keeps_three_quarters_of_its_area():
    strip = shapely.box(0, 0, 400, 400) - shapely.box(60, 60, 400, 400)
    top = ladder(poisson(200, strip))[0][-1]
    assert strip.buffer(-top).area / strip.area == pytest.approx(0.75, abs=0.005)


def test_a_study_of_like_plots_has_one_plot_s_top_and_thinner_rings():
    plots = [poisson(30, seed=seed) for seed in range(40)]
    assert ladder(*plots)[0] == [3.1, 6.2, 12, 25]
