"""Simulated naps under a cap of 19 electrodes, for scalp maps."""

import datetime as dt
from pathlib import Path

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.reading.recordings.standard_positions import TEN_FIVE, standard_positions
from somnarium.simulated.coupling import power_law_noise
from somnarium.simulated.files import write_simulated

_MONTAGE = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
LABELS = tuple(_MONTAGE.split())
SUBJECTS_IN_A_GROUP, RATE_HZ = 6, 100
STAGES = ["N2"] * 5 + ["N3"] * 5
_SPINDLE_EVERY_S = 10


def nearness(site: str, reach: float) -> Floats:
    """For each of LABELS: 1 at the site, falling like a bell over `reach` radii of the head."""
    positions = standard_positions(TEN_FIVE)
    offsets = np.array([positions[label.upper()] for label in LABELS]) - positions[site.upper()]
    return np.asarray(np.exp(-(offsets**2).sum(axis=1) / (2 * reach**2)))


def simulate_nap(rng: np.random.Generator, *, loss_at_c3: float = 0.0) -> Floats:
    """(samples, LABELS) in µV: frontal slow activity, and central spindles that lose this share at C3."""
    n_samples = len(STAGES) * 30 * RATE_HZ
    times_s = np.arange(n_samples) / RATE_HZ
    sources = np.column_stack([power_law_noise(n_samples, RATE_HZ, 1.5, rng) for _ in LABELS])
    samples = 6 * sources @ np.array([nearness(label, 0.4) for label in LABELS])
    depth = np.repeat([25.0 if stage == "N3" else 8.0 for stage in STAGES], 30 * RATE_HZ)
    samples += np.outer(depth * power_law_noise(n_samples, RATE_HZ, 3, rng), nearness("Fz", 1.0))
    field = (
        nearness("CPz", 1.0) * (1 - loss_at_c3 * nearness("C3", 0.6)) * rng.lognormal(0, 0.05, len(LABELS))
    )
    envelope = np.sin(np.pi * (times_s % _SPINDLE_EVERY_S - 4).clip(0, 1.5) / 1.5) ** 2
    samples += np.outer(35 * envelope * np.sin(2 * np.pi * rng.normal(13.3, 0.3) * times_s), field)
    return np.asarray(samples * rng.lognormal(0, 0.06))


def write_cap_study(folder: Path) -> None:
    """The simulated patients' spindles are smaller around C3."""
    rng, sheet = np.random.default_rng(0), ["code,group,age,sex"]
    for number, group in enumerate(np.repeat(["control", "patient"], SUBJECTS_IN_A_GROUP), 1):
        name = f"cap{number:02}_simulated"
        samples = simulate_nap(rng, loss_at_c3=0.45 if group == "patient" else 0.0)
        write_simulated(folder / f"{name}.edf", samples, LABELS, RATE_HZ, dt.datetime(2020, 3, number, 14))
        (folder / f"{name}_hypnogram.txt").write_text("\n".join(STAGES), encoding="utf-8")
        sheet.append(f"cap{number:02},{group},{24 + number * 11 % 37},{'FM'[number % 2]}")
    (folder / "subjects.csv").write_text("\n".join(sheet), encoding="utf-8")
