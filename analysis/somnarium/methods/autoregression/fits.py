"""Fit AR models to many epochs at once. A filter is (1, −a₁, …, −a_p), and has a row for each epoch."""

from typing import Literal

import numpy as np

from somnarium.basics.arrays import Floats

Estimator = Literal["yule_walker", "kalman"]
NOISE_RATIO, BURN_IN = 1e-6, 0.1


def standardised(epochs: Floats) -> Floats:
    """(epochs, samples) with a mean of 0 and a variance of 1, so that nothing after depends on the gain."""
    centred = epochs - epochs.mean(axis=1, keepdims=True)
    centred /= np.abs(centred).max(axis=1, keepdims=True)  # Or squares could overflow.
    scaled: Floats = centred / np.sqrt(np.einsum("en,en->e", centred, centred) / epochs.shape[1])[:, None]
    return scaled


def autocorrelations(epochs: Floats, order: int) -> Floats:
    """Eq. 5, the biased estimate, at lags 0 to `order`."""
    n = epochs.shape[1]
    sums = [np.einsum("en,en->e", epochs[:, lag:], epochs[:, : n - lag]) for lag in range(order + 1)]
    lags: Floats = np.column_stack(sums) / n
    return lags


def yule_walker(lags: Floats) -> tuple[Floats, Floats]:
    """By Levinson's recursion: the filters of the highest order, and the residual variance at every order.

    >>> filters, variances = yule_walker(np.array([[1, 0.5, 0.25]]))
    >>> (filters + 0).tolist(), variances.tolist()
    ([[1.0, -0.5, 0.0]], [[1.0, 0.75, 0.75]])
    """
    filters, variances = np.zeros_like(lags), np.empty_like(lags)
    filters[:, 0], variances[:, 0] = 1, lags[:, 0]
    for order in range(1, lags.shape[1]):
        reflection = -(filters[:, :order] * lags[:, order:0:-1]).sum(axis=1) / variances[:, order - 1]
        filters[:, 1 : order + 1] += reflection[:, None] * filters[:, order - 1 :: -1]
        variances[:, order] = variances[:, order - 1] * (1 - reflection**2)
    return filters, variances


def aic(epochs: Floats, max_order: int) -> Floats:
    """N ln σ² + 2p of each epoch's Yule–Walker fit, for p from 1 to `max_order`."""
    variances = yule_walker(autocorrelations(epochs, max_order))[1][:, 1:]
    criteria: Floats = epochs.shape[1] * np.log(variances) + 2 * np.arange(1, max_order + 1)
    return criteria


def fit_epochs(
    epochs: Floats,
    order: int,
    estimator: Estimator = "yule_walker",
    noise_ratio: float = NOISE_RATIO,
    burn_in: float = BURN_IN,
) -> tuple[Floats, Floats]:
    """All that a distance needs of (epochs, samples): the filters, and the autocorrelations."""
    scaled = standardised(epochs)
    lags = autocorrelations(scaled, order)
    if estimator == "yule_walker":
        return yule_walker(lags)[0], lags
    from somnarium.methods.autoregression.kalman import kalman_track  # numba takes a second to import.

    first = max(order, round(burn_in * scaled.shape[1]))
    means = np.array([kalman_track(epoch, order, noise_ratio)[first:].mean(axis=0) for epoch in scaled])
    return np.column_stack([np.ones(len(means)), -means]), lags


def filter_weights(filters: Floats) -> Floats:
    """The w for which αᵀRα = w·r, where R is the Toeplitz matrix of any autocorrelation r."""
    width = filters.shape[1]
    weights: Floats = autocorrelations(filters, width - 1) * width
    weights[:, 1:] *= 2
    return weights


def spectra(filters: Floats, lags: Floats, frequencies_hz: Floats, rate_hz: float) -> Floats:
    """The models' one-sided densities per Hz, as (epochs, frequencies), for epochs of variance 1."""
    turns = np.exp(-2j * np.pi * np.outer(np.arange(filters.shape[1]), frequencies_hz) / rate_hz)
    residuals = (filter_weights(filters) * lags).sum(axis=1, keepdims=True) / lags[:, :1]
    densities: Floats = 2 * residuals / rate_hz / np.abs(filters @ turns) ** 2
    return densities
