"""The seizure page's tests, on simulated courses of a feature over overlapping windows."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import signal

from benchmarks.rates import Rate
from somnarium.analyses.seizures.cohort import share_test
from somnarium.analyses.seizures.separation import areas_by_patient, gain_interval
from somnarium.basics.arrays import Floats
from somnarium.methods.statistics.paired import SIGNIFICANCE, t_test, wilcoxon
from somnarium.methods.statistics.roc import auc

N_PATIENTS, WINDOW_S, N_NULL, N_EFFECT = 8, 15, 2000, 300
IS_SEIZURE = np.arange(660) >= 600  # Ten minutes of background, and a minute's seizure.
PATIENTS = np.repeat(np.arange(N_PATIENTS), len(IS_SEIZURE))


def courses(rng: np.random.Generator, rise: float = 0) -> Floats:
    """A feature's logarithm as (patients, windows): a patient's level, a drift, and an artefact about every
    200 s, which raises all windows that hold it. In the seizure it stands higher by `rise`.
    """
    shape, kept = (N_PATIENTS, 200 + len(IS_SEIZURE)), slice(200, None)
    drift = signal.lfilter([0.08], [1, -0.98], rng.normal(size=shape))
    artefacts = signal.lfilter(
        np.ones(WINDOW_S), 1, (rng.random(shape) < 1 / 200) * rng.exponential(1.5, shape)
    )
    return np.asarray((drift + artefacts)[:, kept] + rng.normal(0, 0.6, (N_PATIENTS, 1)) + rise * IS_SEIZURE)


def areas(rng: np.random.Generator, gain: float) -> bool:
    feature, control = courses(rng, 0.3 + gain).ravel(), courses(rng, 0.3).ravel()
    ours, theirs = (
        areas_by_patient(np.tile(IS_SEIZURE, N_PATIENTS), own, PATIENTS) for own in (feature, control)
    )
    return wilcoxon((ours - theirs).round(12)) < SIGNIFICANCE


def gains(rng: np.random.Generator, gain: float) -> bool:
    first, second = (
        np.array([auc(IS_SEIZURE, own) for own in courses(rng, rise)]) for rise in (0.3 + gain, 0.3)
    )
    lower, upper = gain_interval(first - second)
    return bool(lower > 0 or upper < 0)


def means(rng: np.random.Generator, rise: float) -> bool:
    index = 1 / (np.exp(3 - courses(rng, rise)) + 16)  # Of 17 channels, with ν′ near 20.
    return t_test(index[:, IS_SEIZURE].mean(axis=1) - index[:, ~IS_SEIZURE].mean(axis=1)) < SIGNIFICANCE


def shares(rng: np.random.Generator, lead: float) -> bool:
    first_wins = (courses(rng) + lead > courses(rng)).ravel()
    return share_test(first_wins, ~first_wins, PATIENTS) < SIGNIFICANCE


def rejected(test: Callable[[np.random.Generator, float], bool], effect: float, n_draws: int) -> list[bool]:
    rng = np.random.default_rng(0)
    return [test(rng, effect) for _ in range(n_draws)]


def rates() -> Iterator[Rate]:
    for name, test, null, effect in (
        ("AUC against broadband RMS", areas, "both rise alike", "One rises 2.7-fold more"),
        ("interval of a gain in AUC", gains, "both rise alike", "One rises 2.7-fold more"),
        ("mean index inside and outside", means, "no rise", "1/ν′ rises 2.7-fold"),
        ("shares of two models", shares, "either wins as often", "One wins about 4 windows in 5"),
    ):
        null_text = f"{N_PATIENTS} simulated patients with drift and artefacts, {null}"
        yield Rate(
            f"Seizures: {name}", null_text, rejected(test, 0, N_NULL), effect, rejected(test, 1, N_EFFECT)
        )
