"""Amplitude densities and correlation functions: summed in each part, and then averaged by stage."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Floats
from somnarium.methods.superstatistics.hyperparameters import centred, correlation

# Amplitude bins, in units of a typical epoch's standard deviation.
_EDGES = np.linspace(-25, 25, 401)
_STEP = _EDGES[1] - _EDGES[0]


def epoch_curves(
    samples: Floats, rate_hz: float, spread: float, max_lag_s: float
) -> Iterator[tuple[str, Floats, Floats]]:
    """From (channels, epochs, samples): each curve's name, its x, and its values as (epochs, x).

    Amplitudes come as the share at or below each edge, which can be brought onto other bins without loss.
    """
    n_channels, n_epochs, n_samples = samples.shape
    max_lag = int(np.ceil(max_lag_s * rate_hz))
    lags_s = np.arange(-max_lag, max_lag + 1) / rate_hz
    counts, autocorrelation = np.zeros((n_epochs, len(_EDGES) + 1)), np.zeros((n_epochs, max_lag + 1))
    scores = []
    for channel in samples:
        # Single precision halves the time, and a curve needs no more.
        deviations = centred(channel).astype(np.float32)
        bins = np.ceil(deviations / np.float32(spread * _STEP)) + len(_EDGES) // 2
        counts += [
            np.bincount(row.astype(int), minlength=counts.shape[1]) for row in bins.clip(0, len(_EDGES))
        ]
        scores.append(own := deviations / deviations.std(axis=1, keepdims=True))
        autocorrelation += correlation(own, own, max_lag)[:, max_lag:]
    yield "amplitude", _EDGES * spread, counts.cumsum(axis=1)[:, :-1] / (n_channels * n_samples)
    yield "autocorrelation", lags_s[max_lag:], autocorrelation / n_channels
    if n_channels > 1:
        yield "cross_correlation", lags_s, correlation(scores[0], scores[1], max_lag)


def pooled_curves(sums: pd.DataFrame) -> pd.DataFrame:
    """curve, stage, x, value and n_epochs, from rows whose `x` and `total` are arrays."""
    pooled = []
    for curve, own in sums.groupby("curve"):
        if curve == "amplitude":
            grid = _EDGES * np.median([x[-1] for x in own["x"]]) / _EDGES[-1]
        else:
            grid = np.asarray(max(own["x"], key=len))
        for stage, rows in own.groupby("stage"):
            n_epochs = rows["n_epochs"].sum()
            x, mean = (
                grid,
                np.sum([np.interp(grid, row.x, row.total) for row in rows.itertuples()], axis=0) / n_epochs,
            )
            if curve == "amplitude":
                x, mean = (grid[1:] + grid[:-1]) / 2, np.diff(mean) / np.diff(grid)
            pooled.append(
                pd.DataFrame({"curve": curve, "stage": stage, "x": x, "value": mean, "n_epochs": n_epochs})
            )
    return pd.concat(pooled)
