"""ROC curves, their areas, and the test of DeLong et al. 1988 for two areas on the same cases."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from somnarium.basics.arrays import Floats
from somnarium.errors import InputError
from somnarium.methods.statistics.paired import two_sided

_BLOCK = 2**16


@dataclass(frozen=True)
class AucComparison:
    """`z` and `p` are NaN where the difference has no variance to be judged by."""

    auc_a: float
    auc_b: float
    z: float
    p: float


def auc(labels: ArrayLike, scores: ArrayLike) -> float:
    """
    >>> auc([0, 0, 1, 1], [1, 2, 2, 3])
    0.875
    """
    positive, negative = _by_class(labels, scores)
    return float(_share_below(positive, negative).mean())


def roc_curve(labels: ArrayLike, scores: ArrayLike, n_points: int = 200) -> tuple[Floats, Floats]:
    """False and true positive rates from (0, 0) to (1, 1), at quantiles of each class's scores."""
    classes = [np.sort(own) for own in _by_class(labels, scores)]
    levels = np.linspace(0, 1, n_points // 2)
    cuts = np.unique([own[np.around(levels * (len(own) - 1)).astype(int)] for own in classes])[::-1]
    true, false = (np.append(0, 1 - np.searchsorted(own, cuts) / len(own)) for own in classes)
    return false, true


def compare_aucs(labels: ArrayLike, scores_a: ArrayLike, scores_b: ArrayLike) -> AucComparison:
    """DeLong's two-sided test. Labels are 0 or 1, and a higher score speaks for 1."""
    positive_a, negative_a = _placements(labels, scores_a)
    positive_b, negative_b = _placements(labels, scores_b)
    differences = positive_a - positive_b, np.subtract(negative_a, negative_b, out=negative_a)
    variance = sum(own.var(ddof=1) / len(own) if len(own) > 1 else math.nan for own in differences)
    z = float(differences[0].mean() / math.sqrt(variance)) if variance > 1e-24 else math.nan
    return AucComparison(float(positive_a.mean()), float(positive_b.mean()), z, two_sided(z, math.inf))


def _placements(labels: ArrayLike, scores: ArrayLike) -> tuple[Floats, Floats]:
    """For each positive case the share of negative ones below it, and the other way round."""
    positive, negative = _by_class(labels, scores)
    return _share_below(positive, negative), _share_below(negative, positive)


def _by_class(labels: ArrayLike, scores: ArrayLike) -> tuple[Floats, Floats]:
    classes, values = np.asarray(labels), np.asarray(scores)
    if values.dtype != np.float32:  # Their order is all that counts, so a wider copy would only take room.
        values = values.astype(float, copy=False)
    if classes.ndim != 1 or classes.shape != values.shape:
        raise InputError(
            f"Labels have shape {classes.shape}, scores {values.shape}; expected one score each."
        )
    is_positive, is_negative = classes == 1, classes == 0
    if not (is_positive.any() and is_negative.any() and (is_positive | is_negative).all()):
        raise InputError("Labels must be 0 or 1, and both must occur.")
    if np.isnan(values).any():
        raise InputError("Some scores are missing. Leave those cases out.")
    return values[is_positive], values[is_negative]


def _share_below(values: Floats, others: Floats) -> Floats:
    """Ties count half. In blocks, since a large study has millions of windows."""
    ordered, shares = np.sort(others), np.empty(len(values))
    for first in range(0, len(values), _BLOCK):
        block = values[first : first + _BLOCK]
        doubled = np.searchsorted(ordered, block) + np.searchsorted(ordered, block, "right")
        shares[first : first + _BLOCK] = doubled / (2 * len(others))
    return shares
