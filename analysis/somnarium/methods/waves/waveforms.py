"""The signal around each event's peak."""

import numpy as np

from somnarium.basics.arrays import Booleans, Floats

TIMES_S = {"spindle": np.arange(-100, 101) / 100, "slow_wave": np.arange(-50, 76) / 50}


def around_peaks(samples: Floats, rate_hz: float, peaks_s: Floats, kind: str) -> tuple[Floats, Booleans]:
    """(events, TIMES_S) with each row's mean removed, and which events have all of that window."""
    positions = (peaks_s[:, None] + TIMES_S[kind]) * rate_hz
    whole = (positions[:, 0] >= 0) & (positions[:, -1] <= len(samples) - 1)
    windows = np.interp(positions[whole], np.arange(len(samples)), samples)
    return windows - windows.mean(axis=1, keepdims=True), whole
