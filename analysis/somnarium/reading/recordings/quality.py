"""Mark the epochs in which a channel is flat, clipped, saturated or extreme."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from somnarium.basics.arrays import Booleans, Floats
from somnarium.reading.recordings.channels import Channel
from somnarium.reading.recordings.recording import Recording

FLAT_S = 1.0
CLIPPED_SHARE = 0.01
EXTREME_SPREADS = 15.0
SATURATED_S = 0.25
MARKS = ("flat", "clipped", "saturated", "extreme")
_BLOCK_SAMPLES = 500_000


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


def channel_quality(recording: Recording, channel: Channel, epoch_s: float) -> Quality:
    """Flat: one value for a second or more. Clipped: over 1% of the epoch held at its highest or lowest
    value. Saturated: almost still for a quarter of a second, far from the epoch's middle, as where a filter
    has smeared clipping. Extreme: a sample over 15 times the night's median standard deviation from the mean.
    """
    n_epochs = len(whole_epochs(recording, epoch_s))
    flat, clipped = np.zeros((2, n_epochs), dtype=bool)
    spreads, peaks = np.zeros((2, n_epochs))
    usual_motion, plateau_motion = np.full((2, n_epochs), np.inf)
    for epochs, samples in epoch_blocks(recording, channel.name, epoch_s):
        held = samples[:, 1:] == samples[:, :-1]
        lowest, highest = samples.min(axis=1), samples.max(axis=1)
        flat[epochs] = (lowest == highest) | _has_run(held, max(8, round(FLAT_S * channel.rate_hz)) - 1)
        at_edge = (samples[:, 1:] == lowest[:, None]) | (samples[:, 1:] == highest[:, None])
        clipped[epochs] = (held & at_edge).sum(axis=1) > max(4, CLIPPED_SHARE * samples.shape[1])
        means = samples.mean(axis=1)
        spreads[epochs], peaks[epochs] = samples.std(axis=1), np.maximum(highest - means, means - lowest)
        usual_motion[epochs], plateau_motion[epochs] = _motion(samples, round(SATURATED_S * channel.rate_hz))
    usual = spreads[(spreads > 0) & ~flat]
    extreme = peaks > EXTREME_SPREADS * (np.median(usual) if usual.size else math.inf)
    # A drift can also carry a signal far from its middle, but does not still it.
    saturated = plateau_motion < (np.median(usual_motion[(spreads > 0) & ~flat]) / 2 if usual.size else 0)
    return Quality(flat, clipped & ~flat, saturated & ~flat & ~clipped, extreme & ~flat & ~clipped)


def combined_quality(qualities: Sequence[Quality]) -> Quality:
    """An epoch has a mark if any channel has it."""
    return Quality(*(np.any([getattr(q, mark) for q in qualities], axis=0) for mark in MARKS))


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
