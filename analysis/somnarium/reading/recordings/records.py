"""The data records of an EDF or BDF file: samples, annotations and gaps, read only as far as asked."""

import mmap
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from somnarium.basics.limits import MAX_ROWS
from somnarium.errors import InputError
from somnarium.reading.files.encodings import decode
from somnarium.reading.recordings.header import Header, Signal, check_duration

_BLOCK_BYTES = 16 * 2**20
_TIME_STAMP = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?")

Digital = Callable[[Signal, int, int], NDArray[Any]]


@dataclass(frozen=True)
class Segment:
    """Records without a gap. Times are seconds from the recording's first sample."""

    first_record: int
    start_s: float
    stop_s: float


class Records:
    def __init__(self, path: Path, header: Header) -> None:
        self._path, self.header = path, header
        self._annotation_signals = [signal for signal in header.signals if signal.holds_annotations]

    def digital(self, signal: Signal, first: int, stop: int) -> NDArray[np.int32]:
        """The stored samples `first` to `stop` of one signal, counted through the file."""
        with self.reading() as digital:
            return digital(signal, first, stop)

    @contextmanager
    def reading(self) -> Iterator[Digital]:
        """`digital` for several signals in turn. They share their pages, which are then mapped once."""
        with self._path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
            if len(mapped) < self.header.data_offset + self.header.n_records * self.header.record_bytes:
                raise InputError("The file has become shorter since it was opened.")
            yield partial(self._digital, mapped)

    def _digital(self, file: mmap.mmap, signal: Signal, first: int, stop: int) -> NDArray[np.int32]:
        per_record, width = signal.samples_per_record, self.header.sample_bytes
        samples, position = np.empty(stop - first, np.int32), first
        per_block = _BLOCK_BYTES // self.header.record_bytes or 1
        while position < stop:
            record, within = divmod(position, per_record)
            length = min(per_record - within, stop - position)
            n_records = min((stop - position) // length, per_block) if length == per_record else 1
            offset = self._offset(record, signal) + within * width
            target = samples[position - first :][: n_records * length].reshape(n_records, length)
            strides = (self.header.record_bytes, width)
            if width == 2:
                target[:] = np.ndarray(target.shape, "<i2", file, offset, strides)
            else:  # Four bytes ending with the sample's three; the shift keeps the sign.
                np.right_shift(np.ndarray(target.shape, "<i4", file, offset - 1, strides), 8, out=target)
            position += target.size
            if stop - first >= per_block * per_record:  # Or a long read would hold the whole file in memory.
                file.madvise(mmap.MADV_DONTNEED)
        return samples

    def annotations(self) -> list[tuple[float, float, str]]:
        """Onset from the first sample, duration and text of every annotation."""
        found: list[tuple[float, float, str]] = []
        if not self._annotation_signals:
            return found
        with self._path.open("rb", buffering=0) as file:
            for record in range(self.header.n_records):
                for signal in self._annotation_signals:
                    file.seek(self._offset(record, signal))
                    found += _annotation_lists(file.read(self._width(signal)), self.first_onset_s)
                if len(found) > MAX_ROWS:
                    raise InputError(
                        f"The file holds more than {MAX_ROWS:,} annotations, which is the limit."
                    )
        return found

    @cached_property
    def first_onset_s(self) -> float:
        """How long after the header's start time the first sample was taken."""
        onset = self._onset(0) if self.header.channels and self.header.n_records else None
        check_duration(abs(onset or 0.0))
        return onset or 0.0

    @cached_property
    def layout(self) -> tuple[Sequence[Segment], Sequence[str]]:
        """The stretches without a gap, and any warnings about the records' time stamps."""
        header = self.header
        n_records, record_s = header.n_records, float(header.record_s)
        whole = [Segment(0, 0.0, n_records * record_s)] if n_records else []
        if n_records < 2 or not (self._annotation_signals or header.discontinuous):
            return whole, []
        try:
            firsts = [0, *self._jumps(0, n_records - 1)]
        except InputError:
            if header.discontinuous:
                raise
            return whole, [
                "The records' time stamps are missing or out of order. They are read as continuous."
            ]
        segments = []
        for first, stop in zip(firsts, [*firsts[1:], n_records], strict=True):
            start_s = round(self._known_onset(first) - self.first_onset_s, 7)
            segments.append(Segment(first, start_s, start_s + (stop - first) * record_s))
        check_duration(segments[-1].stop_s)
        warnings = []
        if len(segments) > 1 and not header.discontinuous:
            warnings.append(
                "The file is marked as continuous, but its time stamps show gaps. The gaps are kept."
            )
        drift = self._known_onset(n_records - 1) - self.first_onset_s + record_s - segments[-1].stop_s
        if abs(drift) > 0.1:
            warnings.append(
                f"The time stamps drift by {drift:.1f} s against the sample count, which sets the time."
            )
        return segments, warnings

    def _jumps(self, first: int, last: int) -> list[int]:
        """The records that follow a gap. Time only runs forward, so bisection finds them all."""
        record_s = float(self.header.record_s)
        surplus = self._known_onset(last) - self._known_onset(first) - (last - first) * record_s
        if abs(surplus) < min(0.002, record_s / 2):
            return []
        if last - first > 1:
            middle = (first + last) // 2
            return self._jumps(first, middle) + self._jumps(middle, last)
        if surplus < 0:
            raise InputError(f"Record {last} begins {-surplus:g} s before the one before it ends.")
        return [last]

    def _known_onset(self, record: int) -> float:
        if (onset := self._onset(record)) is None:
            raise InputError(
                f"The file is marked as having gaps, but record {record} has no time stamp to place it."
            )
        return onset

    def _onset(self, record: int) -> float | None:
        if not self._annotation_signals:
            return None
        signal = self._annotation_signals[0]
        with self._path.open("rb", buffering=0) as file:
            file.seek(self._offset(record, signal))
            stamp, empty_text, _ = file.read(min(64, self._width(signal))).partition(b"\x14\x14")
        match = _TIME_STAMP.fullmatch(stamp)
        return float(match[1]) if match and empty_text else None

    def _offset(self, record: int, signal: Signal) -> int:
        return self.header.data_offset + record * self.header.record_bytes + signal.first_byte

    def _width(self, signal: Signal) -> int:
        return signal.samples_per_record * self.header.sample_bytes


def _annotation_lists(raw: bytes, origin_s: float) -> Iterator[tuple[float, float, str]]:
    for entry in raw.rstrip(b"\0").split(b"\0"):
        stamp, previous = None, b""
        for field in entry.split(b"\x14"):
            # Nihon Kohden leaves out the zero between lists, so a stamp may follow a text directly.
            match = _TIME_STAMP.fullmatch(field)
            if match and (not previous or b"." in field or b"\x15" in field):
                stamp = match
            elif stamp and (text := decode(field).strip()):
                yield round(float(stamp[1]) - origin_s, 7), float(stamp[2] or 0), text
            previous = field
