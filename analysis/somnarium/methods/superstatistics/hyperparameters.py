"""What is measured in each epoch. Every array of signal here is (epochs, samples)."""

import numpy as np
import pandas as pd
from scipy import fft

from somnarium.basics.arrays import Floats

CITATION = "Metzner et al. (2021, doi:10.1038/s42003-021-02912-6)"
HYPER_PARAMETERS = ("std", "kurtosis", "skewness", "autocorrelation")
LAG_S = 0.3


def hyper_parameters(epochs: Floats, rate_hz: float) -> pd.DataFrame:
    """Metzner et al. 2021, eqs. 3–6, with population moments. A constant epoch has only a `std`.

    >>> hyper_parameters(np.tile([2.0, -2.0], (1, 150)), rate_hz=10).iloc[0].tolist()
    [2.0, -2.0, 0.0, -1.0]
    """
    deviations, lag = centred(epochs), round(LAG_S * rate_hz)
    squares = deviations * deviations
    variance = squares.mean(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        values = (
            np.sqrt(variance),
            _mean_product(squares, squares) / variance**2 - 3,
            _mean_product(squares, deviations) / variance**1.5,
            _mean_product(deviations[:, : epochs.shape[1] - lag], deviations[:, lag:]) / variance,
        )
    return pd.DataFrame(dict(zip(HYPER_PARAMETERS, values, strict=True)))


def correlation(first: Floats, second: Floats, max_lag: int) -> Floats:
    """Eqs. 1 and 2 of z-scored epochs, as (epochs, lags from −max_lag to max_lag).

    At a positive lag `second` is the later.
    """
    n_samples, lags = first.shape[1], np.arange(-max_lag, max_lag + 1)
    padded = fft.next_fast_len(n_samples + max_lag, real=True)
    earlier = fft.rfft(first, padded)
    sums = fft.irfft(earlier.conj() * (earlier if second is first else fft.rfft(second, padded)), padded)
    means: Floats = sums[:, lags] / (n_samples - np.abs(lags))
    return means


def centred(epochs: Floats) -> Floats:
    deviations: Floats = epochs - epochs.mean(axis=1, keepdims=True)
    return deviations


def _mean_product(first: Floats, second: Floats) -> Floats:
    means: Floats = np.einsum("ij,ij->i", first, second) / first.shape[1]
    return means
