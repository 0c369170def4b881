"""Write EDF+C and BDF+C (Kemp and Olivan 2003), a block of records at a time."""

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import IO

import numpy as np

from somnarium.reading.scorings.events import Event

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


@dataclass(frozen=True, kw_only=True)
class Signal:
    """Its texts are ASCII. `lowest` and `highest` are what the ends of the whole digital range stand for."""

    label: str
    unit: str
    lowest: float
    highest: float
    samples_per_record: int
    prefilter: str = ""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Without a `start`, the file has the one that the standard gives to an anonymous file."""

    signals: Sequence[Signal]
    n_records: int
    record_s: float
    start: dt.datetime | None = None
    bits: int = 16
    equipment: str = "X"


def write_edf(
    file: IO[bytes], layout: Layout, blocks: Iterable[np.ndarray], marks: Sequence[Event] = ()
) -> None:
    """Each block is (records, samples) of stored integers, with a record's signals one after another."""
    width, annotations = layout.bits // 8, _annotations(layout, marks)
    n_annotation_samples = math.ceil(max(map(len, annotations)) / width)
    file.write(_header(layout, n_annotation_samples))
    following = iter(annotations)
    for block in blocks:
        little_endian = np.ascontiguousarray(block, "<i4").view(np.uint8).reshape(*block.shape, 4)
        for record in little_endian[:, :, :width]:
            file.write(record.tobytes() + next(following).ljust(n_annotation_samples * width, b"\0"))


def _annotations(layout: Layout, marks: Sequence[Event]) -> list[bytes]:
    """For each record its own time, and then an equal share of the marks."""
    lists = [
        f"{mark.onset_s:+.6f}\x15{mark.duration_s:.6f}\x14{without_controls(label)}\x14\0"
        for mark in sorted(marks, key=lambda mark: mark.onset_s)
        for label in _labels(mark)
    ]
    share, record_s = math.ceil(len(lists) / layout.n_records), Decimal(_number(layout.record_s))
    return [
        "".join([f"+{record * record_s:f}\x14\x14\0", *lists[record * share : (record + 1) * share]]).encode()
        for record in range(layout.n_records)
    ]


def _labels(mark: Event) -> list[str]:
    """One for each of its channels, after "@@" as MNE writes them, unless the label names them already."""
    if mark.channels == Event(0, 0, mark.label).channels:
        return [mark.label]
    return [f"{mark.label.partition('@@')[0]}@@{channel}" for channel in mark.channels]


def without_controls(label: str) -> str:
    """Control characters separate an annotation's fields, and a table's."""
    return "".join(letter if letter >= " " else " " for letter in label)


def _header(layout: Layout, n_annotation_samples: int) -> bytes:
    kind, limit = "BDF" if layout.bits == 24 else "EDF", 2 ** (layout.bits - 1)
    annotations = Signal(
        label=f"{kind} Annotations", unit="", lowest=-1, highest=1, samples_per_record=n_annotation_samples
    )
    signals, start = [*layout.signals, annotations], layout.start or dt.datetime(1985, 1, 1)
    date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}" if layout.start else "X"
    fields = [
        ("\xffBIOSEMI" if kind == "BDF" else "0", 8),
        ("X X X X", 80),
        (f"Startdate {date} X X {layout.equipment}", 80),
        (f"{start:%d.%m.%y%H.%M.%S}", 16),
        (256 * (len(signals) + 1), 8),
        (f"{kind}+C", 44),
        (layout.n_records, 8),
        (_number(layout.record_s), 8),
        (len(signals), 4),
        *((signal.label, 16) for signal in signals),
        ("", 80 * len(signals)),
        *((signal.unit, 8) for signal in signals),
        *((_number(signal.lowest), 8) for signal in signals),
        *((_number(signal.highest), 8) for signal in signals),
        *[(-limit, 8)] * len(signals),
        *[(limit - 1, 8)] * len(signals),
        *((signal.prefilter, 80) for signal in signals),
        *((signal.samples_per_record, 8) for signal in signals),
        ("", 32 * len(signals)),
    ]
    return "".join(str(value)[:width].ljust(width) for value, width in fields).encode("latin-1")


def _number(value: float) -> str:
    """
    >>> _number(-1000.0), _number(0.000012), _number(0.0000125)
    ('-1000', '0.000012', '.0000125')
    """
    text = np.format_float_positional(value, trim="-")
    return text if len(text) <= 8 else text.removeprefix("0")[:8]
