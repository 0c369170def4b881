"""Make one recording of consecutive files, with the gaps between them."""

import datetime as dt
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from somnarium.basics.pipes import blocks_of_file
from somnarium.basics.words import duration_text
from somnarium.errors import InputError
from somnarium.reading.converting.packing import BLOCK_SAMPLES, pack
from somnarium.reading.recordings.header import Signal, check_duration
from somnarium.reading.recordings.identity import blanked
from somnarium.reading.recordings.packed import Description, Packed, PackedSignal
from somnarium.reading.recordings.recording import Recording, records_of
from somnarium.reading.recordings.records import Records
from somnarium.reading.recordings.stated import Stated

# EDF gives a start in whole seconds.
SLACK_S = 1.0


def join(paths: Sequence[Path], target: Path, *, blank: bool = False) -> None:
    """The files are EDF, BDF or packed, in any order."""
    recordings = [Recording(path) for path in paths]
    recordings.sort(key=_start)
    parts = [records_of(own.path) for own in recordings]
    if len({_layout(part) for part in parts}) > 1:
        raise InputError(
            "Files can be joined only if they have the same channels, rates, units and record length."
        )
    stretches, annotations = _timeline(recordings, parts)
    stated, first = Stated(), parts[0].header
    for recording in recordings:
        stated = stated.updated_by(recording.stated)
    description = Description(
        origin=f"{len(parts)} {recordings[0].origin or 'EDF'} files",
        signals=[_packed(signal) for signal in first.channels],
        record_s=(first.record_s.numerator, first.record_s.denominator),
        stretches=stretches,
        start=recordings[0].start,
        annotations=annotations,
        stated=stated,
        warnings=list(
            dict.fromkeys(text for part in parts for text in (*part.header.warnings, *part.layout[1]))
        ),
    )
    originals = chain.from_iterable(
        _originals(f"part{number}", own.path, part, blank)
        for number, (own, part) in enumerate(zip(recordings, parts, strict=True), 1)
    )
    may_be_double = any(isinstance(part, Packed) and part.description.sample_type == "<f8" for part in parts)
    pack(description, partial(_blocks, parts), originals, target, may_be_double=may_be_double)


def _start(recording: Recording) -> dt.datetime:
    if not (recording.start and recording.duration_s):
        raise InputError("Files can be joined only if each has samples, and gives its date and time.")
    return recording.start


def _layout(part: Records | Packed) -> tuple[object, ...]:
    channels = part.header.channels
    return part.header.record_s, *(
        (own.label, own.unit, own.samples_per_record, own.step == 0) for own in channels
    )


def _packed(signal: Signal) -> PackedSignal:
    return PackedSignal(
        **{name: getattr(signal, name) for name in PackedSignal.model_fields if name != "peak"}
    )


def _timeline(
    recordings: Sequence[Recording], parts: Sequence[Records | Packed]
) -> tuple[list[tuple[float, int]], list[tuple[float, float, str]]]:
    stretches: list[tuple[float, int]] = []
    annotations, end_s = [], 0.0
    for recording, part in zip(recordings, parts, strict=True):
        shift_s = (_start(recording) - _start(recordings[0])).total_seconds()
        if shift_s < end_s - SLACK_S:
            raise InputError(
                f"Two of the files overlap by {duration_text(end_s - shift_s)}, and cannot be joined."
            )
        follows_at_once = bool(stretches) and shift_s < end_s + SLACK_S
        shift_s = end_s if follows_at_once else shift_s
        for start_s, stop_s in recording.segments:
            n_records = round((stop_s - start_s) / recording.record_s)
            if follows_at_once and not start_s:
                stretches[-1] = stretches[-1][0], stretches[-1][1] + n_records
            else:
                stretches.append((round(shift_s + start_s, 7), n_records))
        annotations += [(round(shift_s + at_s, 7), for_s, text) for at_s, for_s, text in part.annotations()]
        check_duration(end_s := shift_s + recording.end_s)
    return stretches, annotations


def _blocks(parts: Sequence[Records | Packed]) -> Iterator[list[NDArray[Any]]]:
    """In the steps of the first file, whatever ranges the others have."""
    leading = parts[0].header.channels
    per_block = max(1, BLOCK_SAMPLES // sum(own.samples_per_record for own in leading))
    for part in parts:
        for first in range(0, part.header.n_records, per_block):
            stop, block = min(first + per_block, part.header.n_records), []
            with part.reading() as digital:
                for own, lead in zip(part.header.channels, leading, strict=True):
                    values = digital(own, first * own.samples_per_record, stop * own.samples_per_record)
                    if lead.step and (own.step, own.offset) != (lead.step, lead.offset):
                        values = (values * own.step + own.offset - lead.offset) / lead.step
                    block.append(values)
            yield block


def _originals(
    stem: str, path: Path, part: Records | Packed, blank: bool
) -> Iterator[tuple[str, Iterator[bytes]]]:
    if isinstance(part, Packed):
        yield from ((f"{stem}/{name}", content) for name, content in part.originals())
    else:
        blocks = blocks_of_file(path)
        first = next(blocks)
        first = blanked(first[:256]) + first[256:] if blank else first
        yield f"{stem}.{'bdf' if part.header.sample_bytes == 3 else 'edf'}", chain([first], blocks)
