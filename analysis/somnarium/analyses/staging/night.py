"""The steps that go through a night's signals: which epochs can be staged, and their features."""

import numpy as np
import pandas as pd

from somnarium.analyses.staging.channels import KINDS, stored_rate_hz, surveyed_channels
from somnarium.analyses.staging.parameters import StagingParameters
from somnarium.basics.words import duration_text, listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.epoch_samples import epoch_samples
from somnarium.framework.night_checks import NO_SLEEP, seems_sleepless
from somnarium.framework.signals import unit_of
from somnarium.methods.staging import pretrained
from somnarium.methods.staging.features import BAND_HZ, RATE_HZ, band_limited, mixture_features, wave_features
from somnarium.methods.superstatistics.hyperparameters import hyper_parameters
from somnarium.reading.scorings.stages import SLEEP_STAGES

PROBABILITIES = [f"p_{stage}" for stage in SLEEP_STAGES]
SHORTEST_S = 300
_WHOLE_NIGHT_S = 4 * 3600


def survey(task: Task[StagingParameters]) -> Tables:
    recording, stager = task.recording, task.parameters.stager
    _require_length(recording.duration_s, "signal")
    channels, found = surveyed_channels(task, _reading(task.parameters).rate_hz)
    usable_s = found.epochs["left_out"].eq("").sum() * task.parameters.epoch_s
    _require_length(usable_s, "usable epochs")
    rate_hz = stored_rate_hz(recording, channels["EEG"])
    if stager != "bayesian" and usable_s < _WHOLE_NIGHT_S:
        task.note(
            (
                f"There is less than {duration_text(_WHOLE_NIGHT_S)} of usable signal. This stager compares "
                "each epoch with the rest of its night, and is less reliable on a nap or an excerpt."
            ),
            "warning",
        )
    if stager == "boosted" and rate_hz <= pretrained.SLOWEST_HZ:
        task.note(
            (
                f"At {rate_hz:g} Hz the EEG lacks part of the band up to {BAND_HZ[1]:g} Hz, so its features "
                "differ from those of faster recordings."
            ),
            "warning",
        )
    if seems_sleepless(task.night, channels["EEG"]):
        task.note(
            f"{NO_SLEEP} A stager calls some of any recording sleep, so look before you use these stages.",
            "warning",
        )
    setup: dict[str, str] = {kind: channels.get(kind, "") for kind in KINDS}
    setup_rate_hz = found.rate_hz if stager == "bayesian" else rate_hz
    unit = unit_of(recording, [channels["EEG"]])
    return {
        "epochs": found.epochs,
        "setup": pd.DataFrame([{**setup, "rate_hz": setup_rate_hz, "unit": unit}]),
    }


def night_features(task: Task[StagingParameters]) -> pd.DataFrame:
    """One row for each epoch that the part's spec lists, indexed by its number."""
    parameters, spec, columns = _reading(task.parameters), task.spec, []
    if missing := [kind for kind, name in spec["channels"].items() if not name]:
        raise InputError(
            f"The saved stager needs a usable channel of {listed(missing)}, and this night has none."
        )
    for kind, name in spec["channels"].items():
        blocks = []
        for epochs, (samples,) in epoch_samples(task.recording, parameters, [name], spec["epochs"]):
            if parameters.stager == "bayesian":
                features = hyper_parameters(
                    samples, parameters.rate_hz or stored_rate_hz(task.recording, name)
                )
            else:
                samples = band_limited(samples)
                features = wave_features(samples, kind)
            if kind == "EEG" and spec["mixtures"]:
                features = features.join(mixture_features(samples))
            blocks.append(features.set_axis(epochs))
        columns.append(pd.concat(blocks))
    return pd.concat(columns, axis=1).rename_axis("epoch")


def pretrained_tables(task: Task[StagingParameters], features: pd.DataFrame) -> Tables:
    channels, spread, gain = task.spec["channels"], features["eeg_std"].median(), 1.0
    known = unit_of(task.recording, [channels["EEG"]]) == "µV"
    lowest, highest = pretrained.PLAUSIBLE_SPREADS_UV
    if not (known and lowest <= spread <= highest):
        gain = pretrained.USUAL_SPREAD_UV / spread
        features = pretrained.amplified(features.filter(like="eeg_"), gain)
        doubt = f"a standard deviation of {spread:.3g} µV, which is implausible" if known else "no known unit"
        task.note(
            (
                f"The pretrained stager depends on amplitude, and the EEG has {doubt}. It was rescaled so "
                f"that its median epoch has a standard deviation of {pretrained.USUAL_SPREAD_UV:g} µV."
            )
            + " The other channels, whose gain is then in doubt too, are not used." * (len(channels) > 1),
            "warning",
        )
    probabilities = pretrained.Pretrained().probabilities(features.reindex(np.flatnonzero(task.night.inside)))
    used: dict[str, str] = {
        kind: channels[kind] if f"{kind.lower()}_std" in features else "" for kind in KINDS
    }
    return {
        "probabilities": pd.DataFrame(probabilities, columns=PROBABILITIES),
        "used": pd.DataFrame([{**used, "gain": gain}]),
    }


def _reading(parameters: StagingParameters) -> StagingParameters:
    """The Bayesian filter takes the signal as it is. The other two work at one rate."""
    return (
        parameters if parameters.stager == "bayesian" else parameters.model_copy(update={"rate_hz": RATE_HZ})
    )


def _require_length(seconds: float, of: str) -> None:
    if seconds < SHORTEST_S:
        raise InputError(
            f"The recording is too short to stage: it has {duration_text(seconds)} of {of}, and needs at "
            f"least {duration_text(SHORTEST_S)}."
        )
