"""Decide which epochs of some channels can be analysed, and note what is excluded."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from somnarium.basics.words import duration_text, listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Task
from somnarium.framework.epochs.channels import dead_channels
from somnarium.framework.inputs.night import FOUND, OUTSIDE, REASONS
from somnarium.methods.artefacts.outliers import ARTEFACTS


def require_epochs(task: Task[Any]) -> None:
    """Refuse a recording that has no whole epoch between its limits."""
    night = task.night
    if not night.whole.any():
        raise InputError(
            f"The recording has {duration_text(task.recording.duration_s)} of signal, and no whole "
            f"{task.parameters.epoch_s}-s epoch."
        )
    if not (night.inside & night.whole).any():
        raise InputError("No epoch lies between lights off and lights on. Check the lights marks.")


def without_dead_channels(task: Task[Any], channels: list[str]) -> list[str]:
    """Return the channels without any that would spoil most epochs. One that was asked for by name stays."""
    if task.parameters.channels:
        return channels
    dead = dead_channels(task.night, channels, by_marks=task.parameters.leave_out_artefacts)
    if len(dead) in (0, len(channels)):
        return channels
    task.add_note("dead_channels", channels=dead)
    return [name for name in channels if name not in dead]


def epoch_log(task: Task[Any], channels: list[str], *, keep_unscored: bool) -> pd.DataFrame:
    """Return one row for each epoch, with its stage and the reason for any exclusion."""
    night = task.night
    log = night.epochs(channels, task.parameters.heeded | (set() if keep_unscored else {"unscored"}))
    is_kept, counts = log["left_out"] == "", _exclusion_counts(log[night.inside])
    if not is_kept.any():
        raise InputError(f"No epoch is left to analyse: {listed(_counts_in_words(counts))}.")
    if counts:
        task.add_note(
            "epochs_excluded", n_epochs=night.inside.sum(), counts=counts, reasons=_counts_in_words(counts)
        )
    if n_saturated := (night.marks(channels)["saturated"] & is_kept).sum():
        task.add_note("saturated_epochs_kept", n_epochs=n_saturated)
    return log


def _exclusion_counts(log: pd.DataFrame) -> dict[str, int]:
    """Return the numbers of excluded epochs by reason. Detected artefacts are counted by their kind."""
    by_reason = log["left_out"].value_counts()
    by_artefact = log.loc[log["left_out"] == FOUND, "artefact"].value_counts()
    reasons = [reason for reason in REASONS if reason in by_reason and reason not in (FOUND, OUTSIDE)]
    return {name: int(count) for name, count in [*by_reason[reasons].items(), *by_artefact.items()]}


def _counts_in_words(counts: Mapping[str, int]) -> list[str]:
    return [
        f"{count:,} {REASONS[name]}" if name in REASONS else f"{count:,} for {ARTEFACTS[name]}"
        for name, count in counts.items()
    ]
