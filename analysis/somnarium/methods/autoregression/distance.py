"""The symmetric Itakura distance (eqs. 3, 6 and 7), from filters and autocorrelations alone."""

from dataclasses import dataclass
from typing import Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from somnarium.basics.arrays import Floats
from somnarium.errors import InputError
from somnarium.methods.autoregression.fits import BURN_IN, NOISE_RATIO, Estimator, filter_weights, fit_epochs

_BLOCK = 512
_SAMPLES_PER_COEFFICIENT = 5


@dataclass(frozen=True)
class Reduced:
    """Epochs, ready to be compared: βᵀR_xβ / αᵀR_xα is x's `lags` times y's `weights`.

    `optimal` filters are Yule–Walker's, which no other can beat. Only rounding could then go below 0.
    """

    weights: Floats
    lags: Floats
    optimal: bool

    @classmethod
    def of(cls, filters: Floats, lags: Floats, estimator: Estimator) -> Self:
        weights = filter_weights(filters)
        return cls(weights, lags / (weights * lags).sum(axis=1, keepdims=True), estimator == "yule_walker")

    def __len__(self) -> int:
        return len(self.lags)


def paired_distances(first: Reduced, second: Reduced) -> Floats:
    """Between the k-th epochs of each, as far as both go."""
    n = min(len(first), len(second))
    # From the filters' difference, so that equal epochs give exactly 0.
    step = second.weights[:n] - first.weights[:n]
    there, back = np.einsum("ek,ek->e", first.lags[:n], step), -np.einsum("ek,ek->e", second.lags[:n], step)
    distances: Floats = (np.log1p(there) + np.log1p(back)) / 2
    return np.maximum(distances, 0) if first.optimal else distances


def mean_distance(first: Reduced, second: Reduced | None = None) -> float:
    """Over every epoch of one with every epoch of the other, or over all pairs of different ones of one."""
    if second is None:
        return _log_sum(first, first) / (len(first) * (len(first) - 1)) if len(first) > 1 else np.nan
    return (_log_sum(first, second) + _log_sum(second, first)) / (2 * len(first) * len(second))


def _log_sum(signals: Reduced, filters: Reduced) -> float:
    blocks = (signals.lags[start : start + _BLOCK] for start in range(0, len(signals), _BLOCK))
    return float(sum(np.log(block @ filters.weights.T).sum() for block in blocks))


def itakura_distance(
    x: ArrayLike,
    y: ArrayLike,
    order: int = 4,
    *,
    estimator: Estimator = "yule_walker",
    noise_ratio: float = NOISE_RATIO,
    burn_in: float = BURN_IN,
) -> float:
    """How much worse each signal's AR model predicts the other than the other's own does, as a mean log.

    `x` and `y` are (samples,) or (samples, 1) at one sampling rate, in any unit and of any lengths. With
    `estimator="kalman"`, the coefficients are averaged after the first `burn_in` share of the samples, and
    the distance can be slightly negative.

    >>> noise = np.random.default_rng(0).normal(size=3000)
    >>> itakura_distance(noise, noise), itakura_distance(noise, np.convolve(noise, [1, 1])) > 0.3
    (0.0, True)
    """
    if isinstance(order, bool) or not isinstance(order, int | np.integer) or order < 1:
        raise InputError(f"order is {order!r}; expected a whole number from 1.")
    if estimator not in get_args(Estimator):
        raise InputError(f"estimator is {estimator!r}; expected 'yule_walker' or 'kalman'.")
    if not (0 <= noise_ratio <= 1 and 0 <= burn_in <= 0.9):
        raise InputError(f"noise_ratio is {noise_ratio} and burn_in {burn_in}; expected 0–1 and 0–0.9.")
    first, second = (
        Reduced.of(
            *fit_epochs(_epoch(name, own, order), int(order), estimator, noise_ratio, burn_in), estimator
        )
        for name, own in (("x", x), ("y", y))
    )
    return float(paired_distances(first, second)[0])


def _epoch(name: str, values: ArrayLike, order: int) -> Floats:
    samples, least = np.asarray(values, dtype=float), _SAMPLES_PER_COEFFICIENT * (order + 1)
    if samples.ndim == 0 or samples.shape[1:] not in ((), (1,)):
        raise InputError(f"{name} has the shape {samples.shape}; expected the samples of one channel.")
    if len(samples) < least:
        raise InputError(f"{name} has {len(samples)} samples; an order of {order} needs at least {least}.")
    if not np.isfinite(samples).all():
        raise InputError(f"{name} holds NaN or infinity; expected finite samples.")
    if not np.ptp(samples):
        raise InputError(f"{name} is constant, and has no AR model.")
    return samples.reshape(1, -1)
