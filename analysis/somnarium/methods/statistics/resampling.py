"""Intervals that resample whole subjects, whose own observations may depend on each other."""

import math

import numpy as np

from somnarium.basics.arrays import Booleans, Floats, Integers, positions_by

N_RESAMPLES, FEWEST_SUBJECTS = 2000, 3


def subject_counts(n_subjects: int, rng: np.random.Generator) -> Floats:
    """How often each subject is drawn in each resample, as (resamples, subjects)."""
    return rng.multinomial(n_subjects, np.full(n_subjects, 1 / n_subjects), N_RESAMPLES).astype(float)


def ratio_interval(sums: Floats, sizes: Floats, rng: np.random.Generator) -> tuple[float, float]:
    """The 95% percentile interval of Σ sums / Σ sizes, from a value of each for every subject."""
    if len(sums) < FEWEST_SUBJECTS:
        return math.nan, math.nan
    counts = subject_counts(len(sums), rng)
    return _percentiles(counts @ sums / (counts @ sizes))


def mean_interval(values: Floats, rng: np.random.Generator) -> tuple[float, float]:
    return ratio_interval(values, np.ones(len(values)), rng)


def auc_interval(
    labels: Booleans, scores: Floats, subjects: Integers, rng: np.random.Generator
) -> tuple[float, float]:
    """The 95% percentile interval of the pooled area. A resample that lacks a class is passed over."""
    members = [own for _, own in positions_by(subjects)]
    sizes = np.array([(labels[own].sum(), (~labels[own]).sum()) for own in members])
    if np.count_nonzero(sizes, axis=0).min() < FEWEST_SUBJECTS:
        return math.nan, math.nan
    n, positive = len(members), np.concatenate([scores[own][labels[own]] for own in members])
    owners = np.repeat(np.arange(n), sizes[:, 0])
    order = np.argsort(positive)  # Values in order are found several times as fast.
    positive, owners = positive[order], owners[order]
    wins = np.zeros((n, n))  # How many pairs one subject's positives win against another's negatives.
    for other, own in enumerate(members):
        negative = np.sort(scores[own][~labels[own]])
        below = np.searchsorted(negative, positive) + np.searchsorted(negative, positive, "right")
        wins[:, other] = np.bincount(owners, below / 2, n)
    counts = subject_counts(n, rng)
    pairs = (counts @ sizes[:, 0]) * (counts @ sizes[:, 1])
    return _percentiles(((counts @ wins) * counts).sum(axis=1)[pairs > 0] / pairs[pairs > 0])


def _percentiles(values: Floats) -> tuple[float, float]:
    """Subjects who all agree give no interval: one of no width would claim certainty."""
    lower, upper = np.quantile(values, [0.025, 0.975])
    return (float(lower), float(upper)) if upper - lower > 1e-12 else (math.nan, math.nan)
