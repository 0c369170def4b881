"""The steps that go through a night's signals: which epochs can be staged, and their features."""

from collections.abc import Sequence

import pandas as pd

from somnarium.analyses.staging.channels import KINDS, note_unused, surveyed_channels
from somnarium.analyses.staging.missing_eog import note_missing_eog
from somnarium.analyses.staging.more_eeg import more_eeg, usable_epochs, with_rescued
from somnarium.analyses.staging.parameters import StagingParameters
from somnarium.basics.words import duration_text, listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.inputs.night_checks import seems_sleepless
from somnarium.methods.staging import pretrained
from somnarium.methods.staging.features import (
    BAND_HZ,
    RATE_HZ,
    band_limited,
    log_spectrum,
    mixture_features,
    wave_features,
)
from somnarium.methods.superstatistics.hyperparameters import hyper_parameters
from somnarium.reading.recordings.labels import Kind
from somnarium.reading.scorings.stages import SLEEP_STAGES

PROBABILITIES = [f"p_{stage}" for stage in SLEEP_STAGES]
SHORTEST_S = 300
_WHOLE_NIGHT_S = 4 * 3600


def survey(task: Task[StagingParameters]) -> Tables:
    recording, stager = task.recording, task.parameters.stager
    _require_length(recording.duration_s, "signal")
    channels, found = surveyed_channels(task, _reading(task.parameters).rate_hz)
    more = more_eeg(task, channels["EEG"]) if stager == "adapted" else []
    note_unused(task, [*channels.values(), *more])
    if stager != "bayesian" and "EOG" not in channels and not task.parameters.eog:
        note_missing_eog(task)
    usable = usable_epochs(found, [channels["EEG"], *more])
    epochs = with_rescued(task, found.log, usable)
    usable_s = epochs["left_out"].eq("").sum() * task.parameters.epoch_s
    _require_length(usable_s, "usable epochs")
    eeg = Epochs.given(task, [channels["EEG"]], found.numbers, found.rate_hz)
    rate_hz = eeg.stored_rate_hz
    if stager != "bayesian" and usable_s < _WHOLE_NIGHT_S:
        task.add_note("little_signal_to_stage", least_s=_WHOLE_NIGHT_S)
    if stager == "boosted" and rate_hz <= pretrained.SLOWEST_HZ:
        task.add_note("too_slow_for_boosted_stager", rate_hz=rate_hz, top_hz=BAND_HZ[1])
    if seems_sleepless(task.night, channels["EEG"]):
        task.add_note("staged_but_may_hold_no_sleep")
    setup: dict[str, str] = {kind: channels.get(kind, "") for kind in KINDS}
    setup_rate_hz = found.rate_hz if stager == "bayesian" else rate_hz
    return {
        "epochs": epochs,
        "usable": usable,
        "setup": pd.DataFrame(
            [{**setup, "rate_hz": setup_rate_hz, "unit": eeg.unit, "more_eeg": ", ".join(more)}]
        ),
    }


def night_features(task: Task[StagingParameters]) -> pd.DataFrame:
    """One row for each epoch that the part's spec lists, indexed by its number."""
    channels = task.spec["channels"]
    if missing := [kind for kind, name in channels.items() if not name]:
        raise InputError(
            f"The saved stager needs a usable channel of {listed(missing)}, and this night has none."
        )
    return pd.concat(
        [channel_features(task, kind, name, task.spec["epochs"]) for kind, name in channels.items()], axis=1
    )


def channel_features(
    task: Task[StagingParameters], kind: Kind, name: str, epochs: Sequence[int]
) -> pd.DataFrame:
    """What the stager takes of one channel, indexed by epoch."""
    parameters, blocks = _reading(task.parameters), []
    for block in Epochs.given(task, [name], epochs, parameters.rate_hz).blocks():
        numbers, samples = block.numbers, block.data[:, :, 0]
        if parameters.stager == "bayesian":
            features = hyper_parameters(samples, block.rate_hz)
        else:
            samples = band_limited(samples)
            features = wave_features(samples, kind)
        if kind == "EEG" and task.spec["mixtures"]:
            features = features.join(mixture_features(samples))
        if kind == "EEG" and parameters.stager == "adapted":
            features = features.join(log_spectrum(samples))
        blocks.append(features.set_axis(numbers))
    return pd.concat(blocks).rename_axis("epoch")


def _reading(parameters: StagingParameters) -> StagingParameters:
    """The Bayesian filter takes the signal as it is. The others work at one rate."""
    return (
        parameters if parameters.stager == "bayesian" else parameters.model_copy(update={"rate_hz": RATE_HZ})
    )


def _require_length(seconds: float, of: str) -> None:
    if seconds < SHORTEST_S:
        raise InputError(
            f"The recording is too short to stage: it has {duration_text(seconds)} of {of}, and needs at "
            f"least {duration_text(SHORTEST_S)}."
        )
