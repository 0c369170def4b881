"""A score from several features, by a logistic regression that never sees the patient whom it scores."""

import numpy as np
from scipy import special

from somnarium.basics.arrays import Booleans, Floats, Integers, positions_by

_MOST_CASES = 20_000  # Of each class. Neighbouring windows are nearly alike, so more would add nothing.


def held_out_scores(features: Floats, seizure: Booleans, patients: Integers) -> Floats:
    """Log odds of a seizure. NaN for a patient without whom only one class is left."""
    scores = np.full(len(features), np.nan)
    classes = [np.flatnonzero(seizure == inside) for inside in (False, True)]
    for _, own in positions_by(patients):
        others = [_spread_over(classes[inside], without=own[seizure[own] == inside]) for inside in (0, 1)]
        if not all(map(len, others)):
            continue
        train = np.concatenate(others)
        centre, spread = features[train].mean(axis=0), features[train].std(axis=0).clip(1e-9)
        slopes = _logistic((features[train] - centre) / spread, seizure[train])
        scores[own] = slopes[0] + (features[own] - centre) / spread @ slopes[1:]
    return scores


def _spread_over(cases: Integers, without: Integers) -> Integers:
    """At most about `_MOST_CASES` of the others, evenly. Both are sorted, and the many are not gone through.

    >>> _spread_over(np.array([1, 3, 4, 7, 9]), without=np.array([3, 7]))
    array([1, 4, 9])
    """
    n_others = len(cases) - len(without)
    wanted = np.arange(0, n_others, n_others // _MOST_CASES + 1)
    others_before = np.searchsorted(cases, without) - np.arange(len(without))
    return np.take(cases, wanted + np.searchsorted(others_before, wanted, "right"))


def _logistic(x: Floats, y: Booleans) -> Floats:
    """The intercept and slopes. Both classes weigh the same, so that the scores of different fits share a
    scale. A unit ridge keeps them finite where the classes lie apart.
    """
    design, weights = np.column_stack([np.ones(len(x)), x]), 0.5 / np.where(y, y.mean(), 1 - y.mean())
    slopes, ridge = np.zeros(design.shape[1]), np.eye(design.shape[1])
    for _ in range(100):
        p = special.expit(design @ slopes)
        curvature = (design.T * (weights * p * (1 - p))) @ design + ridge
        slopes += (step := np.linalg.solve(curvature, design.T @ (weights * (y - p)) - slopes))
        if np.abs(step).max() < 1e-9:
            break
    return slopes
