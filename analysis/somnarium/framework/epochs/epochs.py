"""The epochs that an analysis can use, and the notes that say what it leaves out."""

from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from somnarium.basics.arrays import Booleans
from somnarium.basics.words import counted, duration_text, listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Task
from somnarium.framework.inputs.night import FOUND, OUTSIDE, REASONS, Night
from somnarium.framework.parameters import EpochParameters
from somnarium.framework.signals import chosen_channels
from somnarium.methods.artefacts.outliers import ARTEFACTS
from somnarium.reading.recordings.labels import Kind

E = TypeVar("E", bound=EpochParameters)
MOST_SPOILED = 0.5


@dataclass(frozen=True)
class Survey:
    """`epochs` is as `Night.epochs` gives it."""

    channels: list[str]
    rate_hz: float
    epochs: pd.DataFrame


def survey_epochs(task: Task[E], kind: Kind = "EEG", *, need_stage: bool = True) -> Survey:
    """The night as the settings heed it, with a note of what is left out. For use in prepare.

    With `need_stage`, a scored recording loses its unscored epochs. One with no scoring keeps them all.
    """
    night, recording, parameters = task.night, task.recording, task.parameters
    if not night.whole.any():
        raise InputError(
            f"The recording has {duration_text(recording.duration_s)} of signal, and no whole "
            f"{parameters.epoch_s}-s epoch."
        )
    if not (night.inside & night.whole).any():
        raise InputError("No epoch lies between lights off and lights on. Check the lights marks.")
    channels = chosen_channels(recording, parameters, kind)
    rate_hz = recording.common_rate_hz(recording.recipes(channels), parameters.rate_hz)
    channels = _without_dead(task, channels)
    epochs = night.epochs(channels, parameters.heeded | ({"unscored"} if need_stage else set()))
    within, is_kept = epochs[night.inside], epochs["left_out"] == ""
    if not is_kept.any():
        raise InputError(f"No epoch is left to analyse: {_reasons(within)}.")
    if n_left_out := len(within) - is_kept.sum():
        task.note(f"{n_left_out:,} of {counted(len(within), 'epoch')} left out: {_reasons(within)}.")
    if saturated := (night.marks(channels)["saturated"] & is_kept).sum():
        task.note(
            f"The amplifier seems to saturate in {counted(saturated, 'epoch')}. They are kept, and can "
            "distort the results. A setting can leave out saturated epochs.",
            "warning",
        )
    return Survey(channels, rate_hz, epochs)


def spoiled(night: Night, channels: list[str]) -> Booleans:
    """For each whole epoch of the night, whether a channel is flat, clipped, marked or unlike the others."""
    marks = night.marks(channels)
    is_spoiled: Booleans = (
        marks["flat"] | marks["clipped"] | marks["artefact"] | (night.artefacts(channels) == "unlike")
    )
    return is_spoiled[night.inside & night.whole]


def _reasons(epochs: pd.DataFrame) -> str:
    counts = epochs["left_out"].value_counts()
    found = epochs.loc[epochs["left_out"] == FOUND, "artefact"].value_counts()
    texts = [
        f"{counts[why]:,} {text}"
        for why, text in REASONS.items()
        if why in counts and why not in (FOUND, OUTSIDE)
    ]
    return listed([*texts, *(f"{count:,} for {ARTEFACTS[name]}" for name, count in found.items())])


def _without_dead(task: Task[E], channels: list[str]) -> list[str]:
    """One that nobody asked for by name is dropped if it would spoil most of the night."""
    night, dead = task.night, []
    for name in () if task.parameters.channels else channels:
        marks = night.marks([name])
        if (marks["flat"] | marks["clipped"] | (marks["artefact"] & task.parameters.leave_out_artefacts))[
            night.inside & night.whole
        ].mean() > MOST_SPOILED:
            dead.append(name)
    if len(dead) in (0, len(channels)):
        return channels
    task.note(
        f"{listed(dead)}: flat, clipped or marked in most epochs, and left out of the channels.", "warning"
    )
    return [name for name in channels if name not in dead]
