"""Simulated left and right EOG with known blinks, saccades and slow movements, in noise and EEG."""

import numpy as np
from scipy import signal

from somnarium.basics.arrays import Floats
from somnarium.reading.scorings.events import Event

_KINDS, _SHARES = ("blink", "saccade", "slow"), (0.35, 0.4, 0.25)


def simulate_eog(
    duration_s: int,
    *,
    rate_hz: int = 100,
    noise_uv: float = 6.0,
    high_pass_hz: float = 0.3,
    mean_pause_s: float = 5.0,
    seed: int = 0,
) -> tuple[Floats, list[Event]]:
    """(samples, 2) in µV, and the movements that were put in. The eyes move by 60–200 µV.

    Each channel has pink noise of its own. Both share twice as much EEG, with slow waves of 60–150 µV.
    The amplifier has a first-order high-pass, under which a saccade's step decays.
    """
    rng, times = np.random.default_rng(seed), np.arange(duration_s * rate_hz) / rate_hz
    eyes, movements, onset_s, gaze = np.zeros(len(times)), [], 3.0, 0.0
    while onset_s < duration_s - 12:
        kind, size = str(rng.choice(_KINDS, p=_SHARES)), float(np.exp(rng.uniform(np.log(60), np.log(200))))
        side = -np.sign(gaze) if abs(gaze) > 50 else rng.choice([-1, 1])
        wave = size * _shape(kind, rate_hz, rng) * (1 if kind == "blink" else side)
        first = round(onset_s * rate_hz)
        eyes[first : first + len(wave)] += np.diff(wave, prepend=0)
        gaze += wave[-1]
        movements.append(Event(onset_s, len(wave) / rate_hz, kind))
        onset_s += len(wave) / rate_hz + 0.7 + rng.exponential(mean_pause_s)
    eyes = eyes.cumsum()
    if high_pass_hz:
        eyes = signal.lfilter(*signal.butter(1, high_pass_hz, "high", fs=rate_hz), eyes)

    def pink() -> Floats:
        frequencies = np.fft.rfftfreq(len(times), 1 / rate_hz)
        gains = frequencies / (frequencies + 0.3) / np.sqrt(frequencies + 0.5) * (frequencies < 45)
        values: Floats = np.fft.irfft(np.fft.rfft(rng.standard_normal(len(times))) * gains, len(times))
        values *= noise_uv / values.std()
        return values

    brain = 2 * pink()
    for centre_s in rng.uniform(0, duration_s, duration_s // 15):
        near = slice(*np.searchsorted(times, [centre_s - 0.6, centre_s + 0.6]))
        brain[near] += rng.uniform(30, 75) * np.sin(2 * np.pi * (times[near] - centre_s) / 1.2)
    return np.column_stack([eyes + brain + pink(), -0.9 * eyes + 0.85 * brain + pink()]), movements


def _shape(kind: str, rate_hz: int, rng: np.random.Generator) -> Floats:
    def ramp(shortest_s: float, longest_s: float) -> Floats:
        length = round(rng.uniform(shortest_s, longest_s) * rate_hz)
        return np.sin(np.linspace(0, np.pi / 2, length + 1)) ** 2

    if kind == "saccade":
        return ramp(0.03, 0.15)
    if kind == "blink":  # The lid closes faster than it opens.
        return np.concatenate([ramp(0.08, 0.15), 1 - ramp(0.15, 0.3)])
    return np.concatenate([ramp(0.9, 2), 1 - ramp(0.9, 2)])
