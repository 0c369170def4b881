"""What a result says where a night seems to be recorded inverted, and its numbers depend on that."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from somnarium.basics.words import counted, listed
from somnarium.framework.analysis import NOTES, Task
from somnarium.framework.inputs.night_checks import seemingly_inverted
from somnarium.framework.inputs.signal_survey import surveyed_channels

_DOUBT = "seem to be upside down, as in a channel that was recorded inverted."


def note_if_inverted(task: Task[Any], channels: Sequence[str]) -> None:
    """For use in prepare. A derivation goes by the channel that it is taken at."""
    stored = {next(iter(recipe)) for recipe in task.recording.recipes(channels)}
    eeg = [
        channel
        for channel in surveyed_channels(task.recording)
        if channel in stored and channel.kind == "EEG"
    ]
    if names := seemingly_inverted(task.night, eeg):
        advice = "If it was, turn it over on the quality board, or with inverted_channels in a manifest."
        task.note(f"The slow waves of {listed(names, most=3)} {_DOUBT} {advice}", "warning")


def polarity_reservation(tables: Mapping[str, pd.DataFrame], consequence: str) -> str:
    """A sentence for the finding. Empty where no night is in doubt."""
    notes = tables[NOTES]
    n_nights = notes.loc[notes["text"].str.contains(_DOUBT, regex=False), "recording"].nunique()
    if not n_nights:
        return ""
    return (
        f"{counted(n_nights, 'night seems', 'nights seem')} to be recorded inverted, which would "
        f"{consequence}."
    )
