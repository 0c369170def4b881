import itertools
import math

import numpy as np
import pytest
from scipy.spatial import distance_matrix

from somnarium.methods.statistics.permutation import group_test


def distances(n, shift=0, seed=0):
    points = np.random.default_rng(seed).normal(size=(n, 2)) + shift * (np.arange(n) < n // 2)[:, None]
    return distance_matrix(points, points)


@pytest.mark.parametrize("groups", ["aaabbb", "aabbbb", "aabbcc", "abcccc"])
def test_the_exact_p_is_that_of_trying_every_order(groups):
    matrix = distances(6, shift=1)

    def difference(labels):
        same = np.equal.outer(np.array(labels), np.array(labels))
        return matrix[~same].mean() - matrix[same & ~np.eye(6, dtype=bool)].mean()

    everything = np.array([difference(labels) for labels in set(itertools.permutations(groups))])
    test = group_test(matrix, groups, 999, np.random.default_rng(0))
    assert test.exact
    assert test.between - test.within == pytest.approx(difference(list(groups)))
    assert test.p == pytest.approx(np.mean(everything >= difference(list(groups)) - 1e-12))
    assert test.smallest_p == pytest.approx(np.mean(everything >= everything.max() - 1e-12))


def test_random_shuffles_approach_the_exact_p_and_never_give_zero():
    rng, groups = np.random.default_rng(0), "a" * 8 + "b" * 8
    exact, drawn = (group_test(distances(16, shift=0.7), groups, n, rng) for n in (20_000, 5000))
    assert (exact.exact, drawn.exact, drawn.n_permutations) == (True, False, 5000)
    assert drawn.p == pytest.approx(exact.p, abs=0.02)
    assert group_test(distances(40, shift=9), "a" * 20 + "b" * 20, 99, rng).p == 0.01


@pytest.mark.parametrize("groups", ["", "aaa", "abc"])
def test_without_pairs_of_both_kinds_there_is_no_test(groups):
    assert math.isnan(group_test(np.ones((len(groups),) * 2), groups, 99, np.random.default_rng(0)).p)
