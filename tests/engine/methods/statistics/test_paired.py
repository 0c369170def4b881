import numpy as np
import pytest
from scipy import stats

from somnarium.methods.statistics.paired import mcnemar, wilcoxon


@pytest.mark.parametrize(("size", "digits"), [(10, 0), (40, 9), (400, 1)])
def test_wilcoxon_gives_what_scipy_gives_with_and_without_ties(size, digits):
    differences = np.random.default_rng(0).normal(0.3, 2, size).round(digits)
    assert wilcoxon(differences) == pytest.approx(stats.wilcoxon(differences).pvalue)


def test_mcnemar_counts_only_the_pairs_that_disagree():
    first, second = np.repeat([[1, 0], [0, 1], [1, 1], [0, 0]], [12, 4, 30, 7], axis=0).T
    assert mcnemar(first, second) == pytest.approx(stats.binomtest(4, 16).pvalue)


def test_without_any_difference_there_is_no_p_value():
    assert np.isnan([wilcoxon([0, 0]), mcnemar([1, 0], [1, 0])]).all()
