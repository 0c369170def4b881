"""A simulated cohort with groups, conditions, ages and sexes, and a tenth of its rows missing."""

import numpy as np
import pandas as pd


def cohort(n_subjects=14, seed=0):
    rng = np.random.default_rng(seed)
    number = np.arange(n_subjects)
    subjects = pd.DataFrame(
        {
            "subject": [f"s{n}" for n in number],
            "group": np.where(number % 2, "patient", "control"),
            "sex": np.where(number % 3, "F", "M"),
            "age": rng.uniform(20, 70, n_subjects),
            "own": rng.normal(0, 0.3, n_subjects),
        }
    )
    rows = subjects.merge(pd.DataFrame({"condition": ["drug", "placebo"]}), how="cross")
    rows = rows.merge(pd.DataFrame({"stage": ["W", "N2", "N3"]}), how="cross")
    effect = (rows["stage"] == "N3") * (0.3 + 0.5 * (rows["group"] == "patient"))
    mean = np.exp(rows["own"] + 0.01 * rows["age"] + effect + 0.1 * (rows["condition"] == "drug"))
    rows = rows.assign(value=rng.gamma(20, mean / 20), recording=rows["subject"] + rows["condition"])
    return rows[rng.random(len(rows)) > 0.1]
