"""Simulated nights as the files that a lab would have."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyedflib

from somnarium.basics.arrays import Floats
from somnarium.simulated.night import EPOCH_S, LABELS, Night

_RANGE_UV = 1000


def write_simulated(
    path: Path, samples: Floats, labels: Sequence[str], rate_hz: int, start: dt.datetime
) -> None:
    """An EDF+ file whose header says that it is simulated."""
    headers = pyedflib.highlevel.make_signal_headers(
        list(labels), sample_frequency=rate_hz, physical_min=-_RANGE_UV, physical_max=_RANGE_UV
    )
    with pyedflib.EdfWriter(str(path), len(labels)) as writer:
        writer.setSignalHeaders(headers)
        writer.setStartdatetime(start)
        writer.setEquipment("simulated")
        writer.writeSamples(np.ascontiguousarray(samples.T))


def write_night(
    folder: Path, name: str, night: Night, start: dt.datetime = dt.datetime(2020, 1, 1, 23)
) -> tuple[Path, Path]:
    """The recording and its scoring."""
    recording, scoring = folder / f"{name}.edf", folder / f"{name}_hypnogram.csv"
    write_simulated(recording, night.samples, LABELS, night.rate_hz, start)
    rows = [f"{epoch * EPOCH_S},{EPOCH_S},{stage}" for epoch, stage in enumerate(night.stages)]
    scoring.write_text("\n".join(["onset,duration,stage", *rows, ""]), encoding="utf-8")
    return recording, scoring
