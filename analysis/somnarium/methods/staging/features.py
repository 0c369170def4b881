"""Spectral, time-domain and mixture features of epochs, given as (epochs, samples).

The first two sets are defined as YASA defines them (Vallat and Walker 2021), since its classifiers expect
exactly these. `yasa.SleepStaging` cannot leave an epoch out, and compiles for many seconds in each process.
"""

import numpy as np
import pandas as pd
from scipy import special

from somnarium.basics.arrays import Floats
from somnarium.errors import InputError
from somnarium.methods.superstatistics.hyperparameters import hyper_parameters
from somnarium.reading.recordings.labels import Kind

RATE_HZ = 100
BAND_HZ = (0.4, 30.0)
MIXTURE_FEATURES = ("location", "tail_weight", "scale", "skew")
SPECTRUM = "log_density_"
_BANDS_HZ = {
    "sdelta": (0.4, 1),
    "fdelta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 12),
    "sigma": (12, 16),
    "beta": (16, 30),
}


def band_limited(neighbours: Floats) -> Floats:
    """Consecutive epochs at RATE_HZ, through YASA's filter."""
    from scipy import signal

    # MNE's design: two Hamming-windowed low-passes, with transitions of 7.5 Hz above the band and 0.4 below.
    above = signal.firwin(45, BAND_HZ[1] + 7.5 / 2, fs=RATE_HZ)
    below = signal.firwin(825, BAND_HZ[0] - 0.4 / 2, fs=RATE_HZ)
    taps = np.pad(above, (len(below) - len(above)) // 2) - below
    padded = np.pad(neighbours.ravel(), len(taps) // 2, mode="reflect", reflect_type="odd")
    filtered: Floats = signal.oaconvolve(padded, taps, "valid").reshape(neighbours.shape)
    return filtered


def wave_features(epochs: Floats, kind: Kind) -> pd.DataFrame:
    """Of band-limited epochs, under YASA's names."""
    with np.errstate(invalid="ignore", divide="ignore"):
        features = _time_domain(epochs) | _spectral(epochs, kind)
    return pd.DataFrame(features).add_prefix(f"{kind.lower()}_")


def log_spectrum(epochs: Floats) -> pd.DataFrame:
    """Of band-limited epochs: a column for each frequency of the band, whose name begins with SPECTRUM."""
    frequencies, density = _welch(epochs)
    inside = (frequencies >= BAND_HZ[0]) & (frequencies <= BAND_HZ[1])
    with np.errstate(divide="ignore"):
        return pd.DataFrame(np.log(density[:, inside])).add_prefix(SPECTRUM)


def mixture_features(epochs: Floats) -> pd.DataFrame:
    """Of each epoch's skew-scale mixture. They are NaN where it has no fit."""
    from somnarium.methods.mixtures.fitting import fit

    def of(epoch: Floats) -> dict[str, float]:
        try:
            return fit(epoch).features
        except InputError:
            return {}

    return pd.DataFrame(map(of, epochs), columns=MIXTURE_FEATURES, dtype=float)


def normalised(features: pd.DataFrame) -> pd.DataFrame:
    """About the night's median, in units of the range from its 5th to its 95th percentile."""
    spread = features.quantile(0.95) - features.quantile(0.05)
    return (features - features.median()) / spread.mask(spread == 0, 1)


def surrounding_mean(features: pd.DataFrame) -> pd.DataFrame:
    """With triangular weights over seven epochs on each side."""
    return features.rolling(15, center=True, min_periods=1, win_type="triang").mean()


def _time_domain(epochs: Floats) -> dict[str, Floats]:
    n_samples, moments = epochs.shape[1], hyper_parameters(epochs, RATE_HZ)
    slopes = np.diff(epochs)
    spread, slope_spread = moments["std"].to_numpy(), slopes.std(axis=1)
    lower, upper = np.quantile(epochs, [0.25, 0.75], axis=1)
    turns = _sign_changes(slopes)
    return {
        "std": spread * np.sqrt(n_samples / (n_samples - 1)),
        "iqr": upper - lower,
        "skew": moments["skewness"].to_numpy(),
        "kurt": moments["kurtosis"].to_numpy(),
        "nzc": _sign_changes(epochs),
        "hmob": slope_spread / spread,
        "hcomp": np.diff(slopes).std(axis=1) * spread / slope_spread**2,
        "perm": _permutation_entropy(epochs),
        "higuchi": _higuchi_dimension(epochs),
        "petrosian": np.log(n_samples) / np.log(n_samples**2 / (n_samples + 0.4 * turns)),
    }


def _welch(epochs: Floats) -> tuple[Floats, Floats]:
    from scipy import signal

    frequencies, density = signal.welch(epochs, RATE_HZ, "hamming", 5 * RATE_HZ, average="median")
    return frequencies, density


def _spectral(epochs: Floats, kind: Kind) -> dict[str, Floats]:
    from scipy import integrate

    frequencies, density = _welch(epochs)

    def within(low_hz: float, high_hz: float) -> Floats:
        inside: Floats = density[:, (frequencies >= low_hz) & (frequencies <= high_hz)]
        return inside

    features = {"abspow": integrate.trapezoid(within(*BAND_HZ), dx=frequencies[1])}
    if kind != "EMG":
        total = integrate.simpson(within(*BAND_HZ))
        features |= {band: integrate.simpson(within(*edges)) / total for band, edges in _BANDS_HZ.items()}
    if kind == "EEG":
        delta = features["sdelta"] + features["fdelta"]
        features |= {f"d{band[0]}": delta / features[band] for band in ("theta", "sigma", "beta")}
        features["at"] = features["alpha"] / features["theta"]
    return features


def _sign_changes(epochs: Floats) -> Floats:
    counts: Floats = np.diff(np.signbit(epochs)).sum(axis=1, dtype=float)
    return counts


def _permutation_entropy(epochs: Floats) -> Floats:
    """Of the orders of three neighbouring samples, from 0 to 1."""
    first, second, third = epochs[:, :-2], epochs[:, 1:-1], epochs[:, 2:]
    orders = (first > second) + np.uint8(2) * (second > third) + np.uint8(4) * (first > third)
    shares = np.array([np.bincount(row, minlength=8) for row in orders]) / orders.shape[1]
    entropy: Floats = special.entr(shares).sum(axis=1) / np.log(6)
    return entropy


def _higuchi_dimension(epochs: Floats) -> Floats:
    """How the curve's length falls as it is walked in strides of 1 to 10 samples."""
    n_samples, strides, lengths = epochs.shape[1], np.arange(1, 11), []
    for stride in strides:
        # The mean over the `stride` possible walks of each one's mean step.
        walks = np.arange(n_samples - stride) % stride
        weights = 1 / (stride * np.bincount(walks)[walks])
        mean_step = np.array([np.abs(epoch[stride:] - epoch[:-stride]) @ weights for epoch in epochs])
        lengths.append(mean_step * (n_samples - 1) / stride**2)
    coarseness = np.log(strides) - np.log(strides).mean()
    dimension: Floats = -coarseness @ np.log(lengths) / (coarseness @ coarseness)
    return dimension
