"""Small simulated tables of nights."""

import numpy as np
import pandas as pd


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
