"""What the features of a whole night can raise a doubt about: its polarity, and whether it holds sleep."""

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Booleans
from somnarium.methods.artefacts.outliers import Features

_FEWEST_EPOCHS, _LEAST_LEAN, _STANDARD_ERRORS = 20, 0.1, 3.5
_SLEEP_S, _SLEEP_RATIO = 300, 20


def seems_inverted(features: Features, nrem: Booleans) -> bool:
    """Against a mastoid, a slow wave's trough is deeper than its peak is high, and it falls faster than it
    rises. Here both lean the other way, by more than chance. `nrem` are the clean epochs of N2 and N3.
    """
    leans = (features["slow_skew"][nrem] + features["slope_skew"][nrem]) / 2
    if len(leans) < _FEWEST_EPOCHS:
        return False
    return bool(leans.mean() > max(_LEAST_LEAN, _STANDARD_ERRORS * leans.std() / np.sqrt(len(leans))))


def may_hold_no_sleep(features: Features, usable: Booleans, epoch_s: float) -> bool:
    """NREM sleep has minutes on end in which delta outweighs fast activity many times over."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = pd.Series(features["delta"][usable] / features["fast"][usable])
    return bool(ratios.rolling(round(_SLEEP_S / epoch_s)).median().max() < _SLEEP_RATIO)
