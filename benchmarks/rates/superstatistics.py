"""The Markov test, the slopes' error over subjects, and staging's check of a scoring, on simulated nights."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import signal, stats

from benchmarks.rates import Rate
from somnarium import Scoring
from somnarium.methods.staging.checks import check_scoring
from somnarium.methods.statistics.paired import holm
from somnarium.methods.superstatistics.markov import markov_test, simulate_hypnogram
from somnarium.methods.superstatistics.phases import SHORTEST_TREND, mean_slopes, phases_of
from somnarium.methods.superstatistics.transitions import stage_codes

# Transitions between the epochs of the 197 nights of Sleep-EDF Expanded, each within its limits.
COUNTS = np.array(
    [
        [37463, 3787, 162, 6, 84],
        [2094, 17138, 4151, 9, 751],
        [1204, 2165, 79772, 3498, 1040],
        [172, 103, 3194, 15796, 23],
        [559, 897, 415, 1, 32201],
    ]
)
# Of the logarithm of the time that a stage is kept, between those nights.
SPREAD = 0.5
N_NIGHTS, N_EPOCHS = 12, 900


def hypnogram(rng: np.random.Generator) -> list[str]:
    """From a chain of the sleeper's own."""
    counts = COUNTS.copy()
    np.fill_diagonal(counts, COUNTS.diagonal() * rng.lognormal(0, SPREAD, len(COUNTS)))
    return simulate_hypnogram(counts, "W", N_EPOCHS, rng)


def markov_rejects(rng: np.random.Generator, *, memory: bool) -> bool:
    nights = []
    for number in range(N_NIGHTS):
        stages = np.array(hypnogram(rng), dtype=object)
        if memory:
            for first, length in phases_of(stages).query("stage == 'N2'")[["first_epoch", "n_epochs"]].values:
                stages[first + length : first + 3] = "N2"
        stages[rng.integers(N_EPOCHS)] = "MOVEMENT"
        nights.append(phases_of(stages).assign(recording=number))
    tests = markov_test(pd.concat(nights, ignore_index=True), 199, rng)[0]
    return bool((holm(tests["p"]) < 0.05).any())


def slope_rejects(rng: np.random.Generator, lengths: list[np.ndarray], slope: float) -> bool:
    """Student's t of the mean slope and its error over subjects, whose own slopes scatter by 0.02."""
    lines = []
    for subject, index in enumerate(rng.integers(len(lengths), size=N_NIGHTS)):
        own_slope = rng.normal(slope, 0.02)
        noise = signal.lfilter([0.3], [1, -0.5], rng.standard_t(4, lengths[index].sum()))
        for number, values in enumerate(np.split(noise, lengths[index].cumsum()[:-1])):
            times = np.arange(len(values)) - (len(values) - 1) / 2
            lines.append((subject, subject, number, own_slope + times @ values / (times @ times)))
    table = pd.DataFrame(lines, columns=["subject", "recording", "first_epoch", "slope"])
    mean = mean_slopes(table.assign(stage="N2", direction="neither", parameter="std")).iloc[0]
    return bool(abs(mean["subject_slope"]) > stats.t.ppf(0.975, N_NIGHTS - 1) * mean["subject_se"])


def correction_is_advised(rng: np.random.Generator, late_s: int) -> bool:
    """The stager takes a fifth of the night for a neighbouring stage, in runs of five epochs."""
    stages = hypnogram(rng)
    scored = stage_codes(stages)
    is_wrong = np.repeat(rng.random(N_EPOCHS // 5) < 0.2, 5)
    mistaken = stage_codes(["N1", "N2", "N3", "N2", "N1"])[scored]
    scoring = Scoring(stages=stages, epoch_s=30, onset_s=late_s)
    check = check_scoring(scoring, np.where(is_wrong, mistaken, scored), 30, 240)
    return bool(check.shift_s or check.relabel)


def rates() -> Iterator[Rate]:
    rng = np.random.default_rng(0)
    yield Rate(
        "Markov test of phase lengths, any stage",
        f"{N_NIGHTS} nights, each from a chain of its own, with a movement epoch",
        [markov_rejects(rng, memory=False) for _ in range(200)],
        "N2 lasts at least three epochs",
        [markov_rejects(rng, memory=True) for _ in range(20)],
    )
    phases = (
        phases_of(hypnogram(rng)).query(f"stage == 'N2' and n_epochs >= {SHORTEST_TREND}") for _ in range(50)
    )
    lengths = [own["n_epochs"].to_numpy() for own in phases]
    yield Rate(
        "Mean slope in a phase, by its error over subjects",
        f"{N_NIGHTS} subjects whose slopes scatter about zero, in correlated heavy-tailed noise",
        [slope_rejects(rng, lengths, 0) for _ in range(400)],
        "A mean slope of 1.5 times that scatter",
        [slope_rejects(rng, lengths, 0.03) for _ in range(50)],
    )
    yield Rate(
        "Staging's check of a scoring",
        "A right scoring, and a stager that is wrong in runs for a fifth of the night",
        [correction_is_advised(rng, 0) for _ in range(100)],
        "The scoring is ten epochs late",
        [correction_is_advised(rng, 300) for _ in range(20)],
    )
