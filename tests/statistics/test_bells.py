"""Smooth curves from noisy rings, against curves that are known."""

import numpy as np
import pytest
from scipy.integrate import quad

from multigibbs.statistics.bells import (
    Parabola,
    candidate_shapes,
    draw_curves,
    heights_and_reaches,
    ring_means,
    side_of_peak,
)

RANGES = np.array([2.0, 4, 8, 16, 32])
DISTANCES = np.linspace(0, 64, 641)
FAMILIES = candidate_shapes(RANGES, DISTANCES)
NORMALS = np.random.default_rng(0).normal(size=(400, 5))
ERRORS = 0.2 / np.sqrt(np.diff(RANGES**2, prepend=0) / 4)  # as a ring's area gives


def curves(beta, errors=ERRORS):
    return draw_curves(Parabola(beta / errors**2, np.diag(errors**-2)), FAMILIES, NORMALS)


def test_ring_means_are_the_integrals():
    def mean(inner, outer, spread):
        total = quad(lambda r: 2 * r * np.exp(-(r**2) / (2 * spread**2)), inner, outer)[0]
        return total / (outer**2 - inner**2)

    edges = np.append(0, RANGES)
    expected = [[mean(*edges[k : k + 2], spread) for k in range(5)] for spread in (1, 7)]
    np.testing.assert_allclose(ring_means(RANGES, np.array([1.0, 7])), expected, atol=1e-12)


@pytest.mark.parametrize(("height", "spread"), [(1.0, 2), (-0.6, 4), (0.3, 10)])
def test_the_interval_holds_a_bell_s_reach(height, spread):
    rng = np.random.default_rng(1)
    truth = spread * np.sqrt(2 * np.log(2))
    rings = height * ring_means(RANGES, np.array([spread]))[0]
    found = []
    for _ in range(100):
        reaches = heights_and_reaches(curves(rng.normal(rings, ERRORS)), np.sign(height), DISTANCES)
        found.append(np.quantile(reaches[1], [0.025, 0.5, 0.975]))
    low, best, high = np.transpose(found)
    assert np.median(best) == pytest.approx(truth, rel=0.08)
    assert ((low < truth) & (truth < high)).mean() > 0.87
    assert np.median(high / low) < 3


@pytest.mark.parametrize(
    "beta", [[-0.9, -0.3, 0.15, 0.06, 0], [-1, -1, -1, 0.3, 0], [0.5, 0, 0.3, 0, 0]]
)
def test_rings_that_no_bell_fits_keep_their_signs(beta):
    beta = np.array(beta, float)
    low, high = np.quantile(curves(beta, ERRORS / 3), [0.025, 0.975], axis=0)
    ring = np.searchsorted(RANGES, DISTANCES)
    for k in np.flatnonzero(np.abs(beta) > 0.1):
        is_clear = low > 0 if beta[k] > 0 else high < 0
        assert is_clear[ring == k].any()


def test_a_peak_that_is_not_clear_of_zero_does_not_decide_the_side():
    curve = np.array([0.9, -0.2, 0.0])
    assert side_of_peak(curve, curve - [2, 0.1, 0.1], curve + 0.1) == -1
    assert side_of_peak(curve, curve - 2, curve + 2) == 1
