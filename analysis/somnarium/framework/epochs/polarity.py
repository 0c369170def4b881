"""What a result says where a night seems to be recorded inverted, and its numbers depend on that."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from somnarium.basics.words import counted
from somnarium.framework.analysis import Task
from somnarium.framework.inputs.night_checks import seemingly_inverted
from somnarium.framework.inputs.signal_survey import surveyed_channels
from somnarium.framework.notes import NOTES


def note_if_inverted(task: Task[Any], channels: Sequence[str]) -> None:
    """For use in prepare. A derivation goes by the channel that it is taken at."""
    stored = {next(iter(recipe)) for recipe in task.recording.recipes(channels)}
    eeg = [
        channel
        for channel in surveyed_channels(task.recording)
        if channel in stored and channel.kind == "EEG"
    ]
    if names := seemingly_inverted(task.night, eeg):
        task.add_note("seems_inverted", channels=names)


def polarity_caveats(tables: Mapping[str, pd.DataFrame], consequence: str) -> list[str]:
    """Return a caveat for the finding, or none where no recording is in doubt."""
    notes = tables[NOTES]
    n_nights = notes.loc[notes["code"] == "seems_inverted", "recording"].nunique()
    if not n_nights:
        return []
    nights = counted(n_nights, "night seems", "nights seem")
    return [f"{nights} to be recorded inverted, which would {consequence}."]
