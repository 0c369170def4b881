import itertools
import math

import numpy as np
import pytest
from scipy import stats
from scipy.spatial import distance_matrix
from statsmodels.stats.oneway import anova_oneway

from benchmarks.rates.itakura import p_values
from somnarium.methods.statistics.permutation import group_test, spreads


def distances(n, shift=0, seed=0):
    points = np.random.default_rng(seed).normal(size=(n, 2)) + shift * (np.arange(n) < n // 2)[:, None]
    return distance_matrix(points, points) ** 2


@pytest.mark.parametrize("groups", ["aaaaabbb", "aaabbbbcccccc"])
def test_on_a_line_the_statistics_are_welch_s_and_levene_s(groups):
    rng, labels = np.random.default_rng(0), np.array(list(groups))
    x = rng.normal(size=len(groups))
    samples, matrix = [x[labels == name] for name in np.unique(labels)], (x[:, None] - x) ** 2
    lengths = [np.abs(own - own.mean()) * np.sqrt(len(own) / (len(own) - 1)) for own in samples]
    test = group_test(matrix, groups, 99, rng)
    assert test.welch == pytest.approx(anova_oneway(samples, use_var="unequal").statistic)
    assert test.spread_f == pytest.approx(stats.f_oneway(*lengths).statistic)
    assert list(spreads(matrix, groups).values()) == pytest.approx([own.mean() for own in lengths])


@pytest.mark.parametrize("groups", ["aaabbb", "aabbbb", "aaabbbb"])
def test_the_exact_p_is_that_of_trying_every_order(groups):
    matrix = distances(len(groups), shift=1)

    def welch(labels):
        """Alekseyenko 2016, from the sums of squares over all and within each group."""
        masks = [np.array(labels) == name for name in "ab"]
        n = np.sum(masks, axis=1)
        within = np.array([matrix[own][:, own].sum() for own in masks]) / (2 * n)
        between = matrix.sum() / (2 * n.sum()) - within.sum()
        return n.sum() / n.prod() * between / (within / (n * (n - 1))).sum()

    everything = np.array([welch(labels) for labels in set(itertools.permutations(groups))])
    test = group_test(matrix, groups, 999, np.random.default_rng(0))
    assert test.exact
    assert test.welch == pytest.approx(welch(list(groups)))
    assert test.p == pytest.approx(np.mean(everything >= welch(list(groups)) - 1e-9))
    assert test.smallest_p == pytest.approx(np.mean(everything >= everything.max() - 1e-9))


@pytest.mark.parametrize("design", [{"small": 2}, {"large": 2}])
def test_with_30_against_10_spread_neither_fakes_a_shift_nor_hides_one(design):
    location, spread = (p_values(500, 0, 99, **design) <= 0.05).mean(axis=0)
    assert location < 0.08
    assert spread > 0.6
    assert (p_values(100, 0, 99, shift=1.5, **design)[:, 0] <= 0.05).mean() > 0.7


def test_groups_that_lie_far_apart_do_not_seem_to_differ_in_spread():
    rng = np.random.default_rng(0)
    p = [group_test(distances(10, shift=9, seed=k), "aaaaabbbbb", 99, rng).p_spread for k in range(400)]
    assert np.mean(np.less_equal(p, 0.05)) < 0.09


def test_subjects_who_are_all_alike_differ_in_nothing():
    test = group_test(np.zeros((7, 7)), "aaabbbb", 99, np.random.default_rng(0))
    assert (test.p, test.p_spread) == (1, 1)


def test_random_shuffles_approach_the_exact_p_and_never_give_zero():
    rng, groups = np.random.default_rng(0), "a" * 8 + "b" * 8
    exact, drawn = (group_test(distances(16, shift=0.7), groups, n, rng) for n in (20_000, 5000))
    assert (exact.exact, drawn.exact, drawn.n_permutations) == (True, False, 5000)
    assert drawn.p == pytest.approx(exact.p, abs=0.02)
    assert group_test(distances(40, shift=9), "a" * 20 + "b" * 20, 99, rng).p == 0.01


@pytest.mark.parametrize("groups", ["", "aaa", "abc", "aaab"])
def test_without_two_groups_of_two_there_is_no_test(groups):
    assert math.isnan(group_test(np.ones((len(groups),) * 2), groups, 99, np.random.default_rng(0)).p)
