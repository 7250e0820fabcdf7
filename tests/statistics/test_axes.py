import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from multigibbs.statistics.axes import chance_bar, find_axes, on_one_scale, strength
from multigibbs.statistics.guilds import find_guilds
from multigibbs.statistics.traits import abundance_classes, rank_association

TYPES = 30
KNOWN = ~np.eye(TYPES, dtype=bool)


def noise(seed):
    upper = np.triu(np.random.default_rng(seed).normal(size=(TYPES, TYPES)), 1)
    return upper + upper.T


def fitted(axes):
    return axes.loadings @ axes.loadings.T


BAR = chance_bar(np.array([strength(noise(1000 + n)) for n in range(100)]))


def test_the_fit_minimises_hubers_loss_and_strong_pairs_do_not_bend_it():
    truth = np.random.default_rng(0).normal(size=(TYPES, 2)) * [1.6, 1.2]
    z = (truth @ truth.T + noise(0)) * KNOWN
    z[0, 1] = z[1, 0] = z[2, 3] = z[3, 2] = 40

    def loss(flat):
        loadings = flat.reshape(TYPES, 2)
        return special.huber(2.5, (z - loadings @ loadings.T)[KNOWN]).sum()

    best = optimize.minimize(loss, truth.ravel(), tol=1e-6).x.reshape(TYPES, 2)
    axes, strengths = find_axes(z, KNOWN, BAR)
    assert len(strengths) == 2
    np.testing.assert_allclose(fitted(axes), best @ best.T, atol=2e-3)
    assert abs(fitted(axes)[0, 1] - truth[0] @ truth[1]) < 2


def test_noise_seldom_has_an_axis():
    assert sum(len(find_axes(noise(seed), KNOWN, BAR)[1]) for seed in range(200)) <= 4


@pytest.mark.parametrize("shared", [0, 1.2])
def test_one_types_many_links_are_no_axis_and_hide_none(shared):
    taste = shared * (np.arange(TYPES) >= 18)
    z = (np.outer(taste, taste) + 0.5 * noise(3)) * KNOWN
    z[0, 1:18] = z[1:18, 0] = 8
    axes, strengths = find_axes(z, KNOWN, BAR)
    assert len(strengths) == bool(shared)
    assert np.abs(fitted(axes)[0, 1:18]).max() < 1


def test_a_far_more_abundant_type_can_lead_a_real_axis():
    taste = np.append(12, np.resize([1.0, -1.0], TYPES - 1))
    axes, _ = find_axes((np.outer(taste, taste) + noise(4)) * KNOWN, KNOWN, BAR)
    np.testing.assert_allclose(fitted(axes)[0, 1:], 12 * taste[1:], atol=3.5)


@given(st.integers(0, 10_000))
def test_the_order_of_the_types_does_not_matter(seed):
    rng = np.random.default_rng(seed)
    taste, order = rng.normal(0, 1.5, TYPES), rng.permutation(TYPES)
    z = (np.outer(taste, taste) + noise(seed)) * KNOWN
    one, other = (find_axes(each, KNOWN, BAR)[0] for each in (z, z[np.ix_(order, order)]))
    np.testing.assert_allclose(one.loadings[order], other.loadings, atol=1e-6)


def test_loadings_lose_each_types_precision_and_their_errors_cover():
    taste, factor = np.tile([0.5, -0.5], TYPES // 2), np.geomspace(1, 12, TYPES)
    precision, covered = np.outer(factor, factor) * KNOWN, []
    for seed in range(20):
        axes = find_axes(np.outer(taste, taste) * precision + noise(seed), KNOWN, BAR)[0]
        loading, error = (each[:, 0] for each in on_one_scale(axes, precision))
        loading *= np.sign(loading[-2])
        np.testing.assert_allclose(loading[10:], taste[10:], atol=0.15)
        covered.append(np.abs(loading - taste) < 2 * error)
    assert 0.88 < np.mean(covered) < 0.99


@pytest.mark.parametrize("guilds", [1, 2, 3, 5])
def test_the_number_of_guilds_comes_from_the_data_and_noise_joins_none(guilds):
    rng, sizes = np.random.default_rng(guilds), 12 - np.arange(guilds)
    truth = np.repeat(np.arange(guilds), sizes)
    turn = 2 * np.pi * truth / guilds
    clear = np.column_stack([np.cos(turn), np.sin(turn)]) * rng.uniform(2, 6, (len(truth), 1))
    loadings = np.vstack([clear, np.zeros((5, 2))]) + rng.normal(0, 0.2, (len(truth) + 5, 2))
    found = find_guilds(loadings, np.full(loadings.shape, 0.2))
    assert found.tolist() == [*(truth + 1), *[0] * 5]


def test_a_slight_lean_towards_a_strong_axis_joins_no_guild():
    loadings = np.array([[2.0]] * 9 + [[-2.0]] * 8 + [[0.4]])
    assert find_guilds(loadings, np.full((18, 1), 0.1)).tolist() == [1] * 9 + [2] * 8 + [0]


def test_a_type_halfway_between_two_guilds_joins_neither():
    loadings = np.array([[3, 0]] * 8 + [[0, 3]] * 7 + [[1, 1]]) + np.linspace(0, 0.01, 16)[:, None]
    assert find_guilds(loadings, np.full((16, 2), 0.3)).tolist() == [1] * 8 + [2] * 7 + [0]


def test_trait_tests_agree_with_spearmans_and_kruskals():
    rng, one_class = np.random.default_rng(2), np.zeros(60, int)
    loadings = rng.normal(size=(60, 2))
    number = (0.3 * loadings[:, 0] + rng.normal(size=60)).round(1)
    category = np.digitize(number, [-0.5, 0.5])
    by_number = rank_association(loadings, number, False, one_class, rng)
    by_category = rank_association(loadings, category, True, one_class, rng)
    for n, loading in enumerate(loadings.T):
        spearman = stats.spearmanr(loading, number)
        kruskal = stats.kruskal(*(loading[category == c] for c in range(3)))
        assert by_number[0][n] == pytest.approx(spearman.statistic)
        assert by_category[0][n] ** 2 == pytest.approx(kruskal.statistic / 59)
        assert by_number[1][n] == pytest.approx(spearman.pvalue, abs=0.02)
        assert by_category[1][n] == pytest.approx(kruskal.pvalue, abs=0.02)


def test_a_trait_that_only_follows_abundance_goes_with_no_axis():
    rng, counts = np.random.default_rng(0), np.geomspace(20, 20_000, 80)
    loadings = counts[:, None] ** -0.15 + rng.normal(0, 0.1, (80, 100))
    trait = np.log(counts) + rng.normal(0, 2, 80)
    association, p_values = rank_association(loadings, trait, False, abundance_classes(counts), rng)
    assert stats.spearmanr(loadings.mean(axis=1), trait).statistic < -0.5
    assert abs(association.mean()) < 0.05
    assert (p_values <= 0.05).mean() <= 0.1
    assert not abundance_classes(np.arange(100, 180)).any()
