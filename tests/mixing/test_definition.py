"""The mixing model's arithmetic, against brute force from its definition."""

from collections import Counter
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse, stats
from scipy.special import softmax
from tissues import RANGES, in_rings, log_conditionals, log_weight, neighbours_twice, planted_cells

import multigibbs as mg
from multigibbs.geometry.rings import find_rings
from multigibbs.mixing.coefficients import Layout
from multigibbs.mixing.enrichment import moments
from multigibbs.mixing.loss import probabilities, tile_sums
from multigibbs.mixing.model import Model
from multigibbs.mixing.newton import Solver
from multigibbs.mixing.tiles import Cells, make_tile
from multigibbs.simulation.swaps import MixingModel
from multigibbs.statistics.counts import log_ratio, mid_p


def unpacked(vector, types, steps):
    """Return beta (p, p, K), the crowding and the effects of one vector."""
    (i, j), beta = np.triu_indices(types), np.empty((types, types, steps))
    pairs, crowding, effects = np.split(vector, np.cumsum([len(i), types]) * steps)
    beta[i, j] = beta[j, i] = pairs.reshape(-1, steps)
    return beta, crowding.reshape(types, steps), effects.reshape(types, -1)


def tiny(count, dimensions, seed):
    rng = np.random.default_rng(seed)
    covariates = np.column_stack([np.ones(count), rng.normal(size=count)]).astype(np.float32)
    cells = Cells(rng.random((count, dimensions)), np.arange(count) % 3, covariates, slice(None))
    return cells, np.array([0.45, 0.8]), rng.normal(0, 0.25, Layout(3, 2, 2).size)


@given(st.integers(0, 999), st.sampled_from([(9, 9), (30, 1), (6, 6, 6), (1, 2, 40)]))
def test_rings_are_those_of_the_definition_with_ties_and_coincident_points(seed, box):
    points, ranges = 1.0 * np.random.default_rng(seed).integers(0, box, (70, len(box))), (1, 3, 5)
    rings, found = find_rings(points, np.array(ranges, float)), np.zeros((3, 70, 70), int)
    np.add.at(found, (rings.ring, np.repeat(range(70), np.diff(rings.starts)), rings.neighbours), 1)
    np.testing.assert_array_equal(found, in_rings(points, ranges))


@pytest.mark.parametrize("dimensions", [2, 3])
def test_conditional_probabilities_are_those_of_the_enumerated_joint_law(dimensions):
    cells, ranges, vector = tiny(6, dimensions, seed=dimensions)
    (beta, crowding, effects), rings = unpacked(vector, 3, 2), in_rings(cells.points, ranges)
    assert rings.any(axis=(1, 2)).all()
    joint = np.empty((3,) * 6)
    for codes in product(range(3), repeat=6):
        joint[codes] = log_weight(
            rings, np.array(codes), beta, crowding, cells.covariates @ effects.T
        )
    own = cells.types.tolist()
    expected = [softmax(joint[(*own[:u], slice(None), *own[u + 1 :])]) for u in range(6)]
    found = probabilities(make_tile(cells, ranges, 3)[0], Layout(3, 2, 2).weights(vector))[0]
    np.testing.assert_allclose(found, expected, rtol=1e-11)


@pytest.mark.parametrize("tied", [(), (0, 2)])
def test_the_derivatives_are_those_of_the_loss(tied):
    cells, ranges, vector = tiny(25, 2, seed=1)
    tile = make_tile(cells, ranges, 3)[0]
    solver = Solver(lambda *arguments: tile_sums(tile, *arguments), Layout(3, 2, 2, tied))
    point, steps = solver.at(vector), 1e-6 * np.eye(len(vector))
    ends = [(solver.at(vector + step), solver.at(vector - step)) for step in steps]
    np.testing.assert_allclose(
        point.gradient, [(a.value - b.value) / 2e-6 for a, b in ends], atol=1e-5
    )
    slopes = [(a.gradient - b.gradient) / 2e-6 for a, b in ends]
    np.testing.assert_allclose(point.hessian, slopes, atol=1e-4)


