"""What is amiss in each second of unfiltered EEG. The limits are conventions, fitted to no data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from somnarium.basics.arrays import Booleans, Floats

MUSCLE_HZ, MUSCLE_CHANNELS, MOVEMENT_UV, CLIPPED_SHARE = 30, 0.25, 300, 0.05


@dataclass(frozen=True)
class Seconds:
    """One channel, with a value for each second. Copies share a `signature`, whatever their gain or sign."""

    lowest: Floats
    highest: Floats
    clipped: Booleans
    fast: Booleans
    moving: Booleans
    signature: Floats


def describe_seconds(x: Floats, rate_hz: float, n_seconds: int) -> Seconds:
    """Clipped: held at its extreme for over 5% of the second. Fast: most of the power lies over 30 Hz,
    mains aside, in the second or in one that is centred on its edge, where its own taper is blind. Moving:
    the means of the second's quarters span over 300 µV.
    """
    length = int(rate_hz)
    firsts = np.minimum(np.round(np.arange(2 * n_seconds - 1) / 2 * rate_hz).astype(int), len(x) - length)
    frames = np.lib.stride_tricks.sliding_window_view(x, length)[firsts]
    frames -= frames.mean(axis=1, keepdims=True)
    centred, seconds = frames[::2], np.lib.stride_tricks.sliding_window_view(x, length)[firsts[::2]]
    fast = np.pad(_mostly_fast(frames, rate_hz), 1)
    lowest, highest = seconds.min(axis=1), seconds.max(axis=1)
    at_edge = (seconds == lowest[:, None]) | (seconds == highest[:, None])
    held = np.count_nonzero((seconds[:, 1:] == seconds[:, :-1]) & at_edge[:, 1:], axis=1)
    quarters = seconds[:, : length // 4 * 4].reshape(n_seconds, 4, -1).mean(axis=2)
    spans = np.where(highest > lowest, highest - lowest, np.nan)
    return Seconds(
        lowest,
        highest,
        clipped=(held > max(4, CLIPPED_SHARE * length)) & (highest > lowest),
        fast=fast[:-2:2] | fast[1:-1:2] | fast[2::2],
        moving=np.ptp(quarters, axis=1) > MOVEMENT_UV,
        signature=np.abs(centred @ np.sqrt(np.arange(length))) / spans,
    )


def second_flags(channels: Sequence[Seconds], rank: int) -> dict[str, Booleans]:
    """Flat: a channel holds one value, or so many repeat others that fewer than `rank` are left. Muscle: a
    quarter of the channels are fast. Clipped and movement: any channel shows it.
    """
    signatures = np.sort([channel.signature for channel in channels], axis=0)
    distinct = 1 + np.count_nonzero(np.diff(signatures, axis=0) > 1e-11 * signatures[1:], axis=0)
    return {
        "flat": np.isnan(signatures).any(axis=0) | (distinct < rank),
        "clipped": np.any([channel.clipped for channel in channels], axis=0),
        "muscle": np.mean([channel.fast for channel in channels], axis=0) >= MUSCLE_CHANNELS,
        "movement": np.any([channel.moving for channel in channels], axis=0),
    }


def _mostly_fast(frames: Floats, rate_hz: float) -> Booleans:
    hertz = fft.rfftfreq(frames.shape[1], 1 / rate_hz)
    power = np.abs(fft.rfft((frames * np.hanning(frames.shape[1])).astype(np.float32))) ** 2
    mains = np.any([np.abs((hertz + line / 2) % line - line / 2) <= 2 for line in (50, 60)], axis=0)
    return np.asarray(power @ ((hertz > MUSCLE_HZ) & ~mains) > power @ (hertz <= MUSCLE_HZ))
