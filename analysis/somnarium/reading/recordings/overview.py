"""What a recording's page shows of the whole night, computed once when the file arrives."""

import base64

import numpy as np
from pydantic import BaseModel

from somnarium.basics.arrays import Floats
from somnarium.reading.recordings.channels import Channel
from somnarium.reading.recordings.quality import epoch_blocks, whole_epochs
from somnarium.reading.recordings.recording import Recording
from somnarium.reading.recordings.units import PLAUSIBLE_SPREADS

EPOCH_S = 30
_MAX_COLUMNS, _STEP_HZ, _TOP_HZ = 1200, 0.5, 25


class Spectrogram(BaseModel):
    """Welch spectra in 0.5-Hz steps from 0.5 Hz. `levels` holds one byte a cell, and 0 where there is no
    signal.
    """

    channel: str
    column_s: float
    step_hz: float
    n_rows: int
    levels: str

    def image(self) -> Floats:
        """(frequencies, times), from 0 for the least power to 1 for the most, or NaN."""
        levels = np.frombuffer(base64.b64decode(self.levels), np.uint8).reshape(-1, self.n_rows).T
        return np.where(levels > 0, (levels - 1) / np.float32(254), np.nan).astype(np.float32)


class Overview(BaseModel):
    spectrogram: Spectrogram | None


def overview_of(recording: Recording) -> Overview:
    def suitability(channel: Channel) -> tuple[bool, bool, bool]:
        return channel.kind == "EEG", recording.own_spread(channel) > 0, channel.site in ("C3", "C4", "Cz")

    channels = [c for c in recording.channels if c.kind in PLAUSIBLE_SPREADS and recording.is_readable(c)]
    best = max((channel for channel in channels if channel.rate_hz >= 10), key=suitability, default=None)
    return Overview(spectrogram=best and _spectrogram(recording, best))


def _spectrogram(recording: Recording, channel: Channel) -> Spectrogram | None:
    from scipy import signal

    n_epochs, length = len(whole_epochs(recording, EPOCH_S)), round(channel.rate_hz / _STEP_HZ)
    n_rows, per_column = min(round(_TOP_HZ / _STEP_HZ), length // 2 - 1), n_epochs // _MAX_COLUMNS + 1
    power = np.zeros((-(-n_epochs // per_column) * per_column, n_rows))
    for epochs, samples in epoch_blocks(recording, channel.name, EPOCH_S):
        spectra = signal.welch(samples, channel.rate_hz, nperseg=length)[1][:, 1 : n_rows + 1]
        power[epochs] = spectra * (np.ptp(samples, axis=1) > 0)[:, None]
    power = power.reshape(-1, per_column, n_rows).max(axis=1)
    if not (present := power > 0).any():
        return None
    decibels = 10 * np.log10(power, where=present, out=np.zeros_like(power))
    lowest, highest = np.percentile(decibels[present], [2, 99])
    levels = present * (1 + 254 * np.clip((decibels - lowest) / (highest - lowest or 1), 0, 1))
    return Spectrogram(
        channel=channel.name,
        column_s=per_column * EPOCH_S,
        step_hz=channel.rate_hz / length,
        n_rows=n_rows,
        levels=base64.b64encode(levels.astype(np.uint8).tobytes()).decode(),
    )
