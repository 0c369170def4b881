"""The filter bank: a third-order Butterworth band-pass for each band (Furui et al. 2021, section II-C)."""

import math

import numpy as np
from scipy import signal

from somnarium.basics.arrays import Floats

_LEFT_OF_AN_EDGE, _PADDING = 1e-9, 21


class BandFilter:
    def __init__(self, low_hz: float, high_hz: float, rate_hz: float, *, causal: bool) -> None:
        zeros, poles, gain = signal.butter(3, (low_hz, high_hz), "bandpass", fs=rate_hz, output="zpk")
        self._sections, self._causal = signal.zpk2sos(zeros, poles, gain), causal
        # With this many samples more on both sides, a piece equals the same piece of the whole.
        self.margin = math.ceil(math.log(_LEFT_OF_AN_EDGE) / math.log(np.abs(poles).max())) + _PADDING

    def __call__(self, samples: Floats) -> Floats:
        """`samples` is (samples, channels), without a gap."""
        if self._causal:  # Without the first sample's level, the filter would begin with a step.
            return np.asarray(signal.sosfilt(self._sections, samples - samples[0], axis=0))
        padding = min(_PADDING, len(samples) - 1)
        return np.asarray(signal.sosfiltfilt(self._sections, samples, axis=0, padlen=padding))
