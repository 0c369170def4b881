"""The grid of epochs: each one's stage, and why it is left out if it is."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Booleans
from somnarium.basics.words import counted, duration_text, listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Task
from somnarium.framework.parameters import EpochParameters
from somnarium.framework.signals import chosen_channels
from somnarium.framework.sources import Source
from somnarium.reading.recordings.labels import Kind
from somnarium.reading.recordings.quality import Quality, channel_quality, combined_quality, whole_epochs
from somnarium.reading.scorings.alignment import stages_on_grid
from somnarium.reading.scorings.stages import SLEEP_STAGES, UNSCORED

E = TypeVar("E", bound=EpochParameters)

REASONS = {
    "gap": "in or across a gap",
    "flat": "flat",
    "clipped": "clipped",
    "artefact": "marked as artefact",
    "saturated": "saturated",
    "extreme": "extreme",
    "unscored": "unscored or movement",
}


@dataclass(frozen=True)
class Survey:
    """`epochs` has the columns epoch, stage and left_out, which is a key of REASONS or empty."""

    channels: list[str]
    rate_hz: float
    epochs: pd.DataFrame


def survey_epochs(task: Task[E], kind: Kind = "EEG", *, need_stage: bool = True) -> Survey:
    """Go through a recording once, and say on the page what is left out. For use in prepare.

    With `need_stage`, a scored recording loses its unscored epochs. One with no scoring keeps them all.
    """
    recording, parameters = task.recording, task.parameters
    whole = whole_epochs(recording, parameters.epoch_s)
    if not whole.any():
        raise InputError(
            f"The recording has {duration_text(recording.duration_s)} of signal, and no whole "
            f"{parameters.epoch_s}-s epoch."
        )
    channels = chosen_channels(recording, parameters, kind)
    rate_hz = recording.common_rate_hz(recording.recipes(channels), parameters.rate_hz)
    qualities = _qualities(task, channels, whole)
    quality, stages = (
        combined_quality(list(qualities.values())),
        stages_of(task.source, parameters.epoch_s, len(whole)),
    )
    marks = {
        "gap": ~whole,
        "flat": quality.flat,
        "clipped": quality.clipped & parameters.leave_out_clipped,
        "artefact": _touched_by_artefacts(task.source, parameters.epoch_s, len(whole))
        & parameters.leave_out_artefacts,
        "saturated": quality.saturated & parameters.leave_out_saturated,
        "extreme": quality.extreme & parameters.leave_out_extreme,
        "unscored": ~np.isin(stages, SLEEP_STAGES) & (need_stage and task.source.scoring is not None),
    }
    left_out = np.select(list(marks.values()), list(marks), "")
    reasons = [
        f"{count:,} {text}" for reason, text in REASONS.items() if (count := (left_out == reason).sum())
    ]
    if (left_out != "").all():
        raise InputError(f"No epoch is left to analyse: {listed(reasons)}.")
    if reasons:
        task.note(
            f"{(left_out != '').sum():,} of {counted(len(whole), 'epoch')} left out: {listed(reasons)}."
        )
    if saturated := (quality.saturated & (left_out == "")).sum():
        task.note(
            f"The amplifier seems to saturate in {counted(saturated, 'epoch')}. They are kept, and can "
            "distort the results. A setting can leave out saturated epochs.",
            "warning",
        )
    return Survey(
        list(qualities),
        rate_hz,
        pd.DataFrame({"epoch": range(len(whole)), "stage": stages, "left_out": left_out}),
    )


def stages_of(source: Source, epoch_s: float, n_epochs: int | None = None) -> list[str]:
    """The stage of each epoch from the recording's start, by default to the scoring's end. N4 is N3."""
    if source.scoring is None:
        return [UNSCORED] * (n_epochs or 0)
    return stages_on_grid(source.scoring, epoch_s, n_epochs or max(1, round(source.scoring.end_s / epoch_s)))


def _qualities(task: Task[E], channels: list[str], whole: Booleans) -> dict[str, Quality]:
    """By channel. One that nobody asked for by name is dropped if it would spoil most of the night."""
    recipes = dict(zip(channels, task.recording.recipes(channels), strict=True))
    stored = {channel for recipe in recipes.values() for channel in recipe}
    marks = {channel: channel_quality(task.recording, channel, task.parameters.epoch_s) for channel in stored}
    qualities = {
        name: combined_quality([marks[channel] for channel in recipe]) for name, recipe in recipes.items()
    }
    dead = [
        name for name, quality in qualities.items() if (quality.flat | quality.clipped)[whole].mean() > 0.5
    ]
    if task.parameters.channels or len(dead) in (0, len(channels)):
        return qualities
    task.note(f"{listed(dead)}: flat or clipped in most epochs, and left out of the channels.", "warning")
    return {name: quality for name, quality in qualities.items() if name not in dead}


def _touched_by_artefacts(source: Source, epoch_s: float, n_epochs: int) -> Booleans:
    touched = np.zeros(n_epochs, dtype=bool)
    for event in source.events:
        if event.kind == "artefact":
            first = math.floor(event.onset_s / epoch_s + 1e-9)
            stop = max(first + 1, math.ceil((event.onset_s + event.duration_s) / epoch_s - 1e-9))
            touched[max(0, first) : max(0, stop)] = True
    return touched
