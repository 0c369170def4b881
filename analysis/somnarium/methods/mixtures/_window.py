"""Check a window, and move it to coordinates in which the estimators do not depend on its unit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from somnarium.basics.arrays import Floats
from somnarium.basics.compiled import compiled
from somnarium.errors import InputError
from somnarium.methods.mixtures.models import MAX_CHANNELS

_MIN_EIGENVALUE = 1e-13
_LARGEST_ROUGH = 1e4
_BLOCK = 512


@dataclass(frozen=True)
class Whitened:
    """A window as x = centre + mixing·z, where `data` holds z as (channels, samples)."""

    data: Floats
    centre: Floats
    mixing: Floats

    @cached_property
    def rough(self) -> Floats:
        """In single precision. Empty where outliers are too large for that."""
        rough = self.data.astype(np.float32)
        return rough if max(rough.max(), -rough.min()) < _LARGEST_ROUGH else rough[:0]

    @cached_property
    def log_jacobian(self) -> float:
        """What to add to a log-likelihood of z to get that of x."""
        return float(-self.data.shape[1] * np.linalg.slogdet(self.mixing).logabsdet)


@dataclass(frozen=True)
class Estimate:
    """Parameters in the coordinates of `frame`, and the log-likelihood in the window's own unit."""

    frame: Whitened
    location: Floats
    scale: Floats
    dof: float
    slant: Floats
    log_likelihood: float
    converged: bool


class UnboundedLikelihoodError(InputError):
    def __init__(self) -> None:
        super().__init__(
            "The likelihood has no maximum: too many samples are equal, as in a flat or clipped stretch."
        )


def checked_window(x: ArrayLike) -> Floats:
    """`x` as contiguous (channels, samples), or an error that says why no model can be fitted to it."""
    if np.iscomplexobj(x) or np.ma.is_masked(x):
        raise InputError("x is complex or has masked values; expected plain real numbers.")
    try:
        window = np.asarray(x, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"x is not an array of numbers: {error}") from None
    if window.ndim == 1:
        window = window[:, None]
    if window.ndim != 2 or window.shape[1] == 0:
        raise InputError(f"x has shape {window.shape}; expected (samples, channels).")
    n_samples, n_channels = window.shape
    hint = " Is it transposed? Expected (samples, channels)." if n_channels > n_samples else ""
    if n_channels > MAX_CHANNELS:
        raise InputError(f"x has {n_channels} channels; at most {MAX_CHANNELS} can be fitted together.{hint}")
    if n_samples < (needed := samples_needed(n_channels)):
        raise InputError(f"x has {n_samples} samples of {n_channels} channel(s); a fit needs {needed}.{hint}")

    data = np.ascontiguousarray(window.T)
    lowest, highest = data.min(axis=1), data.max(axis=1)
    if not (np.isfinite(lowest).all() and np.isfinite(highest).all()):
        sample, channel = np.argwhere(~np.isfinite(window))[0]
        raise InputError(f"x[{sample}, {channel}] is {window[sample, channel]}; expected finite numbers.")
    magnitude, span = np.maximum(np.abs(lowest), np.abs(highest)), highest - lowest
    if (flat := np.flatnonzero(span <= 1e-14 * magnitude)).size:
        raise InputError(f"Channel {flat[0]} is flat, so its likelihood has no maximum. Leave it out.")
    if magnitude.max() > 1e70 or span.min() < 1e-70:
        raise InputError("x is too large or too small to square twice in floating point. Change its unit.")
    return data


def samples_needed(n_channels: int) -> int:
    """More samples than the largest model has parameters, and never under ten."""
    return max(10, 2 * n_channels + n_channels * (n_channels + 1) // 2 + 2)


def whiten(data: Floats, *, zero_mean: bool, weights: Floats | None = None) -> Whitened:
    """Coordinates in which the (weighted) mean is zero and the (weighted) covariance is the identity."""
    n_channels, n_samples = data.shape
    shares = np.full(n_samples, 1 / n_samples) if weights is None else weights / weights.sum()
    centre = np.zeros(n_channels) if zero_mean else data @ shares
    covariance = _covariance(data, centre, shares)
    spreads = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(covariance / np.outer(spreads, spreads))
    if values[0] < _MIN_EIGENVALUE:
        involved = ", ".join(str(i) for i in np.flatnonzero(np.abs(vectors[:, 0]) > 1e-3))
        raise InputError(
            f"Channels {involved} are linearly dependent (duplicates, a bipolar chain or an average "
            "reference), so the likelihood has no maximum. Leave one of them out."
        )
    unmixing = (vectors / np.sqrt(values)) @ vectors.T / spreads
    return Whitened(_unmixed(data, centre, unmixing), centre, np.linalg.inv(unmixing))


def whiten_robustly(data: Floats, *, zero_mean: bool) -> Whitened:
    """Like `whiten`, but led by the bulk of the samples: heavy tails may have no covariance at all."""
    thinned = data[:, :: max(1, data.shape[1] // 256)]
    half = thinned.shape[1] // 2
    middle = np.zeros(len(data)) if zero_mean else np.partition(thinned, half, axis=1)[:, half].copy()
    spreads = np.partition(np.abs(thinned - middle[:, None]), half, axis=1)[:, half].copy()
    if not spreads.all():
        spreads = np.abs(data - middle[:, None]).mean(axis=1)
    return whiten(data, zero_mean=zero_mean, weights=_bulk_weights(data, middle, spreads))


@compiled
def _bulk_weights(data: Floats, middle: Floats, spreads: Floats) -> Floats:
    size, n_samples = data.shape
    weights = np.ones(n_samples)
    for i in range(size):
        row, centre, factor = data[i], middle[i], 1 / (12 * size * spreads[i] ** 2)
        for k in range(n_samples):
            weights[k] += factor * (row[k] - centre) ** 2
    for k in range(n_samples):
        weights[k] = 1 / weights[k]
    return weights


@compiled
def _covariance(data: Floats, centre: Floats, shares: Floats) -> Floats:
    """NumPy would make three copies of the window for this, and for the next."""
    size, n_samples = data.shape
    covariance = np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            first, second, a, b, total = data[i], data[j], centre[i], centre[j], 0.0
            for k in range(n_samples):
                total += shares[k] * (first[k] - a) * (second[k] - b)
            covariance[i, j] = covariance[j, i] = total
    return covariance


@compiled
def _unmixed(data: Floats, centre: Floats, unmixing: Floats) -> Floats:
    size, n_samples = data.shape
    unmixed = np.zeros((size, n_samples))
    for first in range(0, n_samples, _BLOCK):
        for i in range(size):
            target = unmixed[i, first : first + _BLOCK]
            for j in range(size):
                source, offset, factor = data[j, first : first + _BLOCK], centre[j], unmixing[i, j]
                for k in range(len(target)):
                    target[k] += factor * (source[k] - offset)
    return unmixed
