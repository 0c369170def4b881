"""A spectrum as a power law with Gaussian peaks on it, by the algorithm of Donoghue et al. (2020).

log10 P(f) = offset − exponent · log10 f + Σ height · exp(−(f − centre)² / 2 spread²)
"""

from typing import NamedTuple

import numpy as np

from somnarium.basics.arrays import Floats

MOST_PEAKS, LOWEST_PEAK, PEAK_SPREADS = 6, 0.1, 2.0
WIDTHS_HZ = (1.0, 8.0)
# In a guessed peak's spreads: how near it may lie to an end and to a higher peak, and how far it may move.
_FROM_END, _FROM_NEIGHBOUR, _FREE_TO_MOVE = 1.0, 0.75, 3.0


class Peak(NamedTuple):
    """`height` is in log10 power over the power law, and `width_hz` is two standard deviations."""

    frequency_hz: float
    height: float
    width_hz: float


class AperiodicFit(NamedTuple):
    exponent: float
    offset: float
    r_squared: float
    peaks: list[Peak]


def fit_aperiodic(frequencies_hz: Floats, density: Floats) -> AperiodicFit:
    """Of a positive spectrum at evenly spaced frequencies.

    >>> frequencies_hz = np.arange(2, 30, 0.25)
    >>> round(fit_aperiodic(frequencies_hz, 100 / frequencies_hz**2).exponent, 6)
    2.0
    """
    log_hz, log_power = np.log10(frequencies_hz), np.log10(density)
    # Peaks lift a first line, so a second one goes through the points that lie under it.
    excess = log_power - np.polyval(np.polyfit(log_hz, log_power, 1), log_hz)
    is_low = excess <= max(0.0, np.sort(excess)[1])
    flattened: Floats = log_power - np.polyval(np.polyfit(log_hz[is_low], log_power[is_low], 1), log_hz)

    gaussians = _refined(frequencies_hz, flattened, _guessed(frequencies_hz, flattened))
    periodic = _sum_of(gaussians, frequencies_hz)
    slope, offset = np.polyfit(log_hz, log_power - periodic, 1)
    r_squared = np.corrcoef(log_power, offset + slope * log_hz + periodic)[0, 1] ** 2
    peaks = [
        Peak(centre, float(periodic[np.abs(frequencies_hz - centre).argmin()]), 2 * spread)
        for centre, _, spread in sorted(gaussians.tolist())
    ]
    return AperiodicFit(float(-slope), float(offset), float(r_squared), peaks)


def highest_peak(peaks: list[Peak], band_hz: tuple[float, float]) -> Peak | None:
    inside = (peak for peak in peaks if band_hz[0] <= peak.frequency_hz < band_hz[1])
    return max(inside, key=lambda peak: peak.height, default=None)


def _sum_of(gaussians: Floats, frequencies_hz: Floats) -> Floats:
    """Each Gaussian is a row of centre, height and spread."""
    centres, heights, spreads = gaussians.T
    return np.asarray(np.exp(-0.5 * ((frequencies_hz[:, None] - centres) / spreads) ** 2) @ heights)


def _guessed(frequencies_hz: Floats, flattened: Floats) -> Floats:
    """The highest point is taken for a peak and subtracted, until none stands out."""
    rest, guesses = flattened.copy(), []
    for _ in range(MOST_PEAKS):
        top = int(rest.argmax())
        if rest[top] <= max(LOWEST_PEAK, PEAK_SPREADS * rest.std()):
            break
        # The nearer side gives the width, since a neighbour may widen the other.
        halved_hz = frequencies_hz[1:][rest[1:] <= rest[top] / 2]
        half_width_hz = np.abs(halved_hz - frequencies_hz[top]).min(initial=np.inf)
        spread = np.clip(half_width_hz / np.sqrt(2 * np.log(2)), WIDTHS_HZ[0] / 2, WIDTHS_HZ[1] / 2)
        guesses.append((frequencies_hz[top], rest[top], spread))
        rest -= _sum_of(np.array(guesses[-1:]), frequencies_hz)
    gaussians = np.array(sorted(guesses)).reshape(-1, 3)
    to_end_hz = np.minimum(gaussians[:, 0] - frequencies_hz[0], frequencies_hz[-1] - gaussians[:, 0])
    return _without_overlaps(gaussians[to_end_hz > _FROM_END * gaussians[:, 2]])


def _without_overlaps(gaussians: Floats) -> Floats:
    centres, heights, spreads = gaussians.T
    overlapping = np.flatnonzero(np.diff(centres) < _FROM_NEIGHBOUR * (spreads[:-1] + spreads[1:]))
    lower = np.where(heights[overlapping] <= heights[overlapping + 1], overlapping, overlapping + 1)
    return np.delete(gaussians, lower, axis=0)


def _refined(frequencies_hz: Floats, flattened: Floats, guesses: Floats) -> Floats:
    """All peaks together, by least squares."""
    if not len(guesses):
        return guesses
    from scipy.optimize import least_squares

    def residuals(values: Floats) -> Floats:
        return _sum_of(values.reshape(-1, 3), frequencies_hz) - flattened

    def slopes(values: Floats) -> Floats:
        centres, heights, spreads = values.reshape(-1, 3).T
        z = (frequencies_hz[:, None] - centres) / spreads
        bell = np.exp(-0.5 * z**2)
        by_centre = heights * bell * z / spreads
        return np.stack([by_centre, bell, by_centre * z], axis=2).reshape(len(z), -1)

    lowest, highest = [], []
    for centre, _, spread in guesses:
        lowest += [max(centre - _FREE_TO_MOVE * spread, frequencies_hz[0]), 0, WIDTHS_HZ[0] / 2]
        highest += [min(centre + _FREE_TO_MOVE * spread, frequencies_hz[-1]), np.inf, WIDTHS_HZ[1] / 2]
    best = least_squares(
        residuals, guesses.ravel(), slopes, (lowest, highest), ftol=1e-5, xtol=1e-5, gtol=1e-5
    )
    return np.asarray(best.x.reshape(-1, 3))
