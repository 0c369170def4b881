"""What the detectors see of the EOG: the part in which left and right are opposed, and what they share."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from somnarium.basics.arrays import Floats

RATE_HZ = 100
# Gaussian kernels, because a filter that rings would make movements of its own.
_SHARP_S, _SMOOTH_S = 0.02, 0.08
_BASELINE_S, _BASELINE_STEP = 20, 20


@dataclass(frozen=True)
class Views:
    """`sharp` and `smooth` are half of left less right, and `shared` the mean of the two.

    One channel is taken as it is, and shares nothing.
    """

    sharp: Floats
    smooth: Floats
    baseline: Floats
    shared: Floats

    @classmethod
    def of(cls, samples: Floats) -> Self:
        """`samples` is (samples, 1 or 2) at 100 Hz, without a gap."""
        first, last = samples[:, 0], samples[:, -1]
        opposed, shared = (
            ((first - last) / 2, (first + last) / 2) if samples.shape[1] == 2 else (first, 0 * first)
        )
        smooth = _blurred(opposed, _SMOOTH_S)
        levels = ndimage.median_filter(smooth[::_BASELINE_STEP], _BASELINE_S * RATE_HZ // _BASELINE_STEP + 1)
        baseline = np.interp(np.arange(len(smooth)) / _BASELINE_STEP, np.arange(len(levels)), levels)
        return cls(_blurred(opposed, _SHARP_S), smooth, baseline, _blurred(shared, _SHARP_S))


def _blurred(values: Floats, width_s: float) -> Floats:
    blurred: Floats = ndimage.gaussian_filter1d(values, width_s * RATE_HZ, truncate=3)
    return blurred
