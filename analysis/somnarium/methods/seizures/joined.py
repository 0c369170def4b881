"""The joined score: how far the index, line length and rhythmicity stand above their recent background."""

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Floats, Integers

BAND_HZ, BACKGROUND_S = (2, 20), 600
INDEX_WEIGHT, RHYTHM_WEIGHT = 0.25, 3
# Gaussian EEG has a 1/ν′ near 0, where a ratio would be all noise.
TAIL_OFFSET = 0.05


def joined_scores(
    ends_s: Integers, tail_weights: Floats, line_lengths: Floats, rhythmicities: Floats
) -> Floats:
    """For one recording's windows, in order of time. The last two are (windows, channels).

    It takes no label and nothing later than the window, and is blind to each channel's gain.
    """
    return (
        INDEX_WEIGHT * _rise(ends_s, tail_weights[:, None] + TAIL_OFFSET)
        + _rise(ends_s, line_lengths)
        + RHYTHM_WEIGHT * _rise(ends_s, rhythmicities.clip(0.01))
    )


def _rise(ends_s: Integers, values: Floats) -> Floats:
    """The logarithm of each value over its channel's background, at the upper quartile of the channels.

    Seizures and artefacts raise the values, so the background is their lower quartile in the last ten
    minutes. A focal seizure reaches only some channels, and a loose electrode only one.
    """
    logs = pd.DataFrame(np.log(values.clip(np.finfo(float).tiny)), pd.to_timedelta(ends_s, unit="s"))
    background = logs.rolling(f"{BACKGROUND_S}s").quantile(0.25)
    return np.asarray(np.quantile(logs - background, 0.75, axis=1))
