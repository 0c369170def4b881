"""Large simulated recordings, written by repeating a shorter one's records."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

import edfio

from somnarium.basics.arrays import Floats
from somnarium.reading.recordings.header import read_header


def write_repeated(path: Path, samples: Floats, labels: Sequence[str], rate_hz: int, times: int) -> Path:
    """Plain EDF, which has no time stamps that would repeat."""
    signals = [
        edfio.EdfSignal(own, rate_hz, label=label, physical_dimension="uV")
        for label, own in zip(labels, samples.T, strict=True)
    ]
    edfio.Edf(signals, starttime=dt.time(23)).write(path)
    header, raw = read_header(path), path.read_bytes()
    with path.open("wb") as file:
        file.write(raw[:236] + f"{header.n_records * times:<8}".encode() + raw[244 : header.data_offset])
        for _ in range(times):
            file.write(raw[header.data_offset :])
    return path
