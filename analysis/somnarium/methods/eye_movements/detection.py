"""Find blinks, saccades, slow and other eye movements.

This is a reconstruction: the paper takes its detector from Värri et al. 1996, and does not describe it.
Steep edges are found first, from the speed. Slower excursions from the baseline are found in what is left.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage

from somnarium.basics.arrays import Floats
from somnarium.methods.eye_movements.thresholds import Thresholds, local_thresholds, thresholds_of
from somnarium.methods.eye_movements.views import RATE_HZ, Views

KINDS = ("blink", "saccade", "slow", "other")
BLINK_S, SACCADE_RISE_S, SLOW_RISE_S = 0.5, 0.2, 0.5
# An edge lasts while it keeps this share of its top speed.
_EDGE_SPEED = 0.25
# A blink comes back this far, and at this share of the speed. An amplifier's decay is slower.
_RETURN_SHARE, _RETURN_SPEED = 0.7, 0.3
# A saccade keeps half its height for this long.
_STAY_S = 0.15
# How long after a movement the signal may still be on its way back.
_DECAY_S = 1.0
# An excursion begins and ends at this share of its height.
_FOOT = 0.2
# Anything slower is taken for an electrode's drift.
_LONGEST_RISE_S = 5.0
# Swings closer than this belong together.
_PAUSE_S = 0.5


@dataclass(frozen=True)
class _Movement:
    """In samples. `height` has the sign of the direction."""

    first: int
    stop: int
    kind: str
    height: float


def detect_movements(
    stretches: Sequence[tuple[float, Floats]], threshold_factor: float = 1.0
) -> tuple[pd.DataFrame, Thresholds]:
    """The movements' onset_s, duration_s, kind and amplitude, and the thresholds that they passed.

    Each stretch is its start in seconds and its EOG, (samples, 1 or 2) at 100 Hz, of at least 10 s.
    """
    views = [Views.of(samples) for _, samples in stretches]
    limits, timed = thresholds_of([samples for _, samples in stretches], views, threshold_factor), []
    for (start_s, samples), own in zip(stretches, views, strict=True):
        steep = _steep_movements(own, limits)
        swings = _trains(_excursions(own, limits.slow, steep))
        if samples.shape[1] == 1:
            steep, swings = _standing_out(own, (steep, swings), threshold_factor)
        timed += [
            (start_s, found) for found in sorted([*steep, *swings], key=lambda movement: movement.first)
        ]
    return movement_table(timed), limits


def rapid_movements(start_s: float, samples: Floats, threshold: float) -> pd.DataFrame:
    """The steep movements of one stretch that pass a given threshold, as `detect_movements` gives them."""
    steep = _steep_movements(Views.of(samples), Thresholds(threshold, threshold, threshold))
    return movement_table((start_s, found) for found in steep)


def movement_table(timed: Iterable[tuple[float, _Movement]]) -> pd.DataFrame:
    """From movements, each with the start of its stretch in seconds."""
    rows = [
        (round(start_s + own.first / RATE_HZ, 2), (own.stop - own.first) / RATE_HZ, own.kind, abs(own.height))
        for start_s, own in timed
    ]
    columns = {"onset_s": float, "duration_s": float, "kind": str, "amplitude": float}
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def _steep_movements(views: Views, limits: Thresholds) -> list[_Movement]:
    sharp, speed = views.sharp, np.gradient(views.sharp)
    found: list[_Movement] = []
    for first, last in _edges(sharp, speed, limits.rapid):
        height = float(sharp[last] - sharp[first])
        # The smaller of the two channels' deflections, which is negative if they go the same way.
        opposed = abs(height) - abs(views.shared[last] - views.shared[first])
        if opposed <= limits.paper or (found and _is_return(found[-1], first, last, sharp)):
            continue
        after = slice(last, first + _samples(BLINK_S) + 1)
        kept = (sharp[after] - sharp[first]) / height
        top_speed = (speed[first : last + 1] / height).max()
        if kept.min() < 1 - _RETURN_SHARE and -(speed[after] / height).min() > _RETURN_SPEED * top_speed:
            kind, last = "blink", last + int(np.argmax(kept <= max(kept.min(), 0) + 0.05))
        elif last - first <= _samples(SACCADE_RISE_S) and kept[: _samples(_STAY_S)].min() >= 0.5:
            kind = "saccade"
        else:
            kind = "other"
        found.append(_Movement(first, last, kind, height))
    return found


def _is_return(before: _Movement, first: int, last: int, sharp: Floats) -> bool:
    """Whether an edge only takes the last movement back, as the amplifier's high-pass does in any case."""
    if first < before.stop - 1:
        return True
    back, end = (
        (sharp[first] - sharp[last]) / before.height,
        (sharp[last] - sharp[before.first]) / before.height,
    )
    small_or_at_once = back < _RETURN_SHARE or first - before.stop <= _samples(_STAY_S)
    return bool(first - before.stop <= _samples(_DECAY_S) and back > 0 and end > -0.5 and small_or_at_once)


