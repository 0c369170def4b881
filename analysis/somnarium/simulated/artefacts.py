"""Simulated artefacts, to plant in a signal whose clean values are known."""

import numpy as np

from somnarium.basics.arrays import Floats

KINDS = ("movement", "muscle", "pop")


def artefact(kind: str, rate_hz: float, size_uv: float, rng: np.random.Generator) -> Floats:
    """A few seconds of samples. `size_uv` is a pop's height, and the RMS of the others."""
    from scipy import signal

    if kind == "pop":
        times_s = np.arange(round(3 * rate_hz)) / rate_hz
        return np.asarray(rng.choice([-1, 1]) * size_uv * np.exp(-times_s / rng.uniform(0.1, 0.6)))
    band_hz = (0.3, 4.0) if kind == "movement" else (20.0, 0.49 * rate_hz)
    length = round(rng.uniform(3, 10) * rate_hz)
    noise = signal.sosfilt(
        signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos"), rng.standard_normal(length)
    )
    shaped = noise * signal.windows.tukey(length, 0.3)
    return np.asarray(shaped * size_uv / shaped.std())
