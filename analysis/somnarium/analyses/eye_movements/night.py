"""The steps that go through a night's signals: its movements, and its delta activity."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from somnarium.analyses.eye_movements.channels import surveyed_eeg, surveyed_eog
from somnarium.analyses.eye_movements.parameters import EyeMovementParameters
from somnarium.analyses.eye_movements.rem import rem_movements
from somnarium.basics.arrays import Floats
from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.epochs.epoch_samples import epoch_samples
from somnarium.framework.epochs.epochs import Survey
from somnarium.framework.signals import unit_of
from somnarium.methods.eye_movements.detection import detect_movements
from somnarium.methods.eye_movements.published import THRESHOLDS_UV
from somnarium.methods.eye_movements.signals import delta_activity, delta_swings
from somnarium.methods.eye_movements.slow_waves import on_slow_waves
from somnarium.methods.eye_movements.thresholds import Thresholds
from somnarium.methods.eye_movements.views import RATE_HZ
from somnarium.reading.recordings.labels import recognise

# Left and right that correlate above this hold the same signal.
_SAME_SIGNAL = 0.999


def measure(task: Task[EyeMovementParameters]) -> Tables:
    eog = surveyed_eog(task)
    eeg = surveyed_eeg(task, eog)
    stretches, unit = _stretches(task, eog), unit_of(task.recording, eog.channels)
    _require_two_signals(eog.channels, stretches)
    movements, thresholds = detect_movements(stretches, task.parameters.threshold_factor)
    in_rem, rem_threshold = rem_movements(task, stretches, unit)
    del stretches

    delta, swings = np.full((2, len(eog.epochs) * task.parameters.epoch_s), np.nan)
    for start_s, samples in _stretches(task, eeg) if eeg else ():
        seconds = slice(start_s, start_s + len(samples) // RATE_HZ)
        delta[seconds], swings[seconds] = delta_activity(samples[:, 0]), delta_swings(samples[:, 0])
    n_slow_waves = np.nan
    if eeg and _can_tell_slow_waves(task, eeg.channels[0], unit):
        is_wave = on_slow_waves(movements, swings, delta)
        movements, n_slow_waves = movements[~is_wave], is_wave.sum()
    _note_doubts(task, thresholds, unit, len(movements))
    setup = {
        "eog": eog.channels[0],
        "second_eog": "".join(eog.channels[1:]),
        "eeg": eeg.channels[0] if eeg else "",
        "unit": unit,
        "eeg_unit": unit_of(task.recording, eeg.channels) if eeg else "",
        "threshold": thresholds.paper,
        "rapid_threshold": thresholds.rapid,
        "slow_threshold": thresholds.slow,
    }
    return {
        "movements": movements,
        "rem_movements": in_rem,
        "epochs": eog.epochs[["epoch", "left_out"]],
        "delta": pd.DataFrame({"delta": delta.astype(np.float32)}),
        "setup": pd.DataFrame([setup]),
        "screening": pd.DataFrame([{"rem_threshold": rem_threshold, "n_on_slow_waves": float(n_slow_waves)}]),
    }


def _stretches(task: Task[EyeMovementParameters], survey: Survey) -> list[tuple[int, Floats]]:
    """Each run of usable epochs: its first second, and its samples as (samples, channels)."""
    usable = survey.epochs.loc[survey.epochs["left_out"] == "", "epoch"].tolist()
    runs: list[tuple[int, list[Floats]]] = []
    following = None
    for epochs, samples in epoch_samples(task.recording, task.parameters, survey.channels, usable):
        if epochs[0] != following:
            runs.append((int(epochs[0]) * task.parameters.epoch_s, []))
        runs[-1][1].append(samples.reshape(len(samples), -1).T)
        following = epochs[-1] + 1
    return [(start_s, np.concatenate(blocks)) for start_s, blocks in runs]


def _can_tell_slow_waves(task: Task[EyeMovementParameters], eeg: str, eog_unit: str) -> bool:
    if eog_unit != "µV" or unit_of(task.recording, [eeg]) != "µV":
        reason = "That takes the EEG and the EOG in µV"
    elif (recognise(eeg).site or "").startswith(("Fp", "AF")):
        reason = f"{eeg} lies so near the eyes that their movements would pass for its slow waves"
    else:
        return True
    task.note(f"The EEG is not used to keep slow waves out of the movements. {reason}.", "warning")
    return False


def _require_two_signals(channels: Sequence[str], stretches: Sequence[tuple[int, Floats]]) -> None:
    if not any(np.ptp(samples, axis=0).all() for _, samples in stretches):
        raise InputError(f"{listed(channels)}: the EOG is constant. Choose other channels.")
    if len(channels) == 2:
        # Of the changes, since a drift that both share says nothing.
        changes = np.concatenate([np.diff(samples[::10], axis=0) for _, samples in stretches])
        if np.corrcoef(changes.T)[0, 1] > _SAME_SIGNAL:
            raise InputError(
                f"{listed(channels)} hold the same signal, so no movement can show in opposite phase. Choose "
                "one of them alone, or other channels."
            )


def _note_doubts(task: Task[EyeMovementParameters], thresholds: Thresholds, unit: str, n_found: int) -> None:
    lowest, highest = THRESHOLDS_UV
    if unit == "µV" and thresholds.paper / task.parameters.threshold_factor > highest:
        task.note(
            f"The EOG's median standard deviation, which sets the threshold, is above the {lowest}–{highest} "
            "µV of Koivuluoma's nights. Drift, deep sleep or busy eyes in most of a recording raise it, and "
            "small movements are then missed. A smaller threshold factor lowers it. REM density has a "
            "threshold of its own."
        )
    if not n_found:
        task.note(
            "No eye movement was found. Check that the channels show the eyes, and that two of them do so in "
            "opposite phase.",
            "warning",
        )
