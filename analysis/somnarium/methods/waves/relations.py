"""Do epochs with more spindles or slow waves have heavier tails, or more skew?

Epochs of a night are not independent, so they only give each night a rank correlation within a stage.
Tests are across subjects. Detector and fit share their samples, which correlates them in Gaussian noise too,
so a correlation is tested against that of the epochs' surrogates.
"""

import math
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from somnarium.basics.arrays import Floats
from somnarium.methods.statistics.paired import holm, t_test
from somnarium.methods.waves.detection import KINDS
from somnarium.reading.scorings.stages import SLEEP_STAGES

FEATURES = ("tail_weight", "skew")
COUNTS = {kind: f"n_{kind}s" for kind in KINDS}
FEWEST_EPOCHS, FEWEST_DIFFERING = 10, 3
KEYS = ["stage", "feature", "kind"]
_RHOS = ("rho", "partial_rho", "chance_rho")


def night_correlations(epochs: pd.DataFrame) -> pd.DataFrame:
    """`epochs` has recording, stage, FEATURES and COUNTS. `partial_rho` holds the other count fixed."""
    rows = []
    for (recording, stage), own in epochs.groupby(["recording", "stage"], sort=False):
        for feature, kinds in product(FEATURES, (KINDS, KINDS[::-1])):
            values = own[[feature, *(COUNTS[kind] for kind in kinds)]].to_numpy(float)
            values = values[~np.isnan(values[:, :2]).any(axis=1)]
            if len(values) >= FEWEST_EPOCHS and all(_varies(column) for column in values.T[:2]):
                rho = pd.DataFrame(values).corr("spearman").to_numpy()
                rest = (1 - rho[0, 2] ** 2) * (1 - rho[1, 2] ** 2)
                partial = (rho[0, 1] - rho[0, 2] * rho[1, 2]) / math.sqrt(rest) if rest > 1e-12 else math.nan
                rows.append((recording, stage, feature, kinds[0], len(values), rho[0, 1], partial))
    return pd.DataFrame(rows, columns=["recording", *KEYS, "n_epochs", "rho", "partial_rho"])


def beside_chance(epochs: pd.DataFrame, surrogates: pd.DataFrame) -> pd.DataFrame:
    """`night_correlations`, with `chance_rho`. That is 0 where the surrogates hardly have events."""
    chance = night_correlations(surrogates)[["recording", *KEYS, "rho"]].rename(columns={"rho": "chance_rho"})
    nights = night_correlations(epochs).merge(chance, how="left")
    return nights.assign(chance_rho=nights["chance_rho"].astype(float).fillna(0.0))


def subject_correlations(nights: pd.DataFrame) -> pd.DataFrame:
    """`nights` also has subject. A subject's nights are averaged on Fisher's scale."""
    linked = nights.assign(**{name: _fisher(nights[name]) for name in _RHOS})
    subjects = linked.groupby(["subject", *KEYS], as_index=False).agg(
        n_epochs=("n_epochs", "sum"), **{name: (name, "mean") for name in _RHOS}
    )
    return subjects.assign(**{name: np.tanh(subjects[name]) for name in _RHOS})


def relation_tests(subjects: pd.DataFrame) -> pd.DataFrame:
    """The mean correlation with its 95% interval, and the t test against chance.

    One subject gives neither.
    """
    rows = []
    for keys, own in subjects.groupby(KEYS):
        z, chance = _fisher(own["rho"]), _fisher(own["chance_rho"])
        p = t_test((z - chance).to_numpy())
        reach = math.nan if math.isnan(p) else z.sem() * special.stdtrit(len(z) - 1, 0.975)
        rho = np.tanh([z.mean(), z.mean() - reach, z.mean() + reach, _fisher(own["partial_rho"]).mean()])
        rows.append((*keys, len(own), (z > 0).sum(), own["n_epochs"].sum(), *rho, p, np.tanh(chance.mean())))
    columns = [
        *KEYS,
        "n_subjects",
        "n_positive",
        "n_epochs",
        "rho",
        "lower",
        "upper",
        "partial_rho",
        "p",
        "chance_rho",
    ]
    tests = pd.DataFrame(sorted(rows, key=lambda row: SLEEP_STAGES.index(row[0])), columns=columns)
    return tests.assign(p_holm=holm(tests["p"]))[[*columns[:-1], "p_holm", "chance_rho"]]


def _varies(values: Floats) -> bool:
    """A correlation that rests on one or two epochs is no evidence."""
    return bool(len(values) - np.unique(values, return_counts=True)[1].max() >= FEWEST_DIFFERING)


def _fisher(rho: pd.Series) -> pd.Series:
    return np.arctanh(rho.astype(float).clip(-0.999, 0.999))
