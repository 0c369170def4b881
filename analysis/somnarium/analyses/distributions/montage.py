"""What a montage lets the mean of the channels' skew and location say."""

from collections.abc import Sequence

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.reading.recordings.labels import recognise

_NOT_OF_THE_SCALP = (None, "M1", "M2", "LE", "AVG")


def why_no_mean(channels: Sequence[str], basis: Floats) -> str:
    """Return why a mean over these channels, which span `basis`, means nothing, or else no text.."""
    if np.linalg.norm(basis.sum(axis=0)) < 0.05 * np.sqrt(len(channels)):
        return "sums to zero"
    if len({recognise(name.partition(" #")[0]).reference for name in channels} - set(_NOT_OF_THE_SCALP)) > 1:
        return "bipolar chain"
    return ""
