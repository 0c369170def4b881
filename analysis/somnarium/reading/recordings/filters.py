"""Resampling and zero-phase filters, applied so that a piece equals the same piece of the whole."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.errors import InputError


@dataclass(frozen=True)
class Filters:
    """A fourth-order Butterworth band-pass, either edge of which may be None, and a mains notch."""

    low_hz: float | None = None
    high_hz: float | None = None
    notch_hz: float | None = None

    def check(self, rate_hz: float) -> None:
        edges = [edge for edge in (self.low_hz, self.high_hz) if edge is not None]
        if not all(0 < edge < rate_hz / 2 for edge in edges) or edges != sorted(set(edges)):
            raise InputError(
                f"The band is {self.low_hz}–{self.high_hz} Hz; expected rising edges between 0 and "
                f"{rate_hz / 2:g} Hz, half the sampling rate."
            )
        if self.notch_hz is not None and not 0 < self.notch_hz < math.inf:
            raise InputError(f"The notch is at {self.notch_hz} Hz; expected a positive frequency.")

    @property
    def settling_s(self) -> float:
        """How far an edge reaches into the signal, to about one part in a million."""
        scales = [edge for edge in (self.low_hz, self.high_hz) if edge]
        if self.low_hz and self.high_hz:
            scales.append((self.high_hz - self.low_hz) / 2)
        if self.notch_hz:
            scales.append(self.notch_hz / 25)
        return 7 / min(scales) if scales else 0.0

    def apply(self, samples: Floats, rate_hz: float) -> Floats:
        from scipy import signal  # Takes a second to import, and most reads need no filter.

        if not len(sections := _sections(self, rate_hz)):
            return samples
        padding = min(len(samples) - 1, round(self.settling_s * rate_hz))
        filtered: Floats = signal.sosfiltfilt(sections, samples, padtype="even", padlen=padding)
        return filtered

    def apply_for_display(self, samples: Floats, rate_hz: float) -> Floats:
        """The same response on (samples, channels), by FFT in single precision, which is much quicker.

        The two ends wrap round, so give `settling_s` more on each side than is wanted.
        """
        from scipy import fft

        length, levels = fft.next_fast_len(len(samples), real=True), samples.mean(axis=0)
        rows = np.zeros((samples.shape[1], length), np.float32)
        np.subtract(samples, levels, out=rows.T[: len(samples)])
        spectra = fft.rfft(rows, overwrite_x=True)
        spectra *= _gains(self, rate_hz, length)
        filtered: Floats = fft.irfft(spectra, length, overwrite_x=True).T[: len(samples)]
        return filtered if self.low_hz else filtered + levels


@lru_cache(maxsize=32)
def _gains(filters: Filters, rate_hz: float, length: int) -> Floats:
    from scipy import signal

    response = signal.sosfreqz(_sections(filters, rate_hz), np.fft.rfftfreq(length, 1 / rate_hz), fs=rate_hz)[
        1
    ]
    gains: Floats = (np.abs(response) ** 2).astype(np.float32)  # Once forwards, and once backwards.
    return gains


@lru_cache(maxsize=256)
def _sections(filters: Filters, rate_hz: float) -> Floats:
    """Designing a filter takes longer than applying it to an epoch."""
    from scipy import signal

    low_hz, high_hz, notch_hz = filters.low_hz, filters.high_hz, filters.notch_hz
    sections = []
    if low_hz and high_hz:
        sections += list(signal.butter(4, [low_hz, high_hz], "bandpass", fs=rate_hz, output="sos"))
    elif edge := low_hz or high_hz:
        sections += list(signal.butter(4, edge, "high" if low_hz else "low", fs=rate_hz, output="sos"))
    if notch_hz and notch_hz < rate_hz / 2:  # Above that the signal cannot hold it.
        sections += list(signal.tf2sos(*signal.iirnotch(notch_hz, 30, fs=rate_hz)))
    return np.array(sections)


def conditioned(
    stored: Callable[[int, int], Floats],
    n_stored: int,
    stored_rate_hz: float,
    wanted: range,
    rate_hz: float,
    filters: Filters,
) -> Floats:
    """The `wanted` samples of an unbroken stretch, as numbered at `rate_hz`.

    `stored(first, stop)` gives the stretch's own samples. Enough of them are read on both sides for
    the filters to settle, and none beyond the stretch.
    """
    ratio = Fraction(rate_hz / stored_rate_hz).limit_denominator(5000)
    if not math.isclose(ratio, rate_hz / stored_rate_hz, rel_tol=1e-9) or ratio > 5000:
        raise InputError(
            f"{stored_rate_hz:g} Hz cannot be resampled exactly to {rate_hz:g} Hz. Choose a rounder rate."
        )
    up, down = ratio.numerator, ratio.denominator
    margin_s = filters.settling_s + (0 if ratio == 1 else 12 / min(rate_hz, stored_rate_hz))
    margin = math.ceil(margin_s * rate_hz)
    first_cycle = max(0, wanted.start - margin) // up
    samples = stored(first_cycle * down, min(n_stored, math.ceil((wanted.stop + margin) / ratio)))
    if ratio != 1:
        from scipy import signal

        level = samples.mean()  # A large offset would leak through the filter as a ripple.
        samples = (
            signal.resample_poly(samples - level, up, down, window=("kaiser", 8.0), padtype="edge") + level
        )
    if filters.settling_s:
        samples = filters.apply(samples, rate_hz)
    return samples[wanted.start - first_cycle * up : wanted.stop - first_cycle * up]
