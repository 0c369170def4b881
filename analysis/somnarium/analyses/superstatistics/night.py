"""The steps that go through a night: its usable epochs, and their hyper-parameters and curves."""

import numpy as np
import pandas as pd

from somnarium.analyses.superstatistics.curves import epoch_curves
from somnarium.analyses.superstatistics.parameters import (
    SuperstatisticsParameters,
)
from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.epochs.epoch_samples import epoch_samples
from somnarium.framework.epochs.epochs import survey_epochs
from somnarium.framework.epochs.polarity import note_if_inverted
from somnarium.framework.inputs.night import OUTSIDE
from somnarium.framework.signals import unit_of
from somnarium.methods.superstatistics.hyperparameters import hyper_parameters
from somnarium.reading.scorings.stages import SLEEP_STAGES


def survey(task: Task[SuperstatisticsParameters]) -> Tables:
    if task.source.path is None:
        if not np.isin(task.night.stages[task.night.inside], SLEEP_STAGES).any():
            raise InputError("There is no recording, and no scored epoch.")
        return {"grid": task.night.epochs([], [OUTSIDE])}
    survey = survey_epochs(task, need_stage=False)
    usable = survey.epochs.loc[survey.epochs["left_out"] == "", "epoch"].tolist()
    blocks = epoch_samples(task.recording, task.parameters, survey.channels, usable[:: len(usable) // 20 + 1])
    spreads = np.hstack([samples.std(axis=2) for _, samples in blocks])
    if silent := [name for name, own in zip(survey.channels, spreads, strict=True) if not own.any()]:
        raise InputError(f"{listed(silent)} is constant. Choose other channels.")
    note_if_inverted(task, survey.channels)
    setup = {
        "channels": survey.channels,
        "rate_hz": survey.rate_hz,
        "unit": unit_of(task.recording, survey.channels),
        "spread": np.median(spreads[spreads > 0]),
    }
    return {"grid": survey.epochs, "setup": pd.DataFrame([setup])}


def measure(task: Task[SuperstatisticsParameters]) -> Tables:
    parameters, spec, values, sums = task.parameters, task.spec, [], []
    stages = task.night.stages
    for epochs, samples in epoch_samples(task.recording, parameters, spec["channels"], spec["epochs"]):
        # A derivation can be constant where neither of its channels is.
        varying = np.ptp(samples, axis=2).all(axis=0)
        epochs, samples = epochs[varying], samples[:, varying]
        if not varying.any():
            continue
        for name, channel in zip(spec["channels"], samples, strict=True):
            values.append(
                hyper_parameters(channel, spec["rate_hz"]).assign(
                    channel=name, epoch=epochs, stage=stages[epochs]
                )
            )
        for curve, x, rows in epoch_curves(samples, spec["rate_hz"], spec["spread"], parameters.max_lag_s):
            for stage in np.unique(stages[epochs]).tolist():
                own = rows[stages[epochs] == stage]
                sums.append((curve, stage, len(own), x, own.sum(axis=0)))
    if not values:
        raise InputError("A channel is constant in all of these epochs.")
    if constant := len(spec["epochs"]) - sum(map(len, values)) // len(spec["channels"]):
        task.note(
            f"A channel is constant in {constant:,} of epochs {spec['epochs'][0]}–{spec['epochs'][-1]}, "
            "which are left out."
        )
    blocks = pd.DataFrame(sums, columns=["curve", "stage", "n_epochs", "x", "total"]).groupby(
        ["curve", "stage"]
    )
    totals = [(*key, own["n_epochs"].sum(), own["x"].iloc[0], own["total"].sum()) for key, own in blocks]
    return {"epochs": pd.concat(values), "sums": pd.DataFrame(totals, columns=blocks.obj.columns)}
