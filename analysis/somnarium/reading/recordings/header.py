"""The EDF and BDF header (Kemp et al. 1992; Kemp and Olivan 2003), with its common faults repaired."""

import datetime as dt
import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from somnarium.basics.limits import MAX_CHANNELS, MAX_DURATION_S
from somnarium.basics.words import counted, duration_text, quoted
from somnarium.errors import InputError
from somnarium.reading.files.encodings import decode
from somnarium.reading.files.text import number

PATIENT_FIELD, RECORDING_FIELD = slice(8, 88), slice(88, 168)
_SIGNAL_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_MAX_RATE_HZ = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Signal:
    """One signal's place in a record. Its value is `step`·digital + `offset`; `step` is 0 if unknown."""

    label: str
    unit: str
    prefilter: str
    step: float
    offset: float
    samples_per_record: int
    first_byte: int
    # The largest stored value without its sign, where the samples need not be integers of the header's width.
    peak: float | None = None
    # The least difference between two stored values that means anything.
    resolution: float = 1.0

    @property
    def holds_annotations(self) -> bool:
        return self.label.casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True, kw_only=True)
class Header:
    signals: tuple[Signal, ...]
    start: dt.datetime | dt.time | None
    discontinuous: bool
    n_records: int
    record_s: Fraction
    record_bytes: int
    sample_bytes: int
    data_offset: int
    warnings: tuple[str, ...]

    @property
    def channels(self) -> list[Signal]:
        if not self.record_s:
            return []
        return [
            signal for signal in self.signals if signal.samples_per_record and not signal.holds_annotations
        ]


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        fixed = file.read(256)
        if len(fixed) < 256:
            raise InputError(f"The EDF header is cut short: it has {len(fixed)} of at least 256 bytes.")
        n_signals = _whole_number(fixed[252:256], "number of signals", lowest=1)
        described = file.read(256 * n_signals)
    if len(described) < 256 * n_signals:
        raise InputError(f"The header announces {counted(n_signals, 'signal')}, and the file ends within it.")

    warnings: list[str] = []
    sample_bytes, data_offset = 3 if fixed[0] == 0xFF else 2, 256 * (n_signals + 1)
    signals = _signals(described, n_signals, sample_bytes)
    channels = [signal for signal in signals if not signal.holds_annotations]
    if len(channels) > MAX_CHANNELS:
        raise InputError(f"The recording has {len(channels)} channels; the limit is {MAX_CHANNELS}.")
    record_bytes = sample_bytes * sum(signal.samples_per_record for signal in signals)
    size = path.stat().st_size
    if (stated := number(_text(fixed[184:192]))) != data_offset:
        data_offset = _data_offset(stated, data_offset, size, record_bytes, warnings)
    has_annotations = len(channels) < len(signals)
    if (
        has_annotations
        and number(_text(fixed[244:252])) == 0
        and all(s.samples_per_record == 1 for s in channels)
    ):
        channels = []  # PAP devices put a checksum beside their events.
    record_s = _record_duration(fixed[244:252], channels)
    n_records = _record_count(fixed[236:244], size - data_offset, record_bytes, warnings)
    if channels:
        check_duration(float(n_records * record_s))
    return Header(
        signals=signals,
        start=_start(fixed, warnings),
        discontinuous=fixed[192:197].upper() in (b"EDF+D", b"BDF+D"),
        n_records=n_records,
        record_s=record_s,
        record_bytes=record_bytes,
        sample_bytes=sample_bytes,
        data_offset=data_offset,
        warnings=tuple(warnings),
    )


def check_duration(seconds: float) -> None:
    if seconds > MAX_DURATION_S:
        raise InputError(f"The recording lasts {duration_text(seconds)}; the limit is 7 days.")


def _text(field: bytes) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", " ", decode(field)).strip()


def _whole_number(field: bytes, name: str, *, lowest: int) -> int:
    value = number(_text(field))
    if value is None or not value.is_integer() or not lowest <= value < 10 ** len(field):
        raise InputError(
            f"The header's {name} is {quoted(_text(field))}; expected a whole number from {lowest} up."
        )
    return int(value)


