"""Small simulated studies: tables of nights, and their hypnograms."""

import numpy as np
import pandas as pd

from somnarium.reading.subjects import Subject
from somnarium.simulated.night import Sleeper, simulate_hypnogram
from tests.synthetic import source


def trial(n_each=10, seed=0, groups=("control", "patient"), conditions=("baseline", "treatment")):
    """With no effect of anything. A subject's own level is twice as wide as a night's noise."""
    rng, n = np.random.default_rng(seed), n_each * len(groups)
    subjects = pd.DataFrame(
        {
            "subject": [f"s{number:02}" for number in range(n)],
            "group": np.repeat(groups, n_each),
            "age": np.tile(np.linspace(20, 70, n_each), len(groups)),
            "sex": np.resize(["F", "M"], n),
            "own": rng.normal(100, 10, n),
        }
    )
    nights = subjects.merge(pd.DataFrame({"condition": conditions}), how="cross")
    return nights.assign(
        recording=nights["subject"] + nights["condition"],
        measure="x",
        value=nights.pop("own") + rng.normal(0, 5, len(nights)),
        score=rng.normal(50, 10, len(nights)),
    )


def treated(nights):
    return (nights["group"] == "patient") & (nights["condition"] == "treatment")


def hypnogram_trial(change=lambda stages, night: stages, **design):
    rng, sources = np.random.default_rng(0), []
    for night in trial(8, **design).itertuples():
        stages = change(simulate_hypnogram(int(rng.integers(850, 950)), Sleeper(), rng), night)
        subject = Subject(code=night.subject, group=night.group, columns={"IQ": "100", "value": "7"})
        sources.append(
            source(name=night.recording, stages=stages, subject=subject, condition=night.condition)
        )
    return sources
