"""Mark the epochs in which a channel is flat, clipped, saturated or extreme."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from somnarium.basics.arrays import Booleans, Floats
from somnarium.reading.recordings.recording import Recording

FLAT_S = 1.0
CLIPPED_SHARE = 0.01
EXTREME_SPREADS = 15.0
SATURATED_S = 0.25
LEVELS = ("flat", "clipped", "spread", "peak", "usual_motion", "plateau_motion")
_BLOCK_SAMPLES = 125_000  # Few enough to stay in the processor's cache, which halves a survey's time.


@dataclass(frozen=True)
class Quality:
    """One value for each epoch of the grid. An epoch that is not whole has no mark."""

    flat: Booleans
    clipped: Booleans
    saturated: Booleans
    extreme: Booleans


def whole_epochs(recording: Recording, epoch_s: float) -> Booleans:
    """For each epoch that ends within the recording, whether no gap touches it."""
    whole = np.zeros(math.floor(recording.end_s / epoch_s + 1e-9), dtype=bool)
    for start_s, stop_s in recording.segments:
        whole[math.ceil(start_s / epoch_s - 1e-9) : math.floor(stop_s / epoch_s + 1e-9)] = True
    return whole


def epoch_blocks(recording: Recording, channel: str, epoch_s: float) -> Iterator[tuple[slice, Floats]]:
    """One channel's whole epochs in bounded blocks: which epochs, and their samples as (epochs, samples)."""
    rate_hz = recording.common_rate_hz(recording.recipes([channel]), None)
    length = math.floor(epoch_s * rate_hz + 1e-6)
    edges = np.flatnonzero(np.diff(whole_epochs(recording, epoch_s), prepend=False, append=False))
    if not length:
        return
    for first, stop in edges.reshape(-1, 2).tolist():
        for begin in range(first, stop, per_block := max(1, _BLOCK_SAMPLES // length)):
            end = min(stop, begin + per_block)
            samples = recording.read([channel], begin * epoch_s, end * epoch_s)[:, 0]
            firsts = np.ceil(np.arange(end - begin) * epoch_s * rate_hz - 1e-4).astype(int)
            windows = np.lib.stride_tricks.sliding_window_view(samples, length)
            yield slice(begin, end), windows[np.minimum(firsts, len(windows) - 1)]


def epoch_levels(samples: Floats, rate_hz: float) -> dict[str, Floats]:
    """What `quality_of` needs to know of each row of (epochs, samples)."""
    held = samples[:, 1:] == samples[:, :-1]
    lowest, highest, means = samples.min(axis=1), samples.max(axis=1), samples.mean(axis=1)
    is_flat = (lowest == highest) | _has_run(held, max(8, round(FLAT_S * rate_hz)) - 1)
    at_edge = (samples[:, 1:] == lowest[:, None]) | (samples[:, 1:] == highest[:, None])
    is_clipped = (held & at_edge).sum(axis=1) > max(4, CLIPPED_SHARE * samples.shape[1])
    peaks, motion = (
        np.maximum(highest - means, means - lowest),
        _motion(samples, round(SATURATED_S * rate_hz)),
    )
    levels = is_flat.astype(float), is_clipped.astype(float), samples.std(axis=1), peaks, *motion
    return dict(zip(LEVELS, levels, strict=True))


def quality_of(levels: Mapping[str, Floats], among: Booleans) -> Quality:
    """Flat: one value for a second or more. Clipped: over 1% of the epoch held at its highest or lowest
    value. Saturated: almost still for a quarter of a second, far from the epoch's middle, as where a filter
    has smeared clipping. Extreme: a sample over 15 times the night's median standard deviation from the mean.

    `among` are the epochs of the night. Levels are NaN in an epoch that is not whole.
    """
    flat, clipped = levels["flat"] > 0, levels["clipped"] > 0
    saturated = extreme = np.zeros(len(flat), dtype=bool)
    if (usual := among & (levels["spread"] > 0) & ~flat).any():
        extreme = levels["peak"] > EXTREME_SPREADS * np.median(levels["spread"][usual])
        # A drift can also carry a signal far from its middle, but does not still it.
        saturated = levels["plateau_motion"] < np.median(levels["usual_motion"][usual]) / 2
    return Quality(flat, clipped & ~flat, saturated & ~flat & ~clipped, extreme & ~flat & ~clipped)


def _motion(samples: Floats, length: int) -> tuple[Floats, Floats]:
    """For each epoch, the median standard deviation of its short pieces, and the least among those that
    vary by under 1% of their distance from the epoch's middle.
    """
    if length < 8:
        return np.zeros(len(samples)), np.full(len(samples), np.inf)
    pieces = samples[:, : samples.shape[1] // length * length].reshape(len(samples), -1, length)
    levels, motion = pieces.mean(axis=2), pieces.std(axis=2)
    on_a_plateau = motion < 0.01 * np.abs(levels - np.median(levels, axis=1, keepdims=True))
    return np.median(motion, axis=1), np.where(on_a_plateau, motion, np.inf).min(axis=1)


def _has_run(held: Booleans, length: int) -> Booleans:
    found = np.zeros(len(held), dtype=bool)
    for row in np.flatnonzero(held.sum(axis=1) >= length):
        breaks = np.flatnonzero(np.concatenate([[True], ~held[row], [True]]))
        found[row] = np.diff(breaks).max() > length
    return found
