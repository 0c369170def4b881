"""The steps that go through a night's signals: its movements, and its delta activity."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from somnarium.analyses.eye_movements.channels import eeg_epochs
from somnarium.analyses.eye_movements.parameters import EyeMovementParameters
from somnarium.analyses.eye_movements.rem import rem_movements
from somnarium.basics.arrays import Floats
from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.methods.eye_movements.detection import detect_movements
from somnarium.methods.eye_movements.published import THRESHOLDS_UV
from somnarium.methods.eye_movements.signals import delta_activity, delta_swings
from somnarium.methods.eye_movements.slow_waves import on_slow_waves
from somnarium.methods.eye_movements.thresholds import Thresholds
from somnarium.methods.eye_movements.views import RATE_HZ
from somnarium.reading.recordings.labels import recognise

# Left and right that correlate above this hold the same signal.
_SAME_SIGNAL = 0.999


def night_tables(task: Task[EyeMovementParameters], eog: Epochs) -> Tables:
    """Return one recording's movements, its delta activity in each second, and its thresholds."""
    eeg, stretches, unit = eeg_epochs(task, eog), _stretches(eog), eog.unit
    _require_two_signals(eog.channels, stretches)
    movements, thresholds = detect_movements(stretches, task.parameters.threshold_factor)
    in_rem, rem_threshold = rem_movements(task, stretches, unit)
    del stretches

    delta, swings = np.full((2, len(eog.log) * task.parameters.epoch_s), np.nan)
    for start_s, samples in _stretches(eeg) if eeg else ():
        seconds = slice(start_s, start_s + len(samples) // RATE_HZ)
        delta[seconds], swings[seconds] = delta_activity(samples[:, 0]), delta_swings(samples[:, 0])
    n_slow_waves = np.nan
    if eeg and _can_tell_slow_waves(eeg, unit):
        is_wave = on_slow_waves(movements, swings, delta)
        movements, n_slow_waves = movements[~is_wave], is_wave.sum()
    _note_doubts(task, thresholds, unit, len(movements))
    setup = {
        "eog": eog.channels[0],
        "second_eog": "".join(eog.channels[1:]),
        "eeg": eeg.channels[0] if eeg else "",
        "unit": unit,
        "eeg_unit": eeg.unit if eeg else "",
        "threshold": thresholds.paper,
        "rapid_threshold": thresholds.rapid,
        "slow_threshold": thresholds.slow,
    }
    return {
        "movements": movements,
        "rem_movements": in_rem,
        "epochs": eog.log[["epoch", "left_out"]],
        "delta": pd.DataFrame({"delta": delta.astype(np.float32)}),
        "setup": pd.DataFrame([setup]),
        "screening": pd.DataFrame([{"rem_threshold": rem_threshold, "n_on_slow_waves": float(n_slow_waves)}]),
    }


def _stretches(epochs: Epochs) -> list[tuple[int, Floats]]:
    """Return each run of epochs: its first second, and its samples as (samples, channels)."""
    runs = np.split(epochs.numbers, np.flatnonzero(np.diff(epochs.numbers) > 1) + 1)
    return [
        (int(run[0]) * epochs.epoch_s, epochs.take(run).data.reshape(-1, len(epochs.channels)))
        for run in runs
    ]


def _can_tell_slow_waves(eeg: Epochs, eog_unit: str) -> bool:
    if eog_unit != "µV" or eeg.unit != "µV":
        eeg.task.add_note("slow_waves_not_screened_without_unit")
        return False
    if (recognise(eeg.channels[0]).site or "").startswith(("Fp", "AF")):
        eeg.task.add_note("slow_waves_not_screened_near_the_eyes", channel=eeg.channels[0])
        return False
    return True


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
        task.add_note("high_eog_threshold", lowest_uv=lowest, highest_uv=highest)
    if not n_found:
        task.add_note("no_eye_movement")
