"""Simulated deep sleep whose spectrum, spindles and coupling are known."""

import numpy as np

from somnarium.basics.arrays import Floats

_WAVE_S, _SPINDLE_S, _EVERY_S = 1.25, 1.0, 10


def power_law_noise(n_samples: int, rate_hz: float, exponent: float, rng: np.random.Generator) -> Floats:
    """Gaussian, with a density of 1 / f^exponent in unit²/Hz above 0.5 Hz, and level below."""
    frequencies_hz = np.fft.rfftfreq(n_samples, 1 / rate_hz).clip(min=0.5)
    gains = np.sqrt(rate_hz / 2 / frequencies_hz**exponent)
    return np.fft.irfft(np.fft.rfft(rng.standard_normal(n_samples)) * gains, n_samples)


def coupled_sleep(
    seconds: int, rate_hz: int, phases_deg: dict[float, float], rng: np.random.Generator
) -> Floats:
    """In µV, a train of three slow waves every 10 s.

    For each frequency in `phases_deg` in turn, a spindle of 40 µV peaks at that phase of the middle wave.
    """
    samples = 8 * power_law_noise(seconds * rate_hz, rate_hz, 1.5, rng)
    times_s, spindles = np.arange(_EVERY_S * rate_hz) / rate_hz - _EVERY_S / 2, list(phases_deg.items())
    for number, stretch in enumerate(samples.reshape(-1, len(times_s))):
        from_trough_s = times_s - rng.uniform(-1, 1)
        turns = from_trough_s / _WAVE_S
        stretch -= 60 * np.cos(2 * np.pi * turns) * (np.abs(turns - 0.25) < 1.5)
        frequency_hz, phase_deg = spindles[number % len(spindles)]
        from_peak_s = from_trough_s - ((phase_deg + rng.normal(0, 15)) / 360 + 0.5) * _WAVE_S
        envelope = np.cos(np.pi / 2 * (from_peak_s / _SPINDLE_S * 1.5).clip(-1, 1)) ** 2
        stretch += 20 * envelope * np.cos(2 * np.pi * (frequency_hz * from_peak_s + rng.random()))
    return samples
