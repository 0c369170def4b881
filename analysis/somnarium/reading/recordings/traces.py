"""A stretch of a recording as a screen can show it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.reading.recordings.filters import Filters
from somnarium.reading.recordings.labels import Kind
from somnarium.reading.recordings.recording import Recording
from somnarium.reading.recordings.units import PLAUSIBLE_SPREADS

_EMG_HIGH_PASS_HZ = 10.0
# The FFT transforms this many channels in about the time of one.
_TOGETHER = 4


@dataclass(frozen=True)
class Piece:
    """Samples without a gap. If `reduced`, `values` holds the least and the greatest of each step in turn."""

    start_s: float
    step_s: float
    reduced: bool
    values: Floats


@dataclass(frozen=True)
class Trace:
    name: str
    kind: Kind
    unit: str
    filters: Filters
    pieces: list[Piece]


def traces_of(
    recording: Recording,
    names: Sequence[str],
    start_s: float,
    stop_s: float,
    n_pixels: int,
    wanted: Filters,
    by_kind: Mapping[str, Filters] | None = None,
) -> dict[str, Trace]:
    """At most about two values for a pixel, and among them every extreme. `by_kind` overrules `wanted`."""
    traces, alike = {}, defaultdict(list)
    for name in dict.fromkeys(names):
        (recipe,) = recording.recipes([name])
        channel, rate_hz = next(iter(recipe)), max(own.rate_hz for own in recipe)
        filters = (by_kind or {}).get(channel.kind) or _for_kind(wanted, channel.kind)
        traces[name] = Trace(
            name, channel.kind, recording.unit_of(channel), _possible(filters, channel.kind, rate_hz), []
        )
        alike[rate_hz, traces[name].filters].append(name)
    pixel_s = (stop_s - start_s) / n_pixels
    for ((rate_hz, filters), group), (begins_s, ends_s) in product(alike.items(), recording.segments):
        edges_s = max(start_s, begins_s), min(stop_s, ends_s)
        shown = range(*(math.ceil((edge_s - begins_s) * rate_hz - 1e-4) for edge_s in edges_s))
        for batch in (group[k : k + _TOGETHER] for k in range(0, len(group) if shown else 0, _TOGETHER)):
            samples = _filtered(recording, batch, (begins_s, ends_s), shown, rate_hz, filters)
            for name, x in zip(batch, samples.T, strict=True):
                traces[name].pieces.append(_piece(x, begins_s + shown.start / rate_hz, rate_hz, pixel_s))
    return traces


def _filtered(
    recording: Recording,
    names: Sequence[str],
    segment: tuple[float, float],
    wanted: range,
    rate_hz: float,
    filters: Filters,
) -> Floats:
    """Samples as numbered within their segment, which is mirrored at its ends as it is for the analyses."""
    margin, (begins_s, ends_s) = math.ceil(filters.settling_s * rate_hz), segment
    first, stop = max(0, wanted.start - margin), wanted.stop + margin
    x = recording.read(
        names, begins_s + first / rate_hz, min(ends_s, begins_s + stop / rate_hz), rate_hz=rate_hz
    )
    if not margin:
        return x
    lacking = (first - wanted.start + margin, stop - first - len(x))
    x = np.pad(x, (lacking, (0, 0)), "reflect") if any(lacking) else x
    return filters.apply_for_display(x, rate_hz)[margin : margin + len(wanted)]


def _piece(x: Floats, start_s: float, rate_hz: float, pixel_s: float) -> Piece:
    if pixel_s * rate_hz <= 2:
        return Piece(start_s, 1 / rate_hz, False, x)
    edges = np.ceil(np.arange(0, len(x) - 1 + 1e-6, pixel_s * rate_hz) - 1e-5).astype(int)
    extremes = np.column_stack([np.minimum.reduceat(x, edges), np.maximum.reduceat(x, edges)])
    return Piece(start_s, pixel_s, True, extremes.ravel())


def _for_kind(wanted: Filters, kind: Kind) -> Filters:
    """The EEG's band would remove the EMG itself."""
    return Filters(wanted.low_hz and _EMG_HIGH_PASS_HZ, None, wanted.notch_hz) if kind == "EMG" else wanted


def _possible(filters: Filters, kind: Kind, rate_hz: float) -> Filters:
    """Slow channels such as SpO2 are shown as they are."""
    if kind not in PLAUSIBLE_SPREADS or rate_hz < 20:
        return Filters()
    edges = (filters.low_hz, filters.high_hz, filters.notch_hz)
    return Filters(*(edge if edge and edge < rate_hz / 2 else None for edge in edges))
