"""Simulated nights as the files that a lab would have."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.reading.writers.edf import Layout, Signal, write_edf
from somnarium.simulated.night import EPOCH_S, LABELS, Night

_RANGE_UV = 1000


def write_simulated(
    path: Path, samples: Floats, labels: Sequence[str], rate_hz: int, start: dt.datetime
) -> None:
    """An EDF+ file whose header says that it is simulated."""
    signals = [
        Signal(label=label, unit="uV", lowest=-_RANGE_UV, highest=_RANGE_UV, samples_per_record=rate_hz)
        for label in labels
    ]
    whole_seconds = np.pad(samples.astype(float), [(0, -len(samples) % rate_hz), (0, 0)])
    step = 2 * _RANGE_UV / (2**16 - 1)
    stored = np.clip(whole_seconds / step - 0.5, -(2**15), 2**15 - 1).astype(np.int16)
    records = stored.reshape(-1, rate_hz, len(labels)).transpose(0, 2, 1).reshape(-1, len(labels) * rate_hz)
    layout = Layout(signals=signals, n_records=len(records), record_s=1, start=start, equipment="simulated")
    with path.open("wb") as file:
        write_edf(file, layout, np.array_split(records, len(records) // 600 + 1))


def write_night(
    folder: Path, name: str, night: Night, start: dt.datetime = dt.datetime(2020, 1, 1, 23)
) -> tuple[Path, Path]:
    """The recording and its scoring."""
    recording, scoring = folder / f"{name}.edf", folder / f"{name}_hypnogram.csv"
    write_simulated(recording, night.samples, LABELS, night.rate_hz, start)
    rows = [f"{epoch * EPOCH_S},{EPOCH_S},{stage}" for epoch, stage in enumerate(night.stages)]
    scoring.write_text("\n".join(["onset,duration,stage", *rows, ""]), encoding="utf-8")
    return recording, scoring
