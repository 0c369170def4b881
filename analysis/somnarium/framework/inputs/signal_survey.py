"""The one pass through a recording's signals that tells, with its stages, which epochs are usable."""

import io
from collections.abc import Mapping

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.methods.artefacts.features import FEATURES, POWERS, SHAPES, SLOWEST_HZ, epoch_features
from somnarium.reading.recordings.channels import Channel
from somnarium.reading.recordings.quality import LEVELS, epoch_blocks, epoch_levels, whole_epochs
from somnarium.reading.recordings.recording import Recording

# A stored survey of another format is computed again. Raise it whenever a column's meaning changes.
FORMAT = 1
COLUMNS = (*LEVELS, *FEATURES)
# These show no EEG, and are too spiky or too slow for its artefacts to be told in them.
WITHOUT_FEATURES = ("EOG", "EMG", "ECG")


def surveyed_channels(recording: Recording) -> list[Channel]:
    """Those that a check of the night goes through."""
    return [c for c in recording.channels if c.kind in ("EEG", "EOG", "EMG") and recording.is_usable(c)]


class SignalSurvey:
    """A channel is gone through when it is first asked for, unless it is among the `known` ones.

    `known` has (epochs, COLUMNS) by the file's own name for a channel. It is in steps of the stored
    integers, so no later correction of a unit, a name or a polarity outdates it.
    """

    def __init__(
        self, recording: Recording, epoch_s: float, known: Mapping[str, Floats] | None = None
    ) -> None:
        self._recording, self._epoch_s = recording, epoch_s
        self.known = dict(known or {})

    def of(self, channel: Channel) -> dict[str, Floats]:
        """By column, and NaN in an epoch that is not whole. Features are in the unit of `read`."""
        name, step = self._recording.own_names[channel], self._recording.calibration_of(channel)[0]
        if name not in self.known:
            self.known[name] = self._surveyed(channel, step)
        factors = dict.fromkeys(POWERS, step**2) | dict.fromkeys(SHAPES, np.sign(step))
        columns = zip(COLUMNS, self.known[name].T, strict=True)
        return {column: values.astype(float) * factors.get(column, 1) for column, values in columns}

    def packed(self) -> bytes:
        """The known channels, for `unpacked`."""
        names, tables = np.array(list(self.known), dtype=str), np.array(list(self.known.values()))
        np.savez_compressed(file := io.BytesIO(), names=names, tables=tables)
        return file.getvalue()

    @staticmethod
    def unpacked(data: bytes) -> dict[str, Floats]:
        with np.load(io.BytesIO(data)) as arrays:
            return dict(zip(arrays["names"].tolist(), arrays["tables"], strict=True))

    def _surveyed(self, channel: Channel, step: float) -> Floats:
        table = np.full((len(whole_epochs(self._recording, self._epoch_s)), len(COLUMNS)), np.nan)
        for epochs, samples in epoch_blocks(self._recording, channel.name, self._epoch_s):
            samples /= step
            found = epoch_levels(samples, channel.rate_hz)
            if channel.rate_hz >= SLOWEST_HZ and channel.kind not in WITHOUT_FEATURES:
                found |= epoch_features(samples, channel.rate_hz)
            for column, values in found.items():
                table[epochs, COLUMNS.index(column)] = values
        return table.astype(np.float32)
