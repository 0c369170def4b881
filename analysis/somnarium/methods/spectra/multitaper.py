"""Multitaper spectra (Thomson 1982; Prerau et al. 2017) on one grid of frequencies, and band power."""

import numpy as np

from somnarium.basics.arrays import Floats

WINDOW_S, HALF_BANDWIDTH_HZ, N_TAPERS = 10, 0.25, 4
STEP_HZ = 0.25
EDGES_HZ = np.arange(0.5, 30 + STEP_HZ, STEP_HZ)
CENTRES_HZ = EDGES_HZ[:-1] + STEP_HZ / 2
BANDS_HZ = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 12), "sigma": (12, 16), "beta": (16, 30)}
SLOWEST_HZ = 10


def multitaper(epochs: Floats, rate_hz: float) -> Floats:
    """(epochs, samples) → one-sided density in unit²/Hz, (epochs, CENTRES_HZ). NaN beyond half the rate.

    >>> wave = 10 * np.sin(2 * np.pi * 10 * np.arange(3000) / 100)
    >>> round(band_power(multitaper(wave[None], 100)[0])["alpha"])
    50
    """
    from scipy import fft
    from scipy.signal.windows import dpss

    length = int(WINDOW_S * rate_hz + 1e-6)
    windows = epochs[:, : epochs.shape[1] // length * length].reshape(len(epochs), -1, length)
    ramp = np.arange(length) - (length - 1) / 2
    windows = windows - windows.mean(axis=2, keepdims=True)
    windows = (windows - (windows @ ramp)[..., None] * (ramp / (ramp @ ramp))).astype(np.float32)

    # Each Fourier bin's power is shared among the grid's bins by overlap, whatever the rate.
    bin_hz = rate_hz / length
    lows_hz = (np.arange(min(length // 2, int(EDGES_HZ[-1] / bin_hz) + 1) + 1)[:, None] - 0.5) * bin_hz
    overlaps_hz = np.minimum(lows_hz + bin_hz, EDGES_HZ[1:]) - np.maximum(lows_hz, EDGES_HZ[:-1])
    power = np.zeros((len(epochs), len(lows_hz)))
    for taper in dpss(length, WINDOW_S * HALF_BANDWIDTH_HZ, N_TAPERS).astype(np.float32):
        transform = fft.rfft(windows * taper)[..., : len(lows_hz)]
        power += (np.abs(transform).astype(float) ** 2).mean(axis=1)
    density: Floats = 2 * power / (N_TAPERS * rate_hz) @ overlaps_hz.clip(min=0) / STEP_HZ
    density[:, EDGES_HZ[1:] > rate_hz / 2] = np.nan
    return density


def band_power(density: Floats) -> dict[str, float]:
    """Of one spectrum, in unit². A band that the spectrum does not cover in full is NaN."""
    return {
        band: float(density[(low < CENTRES_HZ) & (high > CENTRES_HZ)].sum() * STEP_HZ)
        for band, (low, high) in BANDS_HZ.items()
    }
