"""The steps that go through a night's signal: its usable epochs, its AIC curve, and each epoch's model."""

import numpy as np
import pandas as pd

from somnarium.analyses.itakura.parameters import ItakuraParameters
from somnarium.basics.arrays import Floats
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.epochs.channels import central_eeg
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.signals import chosen_channels
from somnarium.methods.autoregression.fits import aic, fit_epochs, standardised

# A signal that has been through a filter keeps this much rounding where it is constant.
_ROUNDING = 1e-9


def survey(task: Task[ItakuraParameters]) -> Tables:
    recording, parameters = task.recording, task.parameters
    asked = chosen_channels(recording, parameters, "EEG")  # Refuses a recording that has no EEG.
    names = asked if parameters.channels else central_eeg(recording)
    found = Epochs.of_first_sound(task, [[name] for name in names], keep_unscored=False)
    channel, curves, constant = found.channels[0], [], []
    if parameters.epoch_s * found.rate_hz < 5 * parameters.max_order:
        raise InputError(
            f"At {found.rate_hz:g} Hz, an epoch of {channel} has too few samples for an AR model."
        )
    for block in found.blocks():
        numbers, samples = block.numbers, block.data[:, :, 0]
        # A derivation can be constant where neither of its channels is.
        varying = np.ptp(samples, axis=1) > _ROUNDING * np.abs(samples).max(axis=1)
        constant += numbers[~varying].tolist()
        curves.append(aic(standardised(samples[varying]), parameters.max_order))
    if not len(criteria := np.concatenate(curves)):
        raise InputError(f"{channel} is constant. Choose another channel.")
    if constant:
        task.add_note("constant_epochs_not_modelled", channel=channel, n_epochs=len(constant))
    stored = recording.recipes([channel])[0]
    setup = {
        "channel": channel,
        "stored_rate_hz": found.stored_rate_hz,
        "surveyed_rate_hz": found.rate_hz,
        "prefilter": recording.prefilter_of(next(iter(stored))),
    }
    curve = {
        "order": range(1, parameters.max_order + 1),
        "aic": criteria.mean(axis=0),
        "n_epochs": len(criteria),
    }
    log = found.excluding(constant, "flat").log
    return {"grid": log, "setup": pd.DataFrame([setup]), "aic": pd.DataFrame(curve)}


def reduced_epochs(task: Task[ItakuraParameters]) -> pd.DataFrame:
    """For each epoch of the spec, its coefficients a1 … and its autocorrelations r1 …, where r0 is 1."""
    spec, frames = task.spec, []
    parameters, order = task.parameters, spec["order"]
    columns = [f"{letter}{lag}" for letter in "ar" for lag in range(1, order + 1)]
    for block in Epochs.given(task, [spec["channel"]], spec["epochs"], spec["rate_hz"]).blocks():
        numbers, samples = block.numbers, block.data[:, :, 0]
        filters, lags = fit_epochs(
            samples, order, parameters.estimator, parameters.noise_ratio, parameters.burn_in
        )
        frames.append(pd.DataFrame(np.hstack([-filters[:, 1:], lags[:, 1:]]), numbers, columns))
    return pd.concat(frames).rename_axis("epoch").reset_index()


def filters_and_lags(epochs: pd.DataFrame) -> tuple[Floats, Floats]:
    """Back from the columns of `reduced_epochs`."""
    coefficients, lags = (epochs.filter(regex=rf"^{letter}\d+$").to_numpy(float) for letter in "ar")
    ones = np.ones((len(epochs), 1))
    return np.hstack([ones, -coefficients]), np.hstack([ones, lags])