def _signals(described: bytes, n_signals: int, sample_bytes: int) -> tuple[Signal, ...]:
    columns, position = [], 0
    for width in _SIGNAL_FIELD_WIDTHS:
        columns.append(
            [described[position + i * width : position + (i + 1) * width] for i in range(n_signals)]
        )
        position += n_signals * width
    signals, first_byte = [], 0
    for label, _, unit, *ranges, prefilter, samples, _ in zip(*columns, strict=True):
        count = _whole_number(samples, f"number of samples in a record for {quoted(_text(label))}", lowest=0)
        step, offset = _calibration(*(number(_text(field)) for field in ranges))
        signals.append(
            Signal(
                label=_text(label),
                unit=_text(unit),
                prefilter=_text(prefilter),
                step=step,
                offset=offset,
                samples_per_record=count,
                first_byte=first_byte,
            )
        )
        first_byte += count * sample_bytes
    if not first_byte:
        raise InputError("The header gives every signal 0 samples in a record.")
    return tuple(signals)


def _calibration(
    low: float | None, high: float | None, digital_low: float | None, digital_high: float | None
) -> tuple[float, float]:
    if (
        low is None
        or high is None
        or digital_low is None
        or digital_high is None
        or digital_low == digital_high
    ):
        return 0.0, 0.0
    step = (high - low) / (digital_high - digital_low)
    offset = low - step * digital_low
    return (step, offset) if 1e-30 < abs(step) < 1e30 and abs(offset) < 1e30 else (0.0, 0.0)


def _data_offset(
    stated: float | None, expected: int, size: int, record_bytes: int, warnings: list[str]
) -> int:
    """Where the samples begin, when the header misstates its own length: only whole records can tell."""
    candidates = [expected, *([int(stated)] if stated and expected < stated <= size else [])]
    fitting = [offset for offset in candidates if (size - offset) % record_bytes == 0]
    if len(fitting) != 1:
        raise InputError(
            f"The header gives its length as {stated} bytes where its signals need {expected}, so it is not "
            "clear where the samples begin. Export the recording again."
        )
    warnings.append(
        f"The header's stated length does not match its signals. Samples are read from byte {fitting[0]}."
    )
    return fitting[0]


def _record_duration(field: bytes, channels: list[Signal]) -> Fraction:
    seconds = number(_text(field))
    fastest = max((signal.samples_per_record for signal in channels), default=0)
    if seconds is None or not fastest / _MAX_RATE_HZ <= seconds <= MAX_DURATION_S:
        raise InputError(
            f"The header's record duration is {quoted(_text(field))}; expected a positive time in seconds."
        )
    return Fraction(str(seconds))


def _record_count(field: bytes, data_bytes: int, record_bytes: int, warnings: list[str]) -> int:
    present, stray = divmod(data_bytes, record_bytes)
    stated = number(_text(field))
    if stated is None or stated < 0:
        warnings.append(
            f"The header gives no record count ({_text(field)}). The {present:,} in the file are read."
        )
    elif stated > present:
        warnings.append(
            f"The file is cut short: the header announces {stated:,.0f} records, and {present:,} whole ones "
            "are read."
        )
    elif stated < present:
        warnings.append(
            f"The header announces {stated:,.0f} records, and the file holds {present:,}. All are read."
        )
    if stray and not (stated and stated > present):
        warnings.append(
            f"The last {counted(stray, 'byte')} of the file make no whole record, and are not read."
        )
    return present


def _start(fixed: bytes, warnings: list[str]) -> dt.datetime | dt.time | None:
    date_text, time_text = _text(fixed[168:176]), _text(fixed[176:184])
    try:
        hour, minute, second = (int(part) for part in re.split(r"\s*[.:/-]\s*|\s+", time_text))
        time = dt.time(hour, minute, second)
    except ValueError:
        warnings.append(
            f"The start time {quoted(time_text)} is not a time. Times count from the first sample."
        )
        return None
    if not re.fullmatch(r"\d\d\.\d\d\.\d\d", time_text):
        warnings.append(f"The start time {quoted(time_text)} is not written hh.mm.ss. It is read as {time}.")
    try:
        day, month, year_text = re.split(r"\s*[.:/-]\s*|\s+", date_text)
        # Two digits stand for 1985–2084. EDF+ repeats the year in full, and past 2084 writes "yy" here.
        full = re.match(r"Startdate \d\d-[A-Za-z]{3}-(\d{4})", _text(fixed[RECORDING_FIELD]))
        in_full = full and year_text in ("yy", full[1][2:])
        year = int(full[1]) if full and in_full else 1985 + (int(year_text) - 85) % 100
        return dt.datetime.combine(dt.date(year, int(month), int(day)), time)
    except ValueError:
        warnings.append(f"The start date {quoted(date_text)} is not a date. Only the time of day is used.")
        return time
