"""Read many epochs at once, which costs far less than filtering each on its own."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from somnarium.basics.arrays import Floats, Integers
from somnarium.framework.parameters import EpochParameters
from somnarium.framework.signals import read_signals
from somnarium.reading.recordings.recording import Recording

_BLOCK_SAMPLES = 2_000_000


def epoch_samples(
    recording: Recording, parameters: EpochParameters, channels: Sequence[str], epochs: Sequence[int]
) -> Iterator[tuple[Integers, Floats]]:
    """Whole `epochs` in blocks of neighbours: their numbers, and samples as (channels, epochs, samples)."""
    recipes, epoch_s = recording.recipes(channels), parameters.epoch_s
    rate_hz = recording.common_rate_hz(recipes, parameters.rate_hz)
    length = math.floor(epoch_s * rate_hz + 1e-6)
    fastest_hz = max(rate_hz, *(channel.rate_hz for recipe in recipes for channel in recipe))
    size = max(1, int(_BLOCK_SAMPLES / (epoch_s * fastest_hz * len(channels))))
    resumed = [math.ceil(start_s / epoch_s - 1e-9) for start_s, _ in recording.segments]
    numbers = np.asarray(epochs, dtype=np.int64)
    breaks = (np.diff(numbers) != 1) | np.isin(numbers[1:], resumed)
    for run in np.split(numbers, np.flatnonzero(breaks) + 1):
        for block in (run[first : first + size] for first in range(0, len(run), size)):
            samples = read_signals(
                recording, parameters, channels, block[0] * epoch_s, (block[-1] + 1) * epoch_s
            )
            firsts = np.ceil((block - block[0]) * epoch_s * rate_hz - 1e-4).astype(int)
            windows = np.lib.stride_tricks.sliding_window_view(samples.T, length, axis=1)
            yield block, windows[:, np.minimum(firsts, len(samples) - length)]
