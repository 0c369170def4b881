"""How often a scalp map has a star, or its finding makes a claim, in simulated measures of a cap."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

import somnarium
from benchmarks.rates import Rate
from somnarium.reading.recordings.standard_positions import TEN_FIVE, standard_positions
from somnarium.simulated.cap import LABELS

_ROWS = (
    "Fp1 Fpz Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8 T7 C5 "
    "C3 C1 Cz C2 C4 C6 T8 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 P9 P7 P5 P3 P1 Pz P2 P4 P6 P8 P10 PO7 PO3 "
    "POz PO4 PO8 O1 Oz O2 Iz"
)
DENSE_CAP = tuple(_ROWS.split())
N_NULL, N_PLANTED = 400, 100


class Design(NamedTuple):
    """The second group's noise is `spread` times the first's, and `missing` is a share of all values."""

    effect: str = "group"
    sizes: tuple[int, int] = (12, 12)
    n_nights: int = 1
    spread: float = 1.0
    is_skewed: bool = False
    missing: float = 0.0
    covariates: tuple[str, ...] = ()
    channels: tuple[str, ...] = LABELS


DESIGNS = {
    "Random groups of 12 and 12": Design(channels=DENSE_CAP),
    "Random groups of 5 and 5": Design(sizes=(5, 5)),
    "24 and 8, and the 8 vary twice as much": Design(sizes=(24, 8), spread=2),
    "24 and 8, with skewed values": Design(sizes=(24, 8), is_skewed=True),
    "Groups that differ in age, which acts and is adjusted for": Design(covariates=("age",)),
    "Two conditions in 12 subjects, a tenth of the values missing": Design(
        "condition", (6, 6), 2, missing=0.1
    ),
    "Group × condition in 12 and 12, where both act alone": Design("group*condition", n_nights=2),
    "A slope in 24 subjects": Design("score"),
}


def measures_of(design: Design, rng: np.random.Generator, size: float = 0.0) -> pd.DataFrame:
    """Each value has an SD of 1 and is like its neighbours. The planted effect has this `size` at C3."""
    channels = list(design.channels)
    positions = np.array([standard_positions(TEN_FIVE)[name.upper()] for name in channels])
    nearness = np.exp(-((positions[:, None] - positions) ** 2).sum(axis=2) / (2 * 0.4**2))
    mixing = np.linalg.cholesky(0.5 + 0.45 * nearness + 0.05 * np.eye(len(channels)))
    n_subjects = sum(design.sizes)
    subject, night = np.divmod(np.arange(n_subjects * design.n_nights), design.n_nights)
    group, score = (subject >= design.sizes[0]).astype(int), rng.normal(size=n_subjects)[subject]
    age = rng.normal(size=n_subjects)[subject] + group
    own, nightly = (rng.normal(size=(n, len(channels))) @ mixing.T for n in (n_subjects, len(subject)))
    values = (0.8 * own[subject] + 0.6 * nightly) * np.where(group, design.spread, 1)[:, None]
    if design.is_skewed:
        values = np.exp(0.6 * values) / 0.79
    if design.covariates:
        values += age[:, None]
    if "*" in design.effect:
        values += (group + night)[:, None]
    cause = {"group": group, "condition": night, "group*condition": group * night, "score": score / 2}
    values += size * np.outer(cause[design.effect], nearness[channels.index("C3")])
    facts = {
        "subject": subject,
        "group": np.array(["a", "b"])[group],
        "condition": np.array(["x", "y"])[night],
    }
    wide = pd.DataFrame(values, columns=channels).assign(**facts, age=age, score=score, measure="power")
    rows = wide.melt([*facts, "age", "score", "measure"], var_name="channel")
    return rows[rng.random(len(rows)) >= design.missing]


def estimates_of(design: Design, measures: pd.DataFrame) -> pd.DataFrame:
    return somnarium.compare(measures, design.effect, design.covariates).estimates


def rate_of(name: str, n_null: int = N_NULL, n_planted: int = N_PLANTED) -> Rate:
    """A draw without an effect counts if either adjustment finds one, and a planted one by a star at C3."""
    design, rng = DESIGNS[name], np.random.default_rng(0)
    on_null = [
        bool((estimates_of(design, measures_of(design, rng))[["p_map", "p_adjusted"]] < 0.05).any(axis=None))
        for _ in range(n_null)
    ]
    on_effect = [
        estimates_of(design, measures_of(design, rng, 1.5)).set_index("channel").loc["C3", "p_map"] < 0.05
        for _ in range(n_planted)
    ]
    return Rate(f"Scalp map of {len(design.channels)} channels", name, on_null, "1.5 SD around C3", on_effect)


def rates() -> Iterator[Rate]:
    return map(rate_of, DESIGNS)