@pytest.mark.parametrize("varying", [26, 1], ids=["rows differ", "rows alike"])
@pytest.mark.parametrize("most_products", [5000, 10**6])
def test_the_curvature_of_many_types_and_rows_is_the_plain_sum(varying, most_products, monkeypatch):
    monkeypatch.setattr("multigibbs.mixing.curvature._MOST_PRODUCTS", most_products)
    rng = np.random.default_rng(0)
    cells = Cells(rng.random((1100, 2)), np.arange(1100) % 25, np.ones((1100, 1)), slice(None))
    tile, weights = make_tile(cells, np.array([0.04]), 25)[0], rng.normal(0, 0.1, (26, 25))
    weights[varying:] = 0
    rows = sparse.csr_array((tile.values, tile.columns, tile.starts), (1100, 26)).toarray()
    chance, (a, b), (i, j) = softmax(rows @ weights, 1), np.tril_indices(26), np.tril_indices(25)
    expected = (rows[:, a] * rows[:, b]).T @ (chance[:, i] * ((i == j) - chance[:, j]))
    np.testing.assert_allclose(tile_sums(tile, weights, True).curvature, expected, rtol=1e-11)


def test_the_coefficients_are_an_independent_optimisers():
    cells = planted_cells(side=22, types=["B", "NK", "T", "stroma", "tumour"])
    data = mg.fit_mixing(cells, ranges=RANGES, covariates=["region"]).dataset
    rings = in_rings(np.column_stack([cells.x, cells.y]), RANGES)
    covariates = np.column_stack([np.ones(len(cells)), cells.columns["region"] == "left"])
    scale, (i, j) = np.sqrt(rings[0].sum() / rings.sum(axis=(1, 2))), np.triu_indices(5)
    widths = data["prior_sd"].values[:, 0]
    assert (widths[i == j] == 1).all() and widths.min() == 0.03 < widths[i != j].max()
    spreads = np.concatenate([np.outer(widths, scale).ravel(), [0.04] * 10, [5] * 10])

    twice = neighbours_twice(rings, cells.codes, 5)

    def objective(standardised):
        beta, crowding, effects = unpacked(standardised * unit, 5, 2)
        logs = log_conditionals(twice, beta, crowding, covariates @ effects.T)
        return ((standardised * unit / spreads) ** 2).sum() / 2 - logs[
            range(len(cells)), cells.codes
        ].sum()

    unit = np.where(spreads == 5, 0.3, 0.03)
    best = optimize.minimize(objective, np.zeros(len(spreads)), method="BFGS", tol=1e-5).x * unit
    ours = [data[name].values.ravel() for name in ("beta_penalised", "crowding", "effect")]
    np.testing.assert_allclose(np.concatenate(ours), best, atol=2e-4)
    assert objective(np.concatenate(ours) / unit) <= objective(best / unit) + 1e-8


def test_the_sampler_draws_from_the_exact_distribution():
    cells, ranges, vector = tiny(5, 3, seed=4)
    (beta, crowding, effects), rings = unpacked(vector, 3, 2), in_rings(cells.points, ranges)
    states, trend = sorted(set(permutations(cells.types.tolist()))), cells.covariates @ effects.T
    logs = np.array([log_weight(rings, np.array(each), beta, crowding, trend) for each in states])
    pattern = mg.Pattern(
        *cells.points.T[:2], cells.types, z=cells.points[:, 2], window=(0, 1, 0, 1)
    )
    model = MixingModel(ranges, beta, crowding, cells.covariates, effects)
    draws = [model.draw(pattern, 12, np.random.default_rng(seed)) for seed in range(2500)]
    seen = Counter(tuple(each.codes.tolist()) for each in draws)
    seen = [seen[state] for state in states]
    assert stats.chisquare(seen, 2500 * softmax(logs)).pvalue > 0.01
    assert stats.chisquare(seen, 2500 * softmax(logs / 2)).pvalue < 1e-6
    assert draws[0].trace["energy"].iloc[-1] == pytest.approx(
        logs[states.index(tuple(draws[0].codes))]
    )


