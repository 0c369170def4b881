"""How well labelled points fall into clusters (Metzner et al. 2021, eqs. 10–14)."""

import math
from itertools import combinations, combinations_with_replacement
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import spatial

from somnarium.basics.arrays import Floats
from somnarium.errors import InputError
from somnarium.reading.scorings.stages import SLEEP_STAGES

EXACT_PAIRS = 50_000_000
_SAMPLED_PAIRS = 1_000_000
_AT_ONCE = 100_000


class Estimate(float):
    """A number, with the standard error that sampling gave it. That is 0 if nothing was sampled."""

    standard_error: float

    def __new__(cls, value: float, standard_error: float = 0.0) -> Self:
        estimate = super().__new__(cls, value)
        estimate.standard_error = standard_error
        return estimate


def gdv(points: ArrayLike, labels: ArrayLike, *, seed: int = 0) -> Estimate:
    """The generalised discrimination value of `points`, (points, dimensions) or (points,).

    It is 0 for classes that overlap fully, and more negative the further they lie apart. A mean distance
    over more than 5·10⁷ pairs is taken from a random sample of them, and `.standard_error` tells the cost.

    >>> value = gdv([0, 0, 1, 1], ["a", "a", "b", "b"])
    >>> value, value.standard_error
    (-1.0, 0.0)
    """
    classes, rng = [own / 2 for own in _z_scored_classes(points, labels)], np.random.default_rng(seed)
    value = variance = 0.0
    for first, second in combinations_with_replacement(classes, 2):
        weight = 1 / len(classes) if first is second else -1 / math.comb(len(classes), 2)
        distance = _mean_distance(first, second, rng)
        value, variance = value + weight * distance, variance + (weight * distance.standard_error) ** 2
    n_dimensions = classes[0].shape[1]
    return Estimate(value / math.sqrt(n_dimensions), math.sqrt(variance / n_dimensions))


def csi(points: ArrayLike, labels: ArrayLike) -> float:
    """The cluster separation index of `points`, (points, dimensions) or (points,), on z-scored dimensions.

    It is near 0 for classes of equal size that overlap fully, and grows as they part. A point that
    coincides with another is left out of the mean, and if all do, the index is NaN.

    >>> round(csi([0, 1, 3, 4], ["a", "a", "b", "b"]), 3)
    0.896
    """
    classes, logarithms = _z_scored_classes(points, labels), []
    for own in classes:
        others = np.concatenate([other for other in classes if other is not own])
        # Distinct points only: a tree cannot split a heap of equal ones, and would search it whole.
        distinct, copies = np.unique(own, axis=0, return_counts=True)
        alone = distinct[copies == 1]
        to_own = spatial.KDTree(distinct).query(alone, k=[2])[0][:, 0]
        to_other = spatial.KDTree(np.unique(others, axis=0)).query(alone)[0]
        apart = (to_own > 0) & (to_other > 0)
        logarithms.append(np.log(to_other[apart] / to_own[apart]))
    pooled = np.concatenate(logarithms)
    return float(pooled.mean()) if len(pooled) else math.nan


def stage_separability(points: Floats, stages: ArrayLike, *, seed: int = 0) -> pd.DataFrame:
    """GDV and CSI of each pair of stages that have two points or more, z-scored within the pair."""
    stages = np.asarray(stages, dtype=str)
    rows = []
    for pair in combinations([stage for stage in SLEEP_STAGES if (stages == stage).sum() > 1], 2):
        chosen = np.isin(stages, pair)
        value = gdv(points[chosen], stages[chosen], seed=seed)
        rows.append(
            (*pair, float(value), value.standard_error, csi(points[chosen], stages[chosen]), chosen.sum())
        )
    return pd.DataFrame(rows, columns=["first", "second", "gdv", "gdv_se", "csi", "n_points"])


def _z_scored_classes(points: ArrayLike, labels: ArrayLike) -> list[Floats]:
    values, names = np.asarray(points, dtype=float), np.asarray(labels)
    if values.ndim not in (1, 2) or names.shape != values.shape[:1] or not values.size:
        raise InputError(
            f"points has shape {values.shape} and labels {names.shape}; expected (points, dimensions) and "
            "one label for each point."
        )
    if not np.isfinite(values).all():
        raise InputError("points holds NaN or infinity; expected finite numbers.")
    codes, classes = pd.factorize(names)
    if (codes < 0).any():
        raise InputError("labels has missing values; expected one label for each point.")
    if len(classes) < 2 or np.bincount(codes).min() < 2:
        raise InputError("labels must name at least two classes, with at least two points in each.")
    values = values.reshape(len(values), -1)
    # A constant dimension separates nothing, and stays at 0.
    scores = (values - values.mean(axis=0)) / np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), np.inf)
    return [scores[codes == code] for code in range(len(classes))]


def _mean_distance(first: Floats, second: Floats, rng: np.random.Generator) -> Estimate:
    """Within one class, a point is not paired with itself."""
    n_partners = len(second) - (first is second)
    if len(first) * n_partners <= EXACT_PAIRS:
        rows = max(1, _AT_ONCE // len(second))
        total = sum(
            spatial.distance.cdist(first[i : i + rows], second).sum() for i in range(0, len(first), rows)
        )
        return Estimate(total / (len(first) * n_partners))
    batches, size = [], max(1, _AT_ONCE // first.shape[1])
    for _ in range(math.ceil(_SAMPLED_PAIRS / size)):
        own, partners = rng.integers(len(first), size=size), rng.integers(n_partners, size=size)
        partners += (first is second) & (partners >= own)
        steps = first.take(own, axis=0) - second.take(partners, axis=0)
        batches.append(np.sqrt(np.einsum("ij,ij->i", steps, steps)))
    distances = np.concatenate(batches)
    return Estimate(distances.mean(), distances.std() / math.sqrt(len(distances)))
