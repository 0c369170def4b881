"""Tests on pairs, and Holm's adjustment. A test that has nothing to go on gives NaN."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from somnarium.basics.arrays import Floats

SIGNIFICANCE = 0.05


def holm(p_values: ArrayLike) -> Floats:
    """Holm's step-down adjustment. A NaN stays, and does not count as a test.

    >>> holm([0.01, 0.04, math.nan, 0.03])
    array([0.03, 0.06,  nan, 0.06])
    """
    adjusted = np.array(p_values, dtype=float)
    order = np.argsort(adjusted)[: np.count_nonzero(~np.isnan(adjusted))]
    adjusted[order] = np.minimum(1, np.maximum.accumulate(adjusted[order] * np.arange(len(order), 0, -1)))
    return adjusted


def mcnemar(first: ArrayLike, second: ArrayLike) -> float:
    """The exact two-sided p-value that paired yes-or-no outcomes are yes equally often.

    >>> round(mcnemar([True] * 6, [False] * 6), 5)
    0.03125
    """
    first, second = np.asarray(first, dtype=bool), np.asarray(second, dtype=bool)
    counts = np.count_nonzero(first & ~second), np.count_nonzero(second & ~first)
    return min(1.0, 2 * float(special.bdtr(min(counts), sum(counts), 0.5))) if any(counts) else math.nan


def wilcoxon(differences: ArrayLike) -> float:
    """The two-sided p-value of the signed-rank test, with zeros dropped.

    It is exact up to 50 differences, ties included, and above that from the normal approximation.

    >>> wilcoxon([1, 2, 3, 4, 5, 0])
    0.0625
    """
    values = np.asarray(differences, dtype=float)
    values = values[np.abs(values) > 0]
    if not len(values):
        return math.nan
    _, position, ties = np.unique(np.abs(values), return_inverse=True, return_counts=True)
    doubled_ranks = (2 * ties.cumsum() - ties + 1)[position]
    smaller = min(doubled_ranks[values > 0].sum(), doubled_ranks[values < 0].sum())
    if len(values) > 50:
        z = (2 * smaller - doubled_ranks.sum()) / np.linalg.norm(doubled_ranks)
        return 2 * float(special.ndtr(z))
    ways = np.zeros(doubled_ranks.sum() + 1)
    ways[0] = 1
    for rank in doubled_ranks:
        ways[rank:] = ways[rank:] + ways[:-rank]
    return min(1.0, 2 * float(ways[: smaller + 1].sum() / ways.sum()))


def t_test(*samples: Floats) -> float:
    """The two-sided p-value that one sample has a mean of 0, or by Welch's test that two have the same."""
    sizes = np.array([len(sample) for sample in samples])
    if sizes.min() < 2:
        return math.nan
    variances = np.array([sample.var(ddof=1) for sample in samples]) / sizes
    if not variances.any():
        return math.nan
    difference = samples[0].mean() - sum(sample.mean() for sample in samples[1:])
    shares = variances / variances.sum()
    return two_sided(difference / math.sqrt(variances.sum()), 1 / (shares**2 / (sizes - 1)).sum())


def two_sided(statistic: float, df: float) -> float:
    """The p-value of a t statistic, or of a z statistic where `df` is infinite."""
    return 2 * float(special.stdtr(df, -abs(statistic)))