def test_the_enrichments_moments_are_those_over_all_shuffles():
    edges = in_rings(np.random.default_rng(2).random((7, 2)), [0.5])[0]
    (u, v), degrees, counted = np.nonzero(np.triu(edges)), edges.sum(axis=1), []
    for codes in map(np.array, set(permutations([0, 0, 0, 0, 1, 1, 2]))):
        pairs = Counter(
            zip(np.minimum(codes[u], codes[v]), np.maximum(codes[u], codes[v]), strict=True)
        )
        counted.append([pairs[pair] for pair in zip(*np.triu_indices(3), strict=True)])
    found = moments(np.array([4, 2, 1]), len(u), degrees @ (degrees - 1))
    np.testing.assert_allclose(found, [np.mean(counted, 0), np.var(counted, 0)], atol=1e-12)


def test_the_enrichment_agrees_with_shuffling():
    cells, rng = planted_cells(side=20), np.random.default_rng(0)
    u, v = np.nonzero(np.triu(in_rings(cells.xy, RANGES)[0]))

    def close_pairs(codes):
        low, high = np.sort([codes[u], codes[v]], axis=0)
        return np.bincount(6 * low + high, minlength=36).reshape(6, 6)[np.triu_indices(6)]

    seen = close_pairs(cells.codes)
    shuffles = np.array([close_pairs(rng.permutation(cells.codes)) for _ in range(20_000)])
    below = (shuffles < seen).mean(axis=0) + (shuffles == seen).mean(axis=0) / 2
    pairs = mg.fit_mixing(cells, ranges=RANGES).to_frame()
    np.testing.assert_allclose(pairs["enrichment"], seen / shuffles.mean(axis=0), rtol=0.02)
    np.testing.assert_allclose(pairs["p_enrichment"], 2 * np.minimum(below, 1 - below), atol=0.04)


def test_the_lost_score_is_the_mean_score_over_shuffles():
    """With one covariate for each of four patches, and rings that span a third of a patch."""
    rng, layout = np.random.default_rng(5), Layout(2, 1, 4)
    points = rng.random((160, 2))
    patch = np.eye(4)[(2 * points).astype(int) @ [1, 2]]
    covariates = np.column_stack([np.ones(160), patch[:, 1:]]).astype(np.float32)
    rings, scores = in_rings(points, [0.2])[0], []
    columns = np.column_stack([covariates, 2 * rings.sum(axis=1)])
    hat = columns @ np.linalg.solve(
        columns.T @ columns + np.diag([0] * 4 + [0.04**-2 * 4]), columns.T
    )
    for _ in range(4000):
        is_first = rng.permutation(160) % 2 == 0
        scores.append((is_first - hat @ is_first) @ (2 * rings @ is_first))
    cells = Cells(points, np.arange(160) % 2, covariates, slice(None))
    model = Model(make_tile(cells, np.array([0.2]), 2)[1])
    lost = layout.split(model.lost_score)[0][0, 0] / 2  # the two types share this coefficient
    assert lost == pytest.approx(-np.mean(scores), rel=0.1)


@pytest.mark.parametrize("mean", [0.01, 2.5, 400])
def test_poisson_tails_and_intervals(mean):
    counts, law = np.array([0.0, 1, 3, 350, 430]), stats.poisson(mean)
    tails = [law.cdf(counts - 1), law.sf(counts)] + law.pmf(counts) / 2
    np.testing.assert_allclose(mid_p(counts, np.full(5, mean)), 2 * tails.min(axis=0), atol=1e-290)
    estimate, _, low, high = log_ratio(counts, np.full(5, mean))
    assert (low < estimate).all() and (estimate < high).all() and estimate[0] <= 0
    np.testing.assert_allclose(np.exp(high) * mean, stats.gamma(counts + 0.5).ppf(0.975))
    assert np.isinf(low).tolist() == [True] + [False] * 4
