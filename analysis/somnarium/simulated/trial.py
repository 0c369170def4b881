"""A simulated trial of two groups in two conditions, as hypnograms and a sheet."""

from pathlib import Path

import numpy as np

from somnarium.errors import InputError
from somnarium.simulated.night import Sleeper, simulate_hypnogram

SUBJECTS_IN_A_GROUP = 12
# How much wake there is, at baseline and under treatment. The treatment helps only the patients.
_WAKEFULNESS = {
    "control": {"baseline": 1.0, "treatment": 1.0},
    "patient": {"baseline": 2.6, "treatment": 1.4},
}


def write_trial(folder: Path, seed: int = 0) -> None:
    """The sheet has a row for each night. Its memory score rises with the night's share of N3."""
    if any(folder.iterdir()):
        raise InputError(f"{folder} is not empty. Simulated nights must not mix with your own files.")
    rng, rows = np.random.default_rng(seed), ["subject,group,age,sex,condition,memory score"]
    for number, group in enumerate(np.repeat(list(_WAKEFULNESS), SUBJECTS_IN_A_GROUP), 1):
        code, age, sex = f"T{number:02}", rng.integers(25, 65), "FM"[number % 2]
        own_wake, own_depth = rng.lognormal(0, 0.25, 2)
        for condition, wakefulness in _WAKEFULNESS[group].items():
            sleeper = Sleeper(wakefulness=wakefulness * own_wake, slow_waves=own_depth)
            stages = simulate_hypnogram(int(rng.integers(900, 1000)), sleeper, rng)
            (folder / f"{code}_{condition}.txt").write_text("\n".join(stages), encoding="utf-8")
            score = 40 + 120 * stages.count("N3") / len(stages) + rng.normal(0, 4)
            rows.append(f"{code},{group},{age},{sex},{condition},{score:.0f}")
    (folder / "nights.csv").write_text("\n".join(rows), encoding="utf-8")
