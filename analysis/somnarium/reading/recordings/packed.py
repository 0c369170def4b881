"""The file that a recording of another format, or in several files, is converted to once. A stored format.

After 32 bytes come all samples of each channel in turn, then the original files, and last a `Description` as
JSON. The bytes 24 to 32 say where that begins.
"""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property, partial
from itertools import accumulate, pairwise
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveInt,
    ValidationError,
)

from somnarium.basics.limits import MAX_CHANNELS, MAX_ROWS, MAX_UNPACKED_BYTES
from somnarium.errors import InputError
from somnarium.reading.files.sniffing import PACKED
from somnarium.reading.recordings.header import Header, Signal, check_duration
from somnarium.reading.recordings.records import Digital, Segment
from somnarium.reading.recordings.stated import Stated

HEAD_BYTES, _BLOCK_BYTES = 32, 2**20
SampleType = Literal["<i2", "<i4", "<f4", "<f8"]


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class PackedSignal(_Stored):
    """Its value is `step`·sample + `offset`. `peak` is the largest sample without its sign."""

    label: str
    unit: str
    prefilter: str = ""
    step: float
    offset: float = 0.0
    samples_per_record: PositiveInt = 1
    peak: NonNegativeFloat = 0.0


class Description(_Stored):
    """Time is counted in records, as in EDF. With one rate, a record is one sample.

    `stretches` have no gap within them: the start of each in seconds, and its number of records.
    """

    format: Literal[1] = 1
    origin: str
    sample_type: SampleType = "<i2"
    signals: list[PackedSignal] = Field(min_length=1, max_length=MAX_CHANNELS)
    record_s: tuple[PositiveInt, PositiveInt]
    stretches: list[tuple[NonNegativeFloat, PositiveInt]] = Field(min_length=1)
    start: dt.datetime | dt.time | None
    annotations: list[tuple[float, NonNegativeFloat, str]] = Field(max_length=MAX_ROWS)
    stated: Stated = Stated()
    warnings: list[str] = []
    # The name and size of each.
    originals: list[tuple[str, NonNegativeInt]] = []

    @property
    def n_records(self) -> int:
        return sum(n_records for _, n_records in self.stretches)

    @property
    def first_bytes(self) -> list[int]:
        """Of each signal, then of each original, and last of this description."""
        width = np.dtype(self.sample_type).itemsize * self.n_records
        sizes = [
            *(width * own.samples_per_record for own in self.signals),
            *(size for _, size in self.originals),
        ]
        return list(accumulate(sizes, initial=HEAD_BYTES))


def write_description(file: IO[bytes], description: Description) -> None:
    file.seek(0)
    file.write(PACKED.ljust(HEAD_BYTES - 8) + description.first_bytes[-1].to_bytes(8))
    file.seek(description.first_bytes[-1])
    file.write(description.model_dump_json().encode())
    file.truncate()


class Packed:
    """It reads as `Records` does."""

    first_onset_s = 0.0

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            place = int.from_bytes(file.read(HEAD_BYTES)[-8:])
            file.seek(min(place, path.stat().st_size))
            try:
                self.description = Description.model_validate_json(file.read(MAX_UNPACKED_BYTES))
            except ValidationError:
                raise InputError("This converted recording is damaged, or of a later Somnarium.") from None
        segments = self.layout[0]
        check_duration(segments[-1].stop_s)
        is_in_order = all(before.stop_s <= after.start_s for before, after in pairwise(segments))
        names = [Path(name) for name, _ in self.description.originals]
        is_contained = not any(name.is_absolute() or ".." in name.parts for name in names)
        if place != self.description.first_bytes[-1] or not (is_in_order and is_contained):
            raise InputError("This converted recording is damaged.")

    @cached_property
    def header(self) -> Header:
        own = self.description
        signals = [
            Signal(**signal.model_dump(), first_byte=first_byte, resolution=self._resolution(signal))
            for signal, first_byte in zip(own.signals, own.first_bytes, strict=False)
        ]
        return Header(
            signals=tuple(signals),
            start=own.start,
            discontinuous=len(own.stretches) > 1,
            n_records=own.n_records,
            record_s=Fraction(*own.record_s),
            record_bytes=0,
            sample_bytes=2 if own.sample_type == "<i2" else 3,  # In an EDF or BDF file that is made from it.
            data_offset=HEAD_BYTES,
            warnings=tuple(own.warnings),
        )

    @cached_property
    def layout(self) -> tuple[Sequence[Segment], Sequence[str]]:
        segments, first, record_s = [], 0, Fraction(*self.description.record_s)
        for start_s, n_records in self.description.stretches:
            segments.append(Segment(first, start_s, start_s + float(n_records * record_s)))
            first += n_records
        return segments, []

    def annotations(self) -> list[tuple[float, float, str]]:
        return self.description.annotations

    def digital(self, signal: Signal, first: int, stop: int) -> NDArray[Any]:
        with self.reading() as digital:
            return digital(signal, first, stop)

    @contextmanager
    def reading(self) -> Iterator[Digital]:
        with self._path.open("rb", buffering=0) as file:
            yield partial(self._digital, file)

    def originals(self) -> Iterator[tuple[str, Iterator[bytes]]]:
        places = self.description.first_bytes[len(self.description.signals) :]
        for (name, size), first in zip(self.description.originals, places, strict=False):
            yield name, self._bytes(first, size)

    def _resolution(self, signal: PackedSignal) -> float:
        """Floating-point samples were computed with about seven digits."""
        return 1.0 if "i" in self.description.sample_type else signal.peak * 2**-22 or 1.0

    def _digital(self, file: IO[bytes], signal: Signal, first: int, stop: int) -> NDArray[Any]:
        kind = np.dtype(self.description.sample_type)
        file.seek(signal.first_byte + first * kind.itemsize)
        if len(samples := np.fromfile(file, kind, stop - first)) < stop - first:
            raise InputError("The file has become shorter since it was opened.")
        return samples.astype(np.int32 if kind.kind == "i" else float)

    def _bytes(self, first: int, size: int) -> Iterator[bytes]:
        with self._path.open("rb") as file:
            file.seek(first)
            for done in range(0, size, _BLOCK_BYTES):
                yield file.read(min(_BLOCK_BYTES, size - done))
