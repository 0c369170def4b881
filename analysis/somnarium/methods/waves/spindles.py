"""Spindles by the power of a Morlet wavelet, after Wamsley et al. (2012) and Purcell et al. (2017)."""

import numpy as np

from somnarium.basics.arrays import Floats, Integers
from somnarium.basics.compiled import compiled
from somnarium.methods.waves import filters, rules
from somnarium.methods.waves.filters import correlated
from somnarium.methods.waves.rules import Band

COLUMNS = ["onset_s", "duration_s", "peak_s", "amplitude", "frequency_hz", "crest_s"]
# A spindle is measured in a wider band than its own, which would draw its frequency inwards.
_MARGIN_HZ, _TRANSITION_HZ = 1.0, 2.0


def wavelet_power(samples: Floats, band_hz: Band, rate_hz: float) -> Floats:
    """At each sample, the smoothed power of the wavelet at the band's centre."""
    wave = filters.analytic(samples, filters.morlet(sum(band_hz) / 2, rules.N_CYCLES, rate_hz))
    # The outer taps take a fraction, so that the window is as long at every rate.
    half = rules.SMOOTHING_S * rate_hz / 2
    taps = np.clip(half + 0.5 - np.abs(np.arange(-round(half), round(half) + 1)), 0, 1)
    return filters.filtered(wave.real**2 + wave.imag**2, np.asarray(taps / taps.sum(), np.float32))


def find_spindles(
    samples: Floats, power: Floats, band_hz: Band, rate_hz: float, *, core: float, edge: float
) -> Floats:
    """One row for each, with COLUMNS. Its peak is that of the `power`, and its crest the nearest wave's.

    `core` and `edge` are levels of the `wavelet_power`. A burst whose frequency lies outside the band is
    no spindle of it.
    """
    spans = bursts(power, core, edge, rate_hz)
    taps = filters.band_pass((band_hz[0] - _MARGIN_HZ, band_hz[1] + _MARGIN_HZ), _TRANSITION_HZ, rate_hz)
    padded = np.pad(samples, len(taps) // 2, "reflect")
    peaks, heights, angles, turns = _measured(padded, power, taps.real.copy(), taps.imag.copy(), spans).T
    onsets_s, ends_s = spans.T / rate_hz
    peaks_s, frequencies_hz = peaks / rate_hz, turns * rate_hz
    crests_s = peaks_s - angles / (2 * np.pi * frequencies_hz)
    rows = np.column_stack([onsets_s, ends_s - onsets_s, peaks_s, heights, frequencies_hz, crests_s])
    return np.asarray(rows[(band_hz[0] <= frequencies_hz) & (frequencies_hz < band_hz[1])])


@compiled
def bursts(power: Floats, core: float, edge: float, rate_hz: float) -> Integers:
    """First and stop of each stretch above `edge` that has a core. Neighbours are joined, unless that would
    make them too long.
    """
    spans, count = np.empty((int(len(power) / (rules.SHORTEST_S * rate_hz)) + 1, 2), np.int64), 0
    first = in_core = longest_core = 0
    for k in range(len(power) + 1):
        if k < len(power) and power[k] > edge:
            in_core = in_core + 1 if power[k] > core else 0
            longest_core = max(longest_core, in_core)
            continue
        has_core = longest_core >= rules.CORE_S * rate_hz
        if has_core and rules.SHORTEST_S * rate_hz <= k - first <= rules.LONGEST_S * rate_hz:
            is_near = count > 0 and first - spans[count - 1, 1] < rules.JOINED_S * rate_hz
            if is_near and k - spans[count - 1, 0] <= rules.LONGEST_S * rate_hz:
                spans[count - 1, 1] = k
            else:
                spans[count, 0], spans[count, 1] = first, k
                count += 1
        first, in_core, longest_core = k + 1, 0, 0
    return spans[:count]


@compiled
def _measured(
    padded: Floats, power: Floats, real_taps: Floats, imaginary_taps: Floats, spans: Integers
) -> Floats:
    """For each span: its peak, twice its highest envelope, the phase at the peak, and cycles per sample."""
    rows = np.empty((len(spans), 4))
    for row in range(len(spans)):
        piece = padded[spans[row, 0] : spans[row, 1] + len(real_taps) - 1]
        wave = correlated(piece, real_taps) + 1j * correlated(piece, imaginary_taps)
        peak = np.argmax(power[spans[row, 0] : spans[row, 1]])
        rows[row, 0], rows[row, 1] = spans[row, 0] + peak, 2 * np.abs(wave).max()
        rows[row, 2] = np.angle(wave[peak])
        rows[row, 3] = np.angle((wave[1:] * np.conj(wave[:-1])).sum()) / (2 * np.pi)
    return rows
