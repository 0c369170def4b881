"""A score from several features, by a logistic regression that never sees the patient whom it scores."""

import numpy as np
from scipy import special

from somnarium.basics.arrays import Booleans, Floats, Integers

_MOST_CASES = 20_000  # Of each class. Neighbouring windows are nearly alike, so more would add nothing.


def held_out_scores(features: Floats, seizure: Booleans, patients: Integers) -> Floats:
    """Log odds of a seizure. NaN for a patient without whom only one class is left."""
    scores = np.full(len(features), np.nan)
    for patient in np.unique(patients):
        own = patients == patient
        classes = [np.flatnonzero(~own & (seizure == inside)) for inside in (False, True)]
        if not all(map(len, classes)):
            continue
        train = np.concatenate([cases[:: len(cases) // _MOST_CASES + 1] for cases in classes])
        centre, spread = features[train].mean(axis=0), features[train].std(axis=0).clip(1e-9)
        slopes = _logistic((features[train] - centre) / spread, seizure[train])
        scores[own] = slopes[0] + (features[own] - centre) / spread @ slopes[1:]
    return scores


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
