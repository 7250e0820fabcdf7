"""The niches' arithmetic, against brute force."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist
from tissues import RANGES, planted_cells

from multigibbs.mixing.coefficients import Layout
from multigibbs.mixing.loss import tile_sums
from multigibbs.mixing.newton import Solver
from multigibbs.mixing.niches import sample
from multigibbs.mixing.niches.beliefs import Beliefs, pull_of
from multigibbs.mixing.niches.lattice import NEAREST, Lattice, join_nearest, side_by_side
from multigibbs.mixing.niches.specific import MISFIT, specific_tests
from multigibbs.mixing.tiles import Cells, make_tile


def links_of(lattice):
    owners = np.repeat(np.arange(len(lattice.starts) - 1), np.diff(lattice.starts))
    assert (owners[lattice.back] == lattice.neighbours).all()
    assert (lattice.neighbours[lattice.back] == owners).all()
    return set(zip(owners.tolist(), lattice.neighbours.tolist(), strict=True))


@given(st.integers(0, 10**6), st.integers(2, 40), st.sampled_from([2, 3]))
def test_each_point_is_linked_to_its_nearest_both_ways(seed, count, dimensions):
    points = np.random.default_rng(seed).random((count, dimensions))
    nearest = cdist(points, points).argsort(axis=1)[:, 1 : NEAREST + 1]
    expected = {(u, v) for u in range(count) for v in nearest[u]}
    expected |= {(v, u) for u, v in expected}
    lattice = join_nearest(points)
    assert links_of(lattice) == expected
    shifted = {(u + count, v + count) for u, v in expected}
    assert links_of(side_by_side([lattice, lattice])) == expected | shifted


def test_a_pile_of_points_has_no_hub():
    assert np.diff(join_nearest(np.zeros((500, 2))).starts).max() < 3 * NEAREST


@pytest.mark.parametrize("niches", [2, 4])
def test_beliefs_on_a_tree_are_the_enumerated_probabilities(niches):
    edges = [(0, 1), (1, 2), (1, 3), (3, 4), (3, 5)]
    entries = sorted([*edges, *((v, u) for u, v in edges)])
    owners, neighbours = np.array(entries).T
    back = np.array([entries.index((v, u)) for u, v in entries])
    lattice = Lattice(np.searchsorted(owners, np.arange(7)), neighbours.copy(), back)
    mixtures = np.random.default_rng(niches).dirichlet(np.ones(3), niches)
    types = np.array([0, 2, 1, 3, 0, 0])  # the fourth is hidden
    likelihoods = np.column_stack([mixtures, np.ones(niches)]).T[types]
    posterior = np.zeros((6, niches))
    for states in product(range(niches), repeat=6):
        agreeing = sum(states[u] == states[v] for u, v in edges)
        weight = (1 + pull_of(niches)) ** agreeing * likelihoods[range(6), states].prod()
        posterior[range(6), states] += weight
    posterior /= posterior.sum(axis=1, keepdims=True)
    beliefs = Beliefs(lattice, types, niches)
    for _ in range(6):
        counts = beliefs.sweep(mixtures)
    heard = posterior / likelihoods
    np.testing.assert_allclose(beliefs.heard, heard / heard.sum(axis=1, keepdims=True), rtol=1e-5)
    np.testing.assert_allclose(counts, posterior.T @ np.eye(4)[types, :3], rtol=1e-5)


def test_a_slope_on_sharing_is_a_change_of_every_beta_and_has_the_right_derivatives():
    cells = planted_cells(side=12)
    ones = np.ones((len(cells), 1), np.float32)
    tile = make_tile(Cells(cells.xy, cells.codes, ones, slice(None)), np.array(RANGES, float), 6)[0]
    rng = np.random.default_rng(0)
    sharing = rng.normal(size=21)
    plain, shared = (
        Solver(lambda *given: tile_sums(tile, *given), Layout(6, 2, 1, sharing=each))
        for each in (None, sharing)
    )
    to_plain = np.eye(plain.layout.size, shared.layout.size)
    to_plain[:42, -2:] = np.kron(sharing[:, None], np.eye(2))
    vector = rng.normal(0, 0.05, shared.layout.size)
    found = shared.at(vector)
    expected = plain.at(to_plain @ vector)
    assert found.value == pytest.approx(expected.value)
    np.testing.assert_allclose(found.gradient, expected.gradient @ to_plain, atol=1e-8)
    np.testing.assert_allclose(found.hessian, to_plain.T @ expected.hessian @ to_plain, atol=1e-7)


def test_the_margin_adds_to_a_normal_estimates_variance():
    beta = np.array([[0.5], [0.05], [-0.2], [0.0]])
    error = np.array([[0.1], [0.002], [0.05], [0.1]])
    low, high = stats.norm.interval(0.95, beta, error)
    tests = {"beta": beta, "beta_se": error, "beta_low": low, "beta_high": high}
    tests |= {"p_value": 2 * stats.norm.sf(abs(beta / error))[:, 0], "status": np.full(4, "ok")}
    found = specific_tests(tests, np.array([True, False, False, False]), np.ones(1), 0.1)
    wider = np.hypot(error, MISFIT)[1:]
    np.testing.assert_allclose(
        found["p_specific"][1:], 2 * stats.norm.sf(abs(beta[1:] / wider))[:, 0]
    )
    np.testing.assert_allclose(found["low_specific"][1:], stats.norm.ppf(0.025, beta[1:], wider))
    assert found["specific"].tolist() == [False, False, True, False]
    assert np.isnan(found["q_specific"][0])


def test_a_large_patterns_sample_is_of_compact_patches_from_all_over(monkeypatch):
    monkeypatch.setattr(sample, "SAMPLE_POINTS", 12_000)
    points = np.random.default_rng(0).random((60_000, 2))
    (taken,) = sample.sample_of([sample.Typed(points, np.arange(60_000))])
    assert 11_000 < len(taken.types) <= 12_100
    np.testing.assert_array_equal(taken.points, points[taken.types])
    assert np.histogram2d(*taken.points.T, 2, [(0, 1), (0, 1)])[0].all()
    kept = {tuple(sorted(taken.types[[u, v]])) for u, v in links_of(join_nearest(taken.points))}
    assert len(kept & links_of(join_nearest(points))) > 0.9 * len(kept)
