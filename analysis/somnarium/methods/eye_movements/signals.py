"""The five signals at 1 Hz. A second that was left out is NaN, and no filter takes it for silence."""

import numpy as np
import pandas as pd
from scipy import ndimage

from somnarium.basics.arrays import Floats
from somnarium.methods.eye_movements.detection import KINDS
from somnarium.methods.eye_movements.views import RATE_HZ
from somnarium.reading.recordings.filters import Filters

SIGNALS = (*KINDS, "delta")
DELTA_BAND_HZ, DELTA_MEDIAN_S = (0.5, 3.0), 11


def second_peaks(movements: pd.DataFrame, n_seconds: int) -> Floats:
    """Eq. 1, as (seconds, KINDS): the largest amplitude of a movement that touches each second."""
    peaks = np.zeros((n_seconds, len(KINDS)))
    for own in movements.itertuples():
        seconds = slice(int(own.onset_s), int(np.ceil(own.onset_s + own.duration_s - 1e-6)))
        touched = peaks[seconds, KINDS.index(own.kind)]
        np.maximum(touched, own.amplitude, out=touched)
    return peaks


def mapped_activity(peaks: Floats, order: int) -> Floats:
    """Eqs. 2 and 3: the mean under a centred triangle of `order` + 1 taps, mapped by 1 − exp(−x).

    The weights are normalised over the seconds that there are.

    >>> mapped_activity(np.array([[0.0], [0], [4], [0], [0]]), 2).ravel().round(3).tolist()
    [0.0, 0.632, 0.865, 0.632, 0.0]
    """
    taps, known = np.arange(1.0, order + 2), ~np.isnan(peaks)
    sums, weights = (
        ndimage.convolve1d(values, np.minimum(taps, taps[::-1]), axis=0, mode="constant")
        for values in (np.nan_to_num(peaks), known.astype(float))
    )
    return np.where(known, 1 - np.exp(-sums / np.maximum(weights, 1)), np.nan)


def delta_swings(eeg: Floats) -> Floats:
    """Each second's peak to peak in 0.5–3 Hz. `eeg` is whole seconds at 100 Hz."""
    swings: Floats = np.ptp(Filters(*DELTA_BAND_HZ).apply(eeg, RATE_HZ).reshape(-1, RATE_HZ), axis=1)
    return swings


def delta_activity(eeg: Floats) -> Floats:
    """The `delta_swings`, median filtered."""
    activity: Floats = ndimage.median_filter(delta_swings(eeg), DELTA_MEDIAN_S)
    return activity
