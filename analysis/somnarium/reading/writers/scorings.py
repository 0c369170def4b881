"""A placed scoring and its events as files that other programs read, and that read back the same."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from somnarium.reading.files.spreadsheets import csv_text
from somnarium.reading.scorings.events import BY_MODEL, Event
from somnarium.reading.scorings.readers.own_table import CHANNEL, COLUMNS, MISSING, STAGE_ROW
from somnarium.reading.scorings.scoring import Scoring
from somnarium.reading.scorings.stages import resembles_a_stage, stage_named
from somnarium.reading.writers.edf import Layout, without_controls, write_edf

_STAGE_TEXTS = {"MOVEMENT": "Movement time", "UNSCORED": "Sleep stage ?", "N4": "Sleep stage 4"}


def stage_annotation(stage: str) -> str:
    """In the words of the EDF+ standard."""
    return _STAGE_TEXTS.get(stage, f"Sleep stage {stage}")


def events_table(scoring: Scoring | None, events: Sequence[Event], separator: str = "\t") -> str:
    """One row for each epoch and each event. With tabs it is a BIDS events file."""
    # Readers of BIDS know an event by its trial_type alone.
    name_of = stage_annotation if separator == "\t" else lambda _: STAGE_ROW
    rows = [(e.onset_s, e.duration_s, name_of(e.label), e.label, MISSING) for e in _epochs(scoring)]
    rows += [
        (e.onset_s, e.duration_s, e.label, MISSING, without_controls("|".join(e.channels)) or MISSING)
        for e in _with_origin(scoring, events)
    ]
    table = pd.DataFrame(sorted(rows, key=lambda row: row[0]), columns=[*COLUMNS, CHANNEL])
    return csv_text(table if any(event.channels for event in events) else table[COLUMNS], separator)


def edf_annotations(scoring: Scoring, events: Sequence[Event]) -> bytes:
    """An EDF+ file without signals."""
    marks = [replace(epoch, label=stage_annotation(epoch.label)) for epoch in _epochs(scoring)]
    for event in _with_origin(scoring, events):
        misleads = stage_named(event.label) or resembles_a_stage(event.label)
        marks.append(replace(event, label=f"Event: {event.label}") if misleads else event)
    no_signals = Layout(signals=[], n_records=1, record_s=0)
    write_edf(file := io.BytesIO(), no_signals, [np.empty((1, 0))], marks)
    return file.getvalue()


def _epochs(scoring: Scoring | None) -> list[Event]:
    if not scoring:
        return []
    onsets = (round(scoring.onset_s + k * scoring.epoch_s, 6) for k in range(len(scoring.stages)))
    return [Event(onset, scoring.epoch_s, stage) for onset, stage in zip(onsets, scoring.stages, strict=True)]


def _with_origin(scoring: Scoring | None, events: Sequence[Event]) -> list[Event]:
    plain = [replace(e, label=without_controls(e.label_in_full)) for e in events]
    return [Event(0, 0, BY_MODEL), *plain] if scoring and scoring.by_model else plain


@dataclass(frozen=True)
class Format:
    title: str
    ending: str
    write: Callable[[Scoring, Sequence[Event]], str | bytes]


FORMATS = {
    "edf": Format("EDF+", "_hypnogram.edf", edf_annotations),
    "csv": Format("CSV", "_hypnogram.csv", lambda scoring, events: events_table(scoring, events, ",")),
    "bids": Format("BIDS", "_events.tsv", events_table),
}
