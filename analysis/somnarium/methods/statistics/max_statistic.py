"""The family-wise error of many tests on the same subjects, held by the largest statistic of each resample.

A resample flips the sign of each subject's residuals under the null, in all tests alike, which keeps the
tests' dependence and each subject's own variance. That is the wild cluster bootstrap (Cameron et al. 2008)
with the maximum statistic (Nichols and Holmes 2002).
"""

from collections.abc import Iterable

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.methods.statistics.robust import NullScores

N_RESAMPLES = 1999


def family_wise_p(
    tests: Iterable[tuple[NullScores, float]], n_subjects: int, rng: np.random.Generator
) -> Floats:
    """For each test, given with its degrees of freedom: the share of resamples whose largest is as large."""
    signs = np.vstack([np.ones(n_subjects), rng.choice([-1.0, 1.0], (N_RESAMPLES, n_subjects))])
    observed, largest = [], np.zeros(len(signs))
    for scores, df in tests:
        sizes = _as_normal(resampled_t(scores, signs), df)
        observed.append(sizes[0])
        largest = np.maximum(largest, sizes)
    # Ties must survive rounding.
    n_smaller = np.searchsorted(np.sort(largest), np.array(observed) * (1 - 1e-9))
    return np.asarray((len(signs) - n_smaller) / len(signs))


def resampled_t(scores: NullScores, signs: Floats) -> Floats:
    """For each row of `signs`, (resamples, all subjects). Ones give the t of the data themselves."""
    signs = signs[:, scores.subjects]
    residual_scores = signs * scores.own - (signs @ scores.on_coefficients) @ scores.from_coefficients.T
    standard_errors = np.sqrt((residual_scores**2).sum(axis=1))
    return np.asarray(signs @ scores.on_estimate / np.maximum(standard_errors, 1e-100))


def _as_normal(t: Floats, df: float) -> Floats:
    """|z| of about the same p (Wallace 1959), so that a channel with fewer subjects wins no more often."""
    return np.asarray((8 * df + 1) / (8 * df + 3) * np.sqrt(df * np.log1p(t**2 / df)))
