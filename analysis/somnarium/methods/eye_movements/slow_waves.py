"""Tell which detections are the brain's slow waves, which can reach the two eyes unequally."""

import numpy as np
import pandas as pd
from scipy import ndimage

from somnarium.basics.arrays import Booleans, Floats

# Between the mean delta activity of stages 2 and 3 in the paper's Table 1. That of REM is 19 µV.
DEEP_DELTA_UV = 40.0
# A slow wave's peak to peak in the scoring rules.
LONE_WAVE_UV = 75.0
# A movement of this many times the wave is too large to be made by it.
CLEAR_MULTIPLE = 2.0


def on_slow_waves(movements: pd.DataFrame, swings_uv: Floats, delta_uv: Floats) -> Booleans:
    """For each movement, whether the EEG has slow waves at its onset that can account for it.

    `swings_uv` and `delta_uv` are the EEG's `delta_swings` and `delta_activity`, and NaN without EEG.
    """
    seconds = movements["onset_s"].to_numpy().astype(int)
    # The seconds on both sides count, since a wave straddles them.
    wave = ndimage.maximum_filter1d(np.nan_to_num(swings_uv), 3)[seconds]
    has_slow_waves = (delta_uv[seconds] >= DEEP_DELTA_UV) | (wave >= LONE_WAVE_UV)
    explained: Booleans = has_slow_waves & (movements["amplitude"].to_numpy() < CLEAR_MULTIPLE * wave)
    return explained
