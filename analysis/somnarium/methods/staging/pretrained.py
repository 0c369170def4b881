"""YASA's classifiers (Vallat and Walker 2021), loaded from the installed package."""

import warnings
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Floats
from somnarium.methods.staging.features import normalised, surrounding_mean
from somnarium.methods.staging.stager import import_lightgbm
from somnarium.reading.scorings.stages import SLEEP_STAGES

EPOCH_S = 30
# YASA itself takes only faster signals.
SLOWEST_HZ = 80
# Of the median epoch's standard deviation in sleep EEG, from 0.4 to 30 Hz.
USUAL_SPREAD_UV = 20.0
PLAUSIBLE_SPREADS_UV = (5.0, 60.0)


class Pretrained:
    """Takes `wave_features` in µV, of an EEG channel and perhaps an EOG and an EMG channel."""

    def probabilities(self, features: pd.DataFrame) -> Floats:
        classifier = classifier_for(
            tuple(kind for kind in ("eeg", "eog", "emg") if f"{kind}_std" in features)
        )
        left_out, hours = features.isna().all(axis=1), np.arange(len(features)) * EPOCH_S / 3600
        means = {
            "_c7min_norm": surrounding_mean(features),
            "_p2min_norm": features.rolling(4, min_periods=1).mean(),
        }
        context = [normalised(mean[~left_out]).add_suffix(suffix) for suffix, mean in means.items()]
        times = pd.DataFrame({"time_hour": hours, "time_norm": hours / hours[-1]}, index=features.index)
        inputs = features.join([*context, times])[classifier.feature_name_].to_numpy(np.float32)
        order = [list(classifier.classes_).index(stage) for stage in SLEEP_STAGES]
        probabilities: Floats = classifier.booster_.predict(inputs, num_threads=1)[:, order]
        return probabilities


def amplified(features: pd.DataFrame, gain: float) -> pd.DataFrame:
    """The features that the EEG would have had at this gain."""
    powers = {"eeg_std": 1, "eeg_iqr": 1, "eeg_abspow": 2}
    return features.assign(**{name: features[name] * gain**power for name, power in powers.items()})


@cache
def classifier_for(kinds: tuple[str, ...]) -> Any:
    """This is YASA's own file, as trusted as its code. No user's file is ever loaded in this way."""
    import_lightgbm()
    import joblib
    from sklearn.exceptions import InconsistentVersionWarning

    name = f"yasa/classifiers/clf_{'+'.join(kinds)}_lgb_0.5.0.joblib"
    # An older scikit-learn saved its list of stages, which is all that is read of that part.
    with warnings.catch_warnings(action="ignore", category=InconsistentVersionWarning):
        return joblib.load(str(metadata.distribution("yasa").locate_file(name)))
