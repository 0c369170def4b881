"""`somnarium.to_mne`: a recording as an MNE Raw, and a scoring as MNE Annotations."""

import datetime as dt
import math
import warnings
from collections.abc import Collection, Sequence
from typing import Any

import mne
import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.errors import InputError
from somnarium.reading.recordings.channels import Channel
from somnarium.reading.recordings.recording import Recording
from somnarium.reading.scorings.codes import Codes
from somnarium.reading.scorings.events import BY_MODEL, Event
from somnarium.reading.scorings.scoring import Scoring
from somnarium.reading.writers.scorings import stage_annotation
from somnarium.scripting.nights import nights_in_order
from somnarium.scripting.objects import ScoringOptions

_TYPES = {"EEG": "eeg", "EOG": "eog", "EMG": "emg", "ECG": "ecg"}


def to_mne(
    recording: Recording | Scoring,
    scoring: Any = None,
    *,
    codes: Codes | None = None,
    channels: Sequence[str] | None = None,
    rate_hz: float | None = None,
) -> Any:
    """An MNE Raw in memory, with its bad channels, and with the stages and events as annotations.

    The scoring is placed as analyses place it. Channels are resampled to `rate_hz`, by default the highest
    among them. Those in µV become volts, and any other is `misc` in its own unit. A gap is filled with zeros
    and marked `BAD_ACQ_SKIP`. A Scoring alone gives Annotations that count from its own time zero.
    """
    if isinstance(recording, Scoring):
        return _annotations(recording, recording.events, ())
    if not isinstance(recording, Recording):
        raise InputError(f"to_mne is given a {type(recording).__name__}; expected a Recording or a Scoring.")
    nights = nights_in_order(recording, scoring, None, None, ScoringOptions(codes=codes))
    source, _ = nights.entries[0].source(nights.folder)
    for text in [
        *recording.warnings,
        *(source.scoring.warnings if source.scoring and scoring is not None else []),
    ]:
        warnings.warn(text, stacklevel=2)

    readable = [channel.name for channel in recording.channels if recording.is_readable(channel)]
    names = readable if channels is None else [channels] if isinstance(channels, str) else list(channels)
    recipes = recording.recipes(names)
    rate_hz = rate_hz or max(channel.rate_hz for recipe in recipes for channel in recipe)
    types = [_type_of(recording, next(iter(recipe))) for recipe in recipes]
    samples = _samples(recording, names, rate_hz)
    samples *= np.array([1.0 if kind == "misc" else 1e-6 for kind in types])[:, None]

    raw = mne.io.RawArray(samples, mne.create_info(names, rate_hz, types), verbose="error")
    raw.info["bads"] = [
        name for name, recipe in zip(names, recipes, strict=True) if recording.bad & set(recipe)
    ]
    if recording.start:
        raw.set_meas_date(recording.start.replace(tzinfo=dt.UTC))  # MNE calls every local time UTC.
    gaps = [Event(start_s, stop_s - start_s, "BAD_ACQ_SKIP") for start_s, stop_s in recording.gaps]
    return raw.set_annotations(
        _annotations(source.scoring, [*source.events, *gaps], names), emit_warning=False
    )


def _type_of(recording: Recording, channel: Channel) -> str:
    return _TYPES.get(channel.kind, "misc") if recording.unit_of(channel) == "µV" else "misc"


def _samples(recording: Recording, names: Sequence[str], rate_hz: float) -> Floats:
    """As (channels, samples), which is MNE's order."""
    firsts = [round(start_s * rate_hz) for start_s, _ in recording.segments]
    samples = np.zeros((len(names), math.ceil(recording.end_s * rate_hz - 1e-4)))
    for first, (start_s, stop_s) in zip(firsts, recording.segments, strict=True):
        for row, name in zip(samples, names, strict=True):
            values = recording.read(name, start_s, stop_s, rate_hz=rate_hz)[: len(row) - first, 0]
            row[first : first + len(values)] = values
    return samples


def _annotations(scoring: Scoring | None, events: Sequence[Event], channel_names: Collection[str]) -> Any:
    marks: list[tuple[float, float, str, tuple[str, ...]]] = []
    if scoring:
        for epoch, stage in enumerate(scoring.stages):
            marks.append(
                (scoring.onset_s + epoch * scoring.epoch_s, scoring.epoch_s, stage_annotation(stage), ())
            )
        events = [Event(0, 0, BY_MODEL), *events] if scoring.by_model else events
    for event in events:
        # MNE leaves out what begins with BAD, and refuses a channel that the Raw does not have.
        is_on_ours = set(event.channels) <= set(channel_names)
        label = event.label_in_full.partition("@@")[0] if is_on_ours else event.label_in_full
        if event.kind == "artefact" and not label.lower().startswith("bad"):
            label = f"BAD_{label}"
        marks.append((event.onset_s, event.duration_s, label, event.channels if is_on_ours else ()))
    onsets, durations, labels, channels = ([mark[place] for mark in marks] for place in range(4))
    return mne.Annotations(onsets, durations, labels, ch_names=channels)