def _edges(sharp: Floats, speed: Floats, threshold: float) -> list[tuple[int, int]]:
    """The first and last sample of each edge that passes the threshold in under 0.5 s, in order of time."""
    pace, reach, flank = np.abs(speed), _samples(SLOW_RISE_S), _samples(SACCADE_RISE_S)
    spans = ndimage.maximum_filter1d(sharp, flank + 1) - ndimage.minimum_filter1d(sharp, flank + 1)
    peaks = 1 + np.flatnonzero(
        (pace[1:-1] > pace[:-2]) & (pace[1:-1] >= pace[2:]) & (spans[1:-1] > threshold)
    )
    peaks = peaks[(peaks >= reach + flank) & (peaks < len(sharp) - reach - flank)]
    taken, edges = np.zeros(len(sharp), dtype=bool), []
    for peak in peaks[np.argsort(-pace[peaks], kind="stable")].tolist():
        if taken[peak]:
            continue
        slowed = speed[peak - reach : peak + reach + 1] / speed[peak] < _EDGE_SPEED
        slowed[[0, -1]] = True
        first, last = peak - int(slowed[reach::-1].argmax()), peak + int(slowed[reach:].argmax())
        earlier, height, later = np.sign(speed[peak]) * np.diff(
            sharp[[first - flank, first, last, last + flank]]
        )
        # Noise cuts a slow slope into steps. An edge must stand out from the slope on its two sides.
        by_slope = (earlier + later) / (2 * flank) * (last - first)
        stands_out = height > threshold and by_slope < _EDGE_SPEED * height
        if stands_out and last - first < reach and not taken[first:last].any():
            taken[first + 1 : last - 1] = True
            edges.append((first, last))
    return sorted(edges)


def _excursions(views: Views, threshold: float, steep: Sequence[_Movement]) -> Iterator[_Movement]:
    """Swings away from the baseline that are neither a steep movement nor the rebound from one."""
    offset, explained = views.smooth - views.baseline, np.zeros(len(views.smooth))
    for movement in steep:
        reached = explained[movement.first : movement.stop + _samples(_PAUSE_S)]
        np.maximum(reached, abs(movement.height), out=reached)
    crossings = 1 + np.flatnonzero(np.diff(offset > 0))
    if len(crossings) < 2:
        return
    peaks = np.maximum.reduceat(np.abs(offset), crossings)
    for lobe in np.flatnonzero(peaks[:-1] > threshold):
        start, share = crossings[lobe], np.abs(offset[crossings[lobe] : crossings[lobe + 1]]) / peaks[lobe]
        peak, low = int(share.argmax()), np.flatnonzero(share < _FOOT)
        first, stop = low[low < peak].max(initial=0), low[low > peak].min(initial=len(share))
        # To the middle of the crest, which noise moves less than it does the peak.
        rise_s = np.flatnonzero(share[first:stop] > 1 - _FOOT).mean() / RATE_HZ / (1 - _FOOT)
        own, height = slice(int(start + first), int(start + stop)), float(offset[start + peak])
        if rise_s <= _LONGEST_RISE_S and explained[own].max() < abs(height) / 2 and _opposed(views, own):
            yield _Movement(own.start, own.stop, "slow" if rise_s > SLOW_RISE_S else "other", height)


def _opposed(views: Views, stretch: slice) -> bool:
    """Whether left and right go opposite ways. A slow wave of the EEG moves both the same way."""
    wider = slice(max(0, stretch.start - _samples(_PAUSE_S)), stretch.stop + _samples(_PAUSE_S))
    opposed, shared = (view[wider] - view[wider].mean() for view in (views.sharp, views.shared))
    return bool(shared @ shared < opposed @ opposed)


def _trains(excursions: Iterator[_Movement]) -> list[_Movement]:
    """Eyes that roll to and fro without a pause make one slow movement."""
    joined: list[_Movement] = []
    for own in excursions:
        last = joined[-1] if joined else None
        if last and "slow" in (last.kind, own.kind) and own.first - last.stop <= _samples(_PAUSE_S):
            joined[-1] = _Movement(last.first, own.stop, "slow", max(last.height, own.height, key=abs))
        else:
            joined.append(own)
    return joined


def _standing_out(views: Views, found: Sequence[list[_Movement]], factor: float) -> Iterator[list[_Movement]]:
    """Of the steep movements and then of the slower ones, those that pass their surroundings' noise."""
    for column, movements in enumerate(found):
        least = local_thresholds(views, [movement.first for movement in movements], factor)[:, column]
        yield [own for own, height in zip(movements, least, strict=True) if abs(own.height) > height]


def _samples(seconds: float) -> int:
    return round(seconds * RATE_HZ)
