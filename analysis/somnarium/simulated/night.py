"""A simulated night: a hypnogram that cycles, and EEG and EOG with each stage's own waves."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from somnarium.basics.arrays import Floats
from somnarium.reading.scorings.events import Event

EPOCH_S = 30
LABELS = (
    "EEG F3-M2",
    "EEG F4-M1",
    "EEG C3-M2",
    "EEG C4-M1",
    "EEG O1-M2",
    "EEG O2-M1",
    "EOG E1-M2",
    "EOG E2-M2",
)

# How strongly each channel sees a source. The eyes move the two EOG channels in opposite directions.
_FRONTAL = np.array([1, 1, 0.7, 0.7, 0.3, 0.3, 0.2, 0.2])
_CENTRAL = np.array([0.7, 0.7, 1, 1, 0.35, 0.35, 0.05, 0.05])
_OCCIPITAL = np.array([0.25, 0.25, 0.45, 0.45, 1, 1, 0.03, 0.03])
_EYES = np.array([0.08, -0.08, 0.02, -0.02, 0, 0, 1, -1])
_EYELIDS = np.array([0.25, 0.25, 0.08, 0.08, 0, 0, -1, 0.9])

# Standard deviations in µV by stage, of each rhythm: its band in Hz, and where it shows.
_RHYTHMS = (
    ((8.5, 11.5), _OCCIPITAL, {"W": 17, "N1": 4, "N2": 2, "N3": 1.5, "R": 4}),
    ((4, 7.5), _CENTRAL, {"W": 3, "N1": 8, "N2": 7, "N3": 7, "R": 7}),
    ((0.6, 3), _FRONTAL, {"W": 3, "N1": 5, "N2": 11, "N3": 26, "R": 5}),
    ((16, 45), _FRONTAL, {"W": 6, "N1": 3, "N2": 1.5, "N3": 1, "R": 2.2}),
)
# Mean count in an epoch, by stage.
_WAVES: dict[str, dict[str, float]] = {
    "spindle": {"N2": 2.5, "N3": 0.7},
    "K-complex": {"N2": 0.9},
    "slow wave": {"N3": 9, "N2": 0.3},
    "vertex wave": {"N1": 0.7},
    "blink": {"W": 3},
    "saccade": {"W": 2, "R": 5},
    "slow eye movement": {"N1": 2.5},
}


@dataclass(frozen=True)
class Sleeper:
    """Factors on the usual amount of wake, of spindles and of slow-wave amplitude."""

    wakefulness: float = 1.0
    spindles: float = 1.0
    slow_waves: float = 1.0


@dataclass(frozen=True)
class Night:
    """`samples` is (samples, channels) in µV, in the order of LABELS. `waves` says what was put in."""

    stages: list[str]
    samples: Floats = field(repr=False)
    rate_hz: int
    waves: list[Event] = field(repr=False)


def simulate_night(
    n_epochs: int, *, rate_hz: int = 128, sleeper: Sleeper | None = None, seed: int = 0
) -> Night:
    rng, sleeper = np.random.default_rng(seed), sleeper or Sleeper()
    stages = simulate_hypnogram(n_epochs, sleeper, rng)
    n_samples = n_epochs * EPOCH_S * rate_hz
    frequencies = np.fft.rfftfreq(n_samples, 1 / rate_hz)

    def noise(spectrum: Floats) -> Floats:
        values = np.fft.irfft(np.fft.rfft(rng.standard_normal(n_samples)) * spectrum, n_samples)
        values /= values.std()
        return values

    pink = frequencies / (frequencies + 0.3) / (frequencies + 1) ** 0.85
    common = 5 * noise(pink)
    samples = np.column_stack([common * (0.3 if "EOG" in label else 1) + 5 * noise(pink) for label in LABELS])
    seconds = np.arange(n_epochs * EPOCH_S)
    for (low, high), topography, levels in _RHYTHMS:
        # Rhythms wax and wane, which is what gives real EEG its heavy tails.
        level = ndimage.gaussian_filter1d(np.repeat([float(levels[stage]) for stage in stages], EPOCH_S), 2)
        level *= np.exp(
            0.6 * ndimage.gaussian_filter1d(rng.standard_normal(len(seconds)), 1.2) + rng.normal(0, 0.12)
        )
        envelope = np.interp(np.arange(n_samples) / rate_hz, seconds, level)
        band = 1 / (1 + ((frequencies - (low + high) / 2) / ((high - low) / 2)) ** 6)
        shared = noise(band)
        for side in (0, 1):
            samples[:, side::2] += np.outer(
                envelope * (0.85 * shared + 0.5 * noise(band)), topography[side::2]
            )

    waves = []
    for name, onset_s in _onsets(stages, sleeper, rng):
        wave, topography = _wave(name, rate_hz, sleeper, rng)
        first = round(onset_s * rate_hz)
        if first + len(wave) <= n_samples:
            samples[first : first + len(wave)] += np.outer(
                wave, topography * rng.normal(1, 0.08, len(LABELS))
            )
            waves.append(Event(onset_s, len(wave) / rate_hz, name))
    return Night(stages, samples * rng.lognormal(0, 0.1), rate_hz, waves)


def simulate_hypnogram(n_epochs: int, sleeper: Sleeper, rng: np.random.Generator) -> list[str]:
    """Deep sleep shrinks and REM grows from cycle to cycle. A short night gets short cycles."""
    n_cycles = max(2, round(n_epochs / 190))
    phases = [("W", 0.16 * sleeper.wakefulness)]
    for late in np.linspace(0, 1, n_cycles):
        deep = (0.32 - 0.2 * late) * sleeper.slow_waves
        phases += [("N1", 0.07), ("N2", 0.22), ("N3", deep), ("N2", 0.08), ("W", 0.015 * sleeper.wakefulness)]
        phases += [("N1", 0.025), ("N2", 0.1), ("R", 0.13 + 0.14 * late), ("W", 0.04 * sleeper.wakefulness)]
    lengths = np.array([length for _, length in phases]) * rng.lognormal(0, 0.25, len(phases))
    counts = np.diff(np.round(np.cumsum(lengths) / lengths.sum() * n_epochs), prepend=0).astype(int)
    return [stage for (stage, _), count in zip(phases, counts, strict=True) for _ in range(count)]


def _onsets(stages: list[str], sleeper: Sleeper, rng: np.random.Generator) -> Iterator[tuple[str, float]]:
    for epoch, stage in enumerate(stages):
        for name, rates in _WAVES.items():
            count = rng.poisson(rates.get(stage, 0) * (sleeper.spindles if name == "spindle" else 1))
            yield from ((name, float(onset)) for onset in (epoch + np.sort(rng.random(count))) * EPOCH_S)


def _wave(name: str, rate_hz: int, sleeper: Sleeper, rng: np.random.Generator) -> tuple[Floats, Floats]:
    def phase(shortest_s: float, longest_s: float) -> Floats:
        return np.linspace(0, 1, round(rng.uniform(shortest_s, longest_s) * rate_hz))

    size, side = rng.lognormal(0, 0.2), rng.choice([-1, 1])
    match name:
        case "spindle":
            t = phase(0.8, 1.8)
            return 32 * size * np.sin(np.pi * t) ** 2 * np.sin(
                2 * np.pi * rng.normal(13, 0.4) * t * len(t) / rate_hz
            ), _CENTRAL
        case "K-complex" | "slow wave":  # A sharp negative wave, then a longer and lower positive one.
            t, height = phase(0.9, 1.5), (125 if name == "K-complex" else 95) * size * sleeper.slow_waves
            return height * (
                0.5 * np.exp(-(((t - 0.65) / 0.17) ** 2)) - np.exp(-(((t - 0.28) / 0.11) ** 2))
            ), _FRONTAL
        case "vertex wave":
            return -55 * size * np.sin(np.pi * phase(0.15, 0.3)) ** 2, _CENTRAL
        case "blink":
            return 110 * size * np.sin(np.pi * phase(0.25, 0.4)) ** 2, _EYELIDS
        case "saccade":  # The eye stays, and the amplifier's high-pass lets the step decay.
            t = np.arange(4 * rate_hz) / rate_hz
            return 90 * size * side * np.minimum(t / rng.uniform(0.04, 0.12), 1) * np.exp(-t / 0.9) * (
                1 - t / 4
            ), _EYES
    t = phase(3, 6)
    return 70 * size * side * np.sin(2 * np.pi * t) * np.sin(np.pi * t), _EYES
