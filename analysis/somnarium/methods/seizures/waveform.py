"""Line length and rhythmicity in sliding windows. `samples` is (samples, channels), band-passed."""

import math

import numpy as np
from scipy import fft

from somnarium.basics.arrays import Floats, Integers

_FRAME_S, _LONGEST_PERIOD_S, _ENOUGH_HZ = 3, 0.5, 100


def line_lengths(samples: Floats, firsts: Integers, length: int, rate_hz: float) -> Floats:
    """How far each channel travels in a second (Esteller et al. 2001), as (windows, channels).

    >>> line_lengths(np.array([[0.0], [2], [0], [2]]), np.array([0]), 4, rate_hz=10)
    array([[20.]])
    """
    steps = np.ascontiguousarray(np.abs(np.diff(samples, axis=0)).T)
    return rate_hz * np.array([steps[:, first : first + length - 1].mean(axis=1) for first in firsts])


def rhythmicities(samples: Floats, firsts: Integers, window_s: int, rate_hz: float) -> Floats:
    """The highest autocorrelation after its first fall below 0, up to 0.5 s, as (windows, channels).

    It is averaged over frames of 3 s, a second apart, because a seizure's rhythm drifts within a window.
    The samples hold nothing over 50 Hz.
    """
    frame_s, stride = min(_FRAME_S, window_s), max(1, int(rate_hz // _ENOUGH_HZ))
    offsets = np.floor(np.arange(window_s - frame_s + 1) * rate_hz).astype(int)
    starts, frames_of = np.unique(firsts[:, None] + offsets, return_inverse=True)
    taken = starts[:, None] + np.arange(0, math.floor(frame_s * rate_hz), stride)
    n_lags = int(_LONGEST_PERIOD_S * rate_hz / stride) + 1
    peaks = np.column_stack([_repetition(channel[taken], n_lags) for channel in samples.T])
    return np.asarray(peaks[frames_of.reshape(len(firsts), -1)].mean(axis=1))


def _repetition(frames: Floats, n_lags: int) -> Floats:
    size = fft.next_fast_len(frames.shape[1] + n_lags, real=True)
    products = fft.irfft(np.abs(fft.rfft(frames, size)) ** 2, size)[:, :n_lags]
    has_fallen = np.minimum.accumulate(products, axis=1) < 0
    peaks = np.where(has_fallen, products, 0).max(axis=1)
    return np.asarray(peaks / np.maximum(products[:, 0], np.finfo(float).tiny))
