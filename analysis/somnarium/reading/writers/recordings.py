"""Write a recording again as standard EDF+, with its corrections applied and its scoring inside."""

import datetime as dt
import math
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, count, groupby
from pathlib import Path

import numpy as np

from somnarium.errors import InputError
from somnarium.reading.recordings.channels import Channel
from somnarium.reading.recordings.recording import Recording
from somnarium.reading.scorings.events import BEFORE_THE_START, BY_MODEL, Event
from somnarium.reading.scorings.scoring import Scoring
from somnarium.reading.writers.edf import Layout, Signal, write_edf
from somnarium.reading.writers.scorings import stage_annotation

_BLOCK_SAMPLES = 2_000_000


def write_clean(recording: Recording, scoring: Scoring | None, events: Sequence[Event], path: Path) -> None:
    """EDF+C, or BDF+ for samples of over 16 bits. Integers are copied, and other samples get 24 bits.

    Few programs read gaps. Each is filled with zeros and marked `Bad gap`, which keeps every time true. A
    channel that a person has marked bad is written, under a mark `Bad channel` from start to end.
    """
    labels = clean_labels(recording)
    channels = list(labels)
    if not channels or not recording.segments:
        raise InputError("The recording has no samples that could be written.")
    record_s = _record_duration(recording, channels)
    n_records = math.ceil(recording.end_s / record_s - 1e-6)
    gaps = [*recording.gaps, (recording.end_s, n_records * record_s)]
    bad = [
        Event(0, recording.end_s, "Bad channel", channels=(labels[c],))
        for c in channels
        if c in recording.bad
    ]
    marks = [
        *_stage_marks(scoring),
        *events,
        *bad,
        *(Event(a, b - a, "Bad gap") for a, b in gaps if b - a > 1e-3),
    ]
    layout = Layout(
        signals=[_signal(recording, channel, label, record_s) for channel, label in labels.items()],
        n_records=n_records,
        record_s=record_s,
        start=_start(recording),
        bits=recording.bits,
    )
    with path.open("wb") as file:
        write_edf(file, layout, _blocks(recording, channels, layout), list(_from_the_start(marks)))


def clean_labels(recording: Recording) -> dict[Channel, str]:
    """Of the channels that a clean file has. Each is its own, in 16 ASCII letters."""
    labels: dict[Channel, str] = {}
    for channel in filter(recording.is_readable, recording.channels):
        plain = _ascii(channel.name).strip() or "unnamed"
        tried = chain([plain[:16].strip()], (f"{plain[:11].strip()} #{copy}" for copy in count(2)))
        labels[channel] = next(label for label in tried if label not in labels.values())
    return labels


def _blocks(recording: Recording, channels: Sequence[Channel], layout: Layout) -> Iterator[np.ndarray]:
    lengths = [signal.samples_per_record for signal in layout.signals]
    per_block = max(1, _BLOCK_SAMPLES // sum(lengths))
    for first in range(0, layout.n_records, per_block):
        n_records = min(per_block, layout.n_records - first)
        columns = [
            _filled(recording, channel, first * length, n_records * length).reshape(n_records, length)
            for channel, length in zip(channels, lengths, strict=True)
        ]
        yield np.hstack(columns)


def _from_the_start(marks: Sequence[Event]) -> Iterator[Event]:
    """Some readers refuse an onset before the first sample."""
    for mark in (replace(own, label=own.label_in_full) for own in marks):
        end_s = mark.onset_s + mark.duration_s
        if mark.onset_s >= 0:
            yield mark
        elif end_s > 0:
            yield replace(mark, onset_s=0.0, duration_s=end_s)
        elif mark.kind == "lights_off":
            yield replace(mark, onset_s=0.0, label=f"{mark.label}, {-mark.onset_s:.3f}{BEFORE_THE_START}")


def _stage_marks(scoring: Scoring | None) -> Iterator[Event]:
    if scoring:
        if scoring.by_model:
            yield Event(0, 0, BY_MODEL)
        onset_s = scoring.onset_s
        for stage, run in groupby(scoring.stages):
            duration_s = len(list(run)) * scoring.epoch_s
            yield Event(onset_s, duration_s, stage_annotation(stage))
            onset_s += duration_s


def _record_duration(recording: Recording, channels: Sequence[Channel]) -> float:
    """The shortest whole number of seconds that holds whole samples of every channel, else the file's own."""
    for seconds in range(1, 61):
        if all(abs(c.rate_hz * seconds - round(c.rate_hz * seconds)) < 1e-9 for c in channels):
            return seconds
    if not 0.001 <= recording.record_s <= 60:
        raise InputError(
            "The channels' rates do not fit into records of up to 60 s. Download the file as stored."
        )
    return recording.record_s


def _start(recording: Recording) -> dt.datetime:
    clock = recording.clock or dt.time()
    start = clock if isinstance(clock, dt.datetime) else dt.datetime.combine(dt.date(1985, 1, 1), clock)
    # Annotations count from the first sample. A fraction of a second here would move them in some readers.
    return start.replace(microsecond=0, year=start.year if 1985 <= start.year <= 2084 else 1988)


def _signal(recording: Recording, channel: Channel, label: str, record_s: float) -> Signal:
    """The whole digital range, since stored samples often run past the range that their header states."""
    lowest, highest = -(2 ** (recording.bits - 1)), 2 ** (recording.bits - 1) - 1
    step, offset = _calibration(recording, channel)
    unit = recording.unit_of(channel)
    unit, edges = (
        channel.unit if unit == "stored units" else unit,
        np.array([lowest, highest]) * step + offset,
    )
    if unit == "µV" and np.abs(edges).max() >= 1e7:  # Eight characters cannot hold it.
        unit, edges = "mV", edges / 1000
    return Signal(
        label=label,
        unit=_ascii(unit.replace("µ", "u")),
        lowest=_eight_characters(edges[0], np.ptp(edges), channel),
        highest=_eight_characters(edges[1], np.ptp(edges), channel),
        samples_per_record=round(channel.rate_hz * record_s),
        prefilter=_ascii(recording.prefilter_of(channel)),
    )


def _calibration(recording: Recording, channel: Channel) -> tuple[float, float]:
    step, offset = recording.calibration_of(channel)
    return step * recording.integer_size(channel), offset


def _eight_characters(value: float, span: float, channel: Channel) -> float:
    for decimals in range(7, -1, -1):
        if len(text := f"{value:.{decimals}f}") <= 8 and abs(float(text) - value) < 1e-4 * span:
            return float(text)
    raise InputError(f"The range of {channel.name} does not fit an EDF header. Download the file as stored.")


def _filled(recording: Recording, channel: Channel, first: int, n_samples: int) -> np.ndarray:
    """Stored integers on an unbroken time axis, with the one nearest to zero where nothing was recorded."""
    step, offset = _calibration(recording, channel)
    limit = 2 ** (recording.bits - 1)
    samples = np.full(n_samples, min(max(round(-offset / step), -limit), limit - 1), np.int32)
    before = 0
    for start_s, stop_s in recording.segments:
        begin, length = round(start_s * channel.rate_hz), round((stop_s - start_s) * channel.rate_hz)
        low, high = max(first, begin), min(first + n_samples, begin + length)
        if low < high:
            samples[low - first : high - first] = recording.stored_integers(
                channel, before + low - begin, before + high - begin
            )
        before += length
    return samples


def _ascii(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if " " <= c <= "~")
