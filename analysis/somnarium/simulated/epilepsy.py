"""Simulated scalp EEG with a focal seizure. It exercises the analysis, and models no patient."""

import datetime as dt
from pathlib import Path

import numpy as np
from scipy import fft

from somnarium.basics.arrays import Floats
from somnarium.simulated.files import write_simulated

_MONTAGE = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"
LABELS = tuple(_MONTAGE.split())
_FOCUS, _TEMPLES = ("F7", "T3", "T5"), ("F7", "T3", "T5", "F8", "T4", "T6")
# From a seizure that the index cannot see to ones that it cannot miss.
_STUDY_BURSTS = (8.0, 12.0, 4.0, 0.0, 2.0, 16.0)
_STUDY_S, _STUDY_RATE_HZ = 180, 250


def simulate_seizure(
    seconds: int,
    onset_s: float,
    duration_s: float,
    *,
    bursts: float = 4.0,
    muscle_at_s: float | None = None,
    rate_hz: int = 200,
    seed: int = 0,
) -> Floats:
    """(samples, channels) in µV: waxing 1/f noise with alpha, and a slowing left temporal spike-wave rhythm.

    At each spike the noise at the focus swells by up to `bursts` times its own size. That is the fluctuation
    that the index measures, so finding it here says nothing about patients. Muscle activity lasts 3 s.
    """
    rng, n = np.random.default_rng(seed), seconds * rate_hz
    times, hertz = np.arange(n) / rate_hz, fft.rfftfreq(n, 1 / rate_hz)
    spectrum = 1 / (1 + hertz) + 0.2 * np.exp(-((hertz - 10) ** 2))
    noise = fft.irfft(fft.rfft(rng.normal(size=(len(LABELS), n))) * spectrum, n).T
    noise = (noise + 0.5 * np.roll(noise, 1, axis=1)) / noise.std()
    waxing = np.exp(np.interp(times, np.arange(seconds), rng.normal(0, 0.12, seconds)))
    progress = ((times - onset_s) / duration_s).clip(0, 1)
    strength = np.sqrt(4 * progress * (1 - progress))
    phase = 2 * np.pi * duration_s * (4 * progress - 0.8 * progress**2)
    spikes = np.exp(6 * (np.cos(phase) - 1))
    focus = np.where(np.isin(LABELS, _FOCUS), 1.0, 0.35)
    gain = waxing[:, None] + bursts * np.outer(strength * spikes, focus)
    samples: Floats = 15 * noise * gain + np.outer(strength * (50 * np.sin(phase) - 110 * spikes), focus)
    if muscle_at_s is not None:
        tense = samples[round(muscle_at_s * rate_hz) :][: 3 * rate_hz]
        fast = np.diff(rng.normal(size=(len(tense) + 1, len(LABELS))), axis=0)
        tense += fast * np.outer(np.hanning(len(tense)), np.where(np.isin(LABELS, _TEMPLES), 40, 10))
    return samples


def write_epilepsy_study(folder: Path) -> None:
    """Six simulated patients with one seizure each, every second one with muscle activity before it: the
    recordings, their event lists, and the subject sheet.
    """
    sheet = ["code,group,age,sex"]
    for number, bursts in enumerate(_STUDY_BURSTS, 11):
        name, onset_s, duration_s = f"sim{number}_simulated", 45 + 4 * number, 3 * number
        samples = simulate_seizure(
            _STUDY_S,
            onset_s,
            duration_s,
            bursts=bursts,
            muscle_at_s=3 * number if number % 2 else None,
            rate_hz=_STUDY_RATE_HZ,
            seed=number,
        )
        start = dt.datetime(2020, 2, number, 10)
        write_simulated(folder / f"{name}.edf", samples, LABELS, _STUDY_RATE_HZ, start)
        events = f"onset,duration,label\n{onset_s},{duration_s},seizure\n"
        (folder / f"{name}_events.csv").write_text(events, encoding="utf-8")
        sheet.append(f"sim{number},patient,{20 + number * 7 % 31},{'FM'[number % 2]}")
    (folder / "subjects.csv").write_text("\n".join(sheet), encoding="utf-8")
