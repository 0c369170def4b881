"""Multitaper spectra (Thomson 1982; Prerau et al. 2017) on one grid of frequencies, and band power."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from somnarium.basics.arrays import Booleans, Floats

WINDOW_S, HALF_BANDWIDTH_HZ, N_TAPERS = 10, 0.25, 4
STEP_HZ, LOWEST_HZ, USUAL_TOP_HZ = 0.25, 0.5, 30
Bands = Mapping[str, tuple[float, float]]
BANDS_HZ: Bands = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 12), "sigma": (12, 16), "beta": (16, 30)}
SLOWEST_HZ = 10
_CACHED_SAMPLES = 65_000


def centres_hz(n_bins: int) -> Floats:
    return LOWEST_HZ + STEP_HZ * (np.arange(n_bins) + 0.5)


EDGES_HZ = np.arange(LOWEST_HZ, USUAL_TOP_HZ + STEP_HZ, STEP_HZ)
CENTRES_HZ = centres_hz(len(EDGES_HZ) - 1)


def multitaper(epochs: Floats, rate_hz: float, top_hz: float = USUAL_TOP_HZ) -> Floats:
    """(epochs, samples) → one-sided density in unit²/Hz, (epochs, bins). NaN beyond half the rate.

    >>> wave = 10 * np.sin(2 * np.pi * 10 * np.arange(3000) / 100)
    >>> round(band_power(multitaper(wave[None], 100)[0])["alpha"])
    50
    """
    length, edges_hz = int(WINDOW_S * rate_hz + 1e-6), np.arange(LOWEST_HZ, top_hz + STEP_HZ, STEP_HZ)
    windows = epochs[:, : epochs.shape[1] // length * length].reshape(len(epochs), -1, length)

    # Each Fourier bin's power is shared among the grid's bins by overlap, whatever the rate.
    bin_hz = rate_hz / length
    lows_hz = (np.arange(min(length // 2, int(edges_hz[-1] / bin_hz) + 1) + 1)[:, None] - 0.5) * bin_hz
    overlaps_hz = np.minimum(lows_hz + bin_hz, edges_hz[1:]) - np.maximum(lows_hz, edges_hz[:-1])
    few_at_a_time = np.array_split(windows, min(len(windows), windows.size // _CACHED_SAMPLES + 1))
    power = np.concatenate([_tapered_power(few, len(lows_hz)) for few in few_at_a_time])
    density: Floats = 2 * power / rate_hz @ overlaps_hz.clip(min=0) / STEP_HZ
    density[:, edges_hz[1:] > rate_hz / 2] = np.nan
    return density


def _tapered_power(windows: Floats, n_bins: int) -> Floats:
    """Of (epochs, windows, samples): each epoch's mean over its detrended windows and the tapers."""
    from scipy import fft

    length = windows.shape[2]
    ramp = (np.arange(length) - (length - 1) / 2).astype(np.float32)
    centred = (windows - windows.mean(axis=2, keepdims=True)).astype(np.float32)
    centred -= (centred @ ramp)[..., None] * (ramp / (ramp @ ramp))
    transform = fft.rfft(centred[:, :, None] * slepian_tapers(length))[..., :n_bins]
    return np.asarray(np.square(np.abs(transform), dtype=float).mean(axis=(1, 2)))


@lru_cache(maxsize=8)
def slepian_tapers(length: int) -> Floats:
    """(N_TAPERS, length), as eigenvectors of the tridiagonal matrix of Slepian (1978).

    SciPy's `dpss` gives the same, and importing it costs a command a second.
    """
    from scipy.linalg import eigh_tridiagonal

    k, half_bandwidth = np.arange(length), WINDOW_S * HALF_BANDWIDTH_HZ / length
    diagonal = ((length - 1) / 2 - k) ** 2 * np.cos(2 * np.pi * half_bandwidth)
    largest = length - N_TAPERS, length - 1
    vectors = eigh_tridiagonal(diagonal, k[1:] * (length - k[1:]) / 2, select="i", select_range=largest)[1]
    return np.ascontiguousarray(vectors.T[::-1], np.float32)


def bins_in(band_hz: tuple[float, float], n_bins: int) -> Booleans:
    return (band_hz[0] < centres_hz(n_bins)) & (centres_hz(n_bins) < band_hz[1])


def band_power(density: Floats, bands: Bands = BANDS_HZ) -> dict[str, Floats]:
    """Along the last axis, in unit². A band that the spectrum does not cover in full is NaN."""
    return {
        name: density[..., bins_in(band_hz, density.shape[-1])].sum(axis=-1) * STEP_HZ
        for name, band_hz in bands.items()
    }
