"""The tests of location and spread, on the Itakura distances of simulated subjects: 30 against 10."""

from collections.abc import Iterator

import numpy as np

from benchmarks.rates import Rate
from somnarium.basics.arrays import Floats
from somnarium.methods.autoregression.distance import Reduced
from somnarium.methods.autoregression.embedding import squared_lengths
from somnarium.methods.autoregression.fits import yule_walker
from somnarium.methods.statistics.paired import SIGNIFICANCE, holm
from somnarium.methods.statistics.permutation import group_test

# The first cosine terms of the log spectrum, much as in deep sleep at 128 Hz: their mean, and their standard
# deviations between subjects and between a subject's epochs. The distance is about their squared difference.
MEAN = np.array([1.74, 0.54, 0.23, 0.17])
BETWEEN, WITHIN = np.array([0.21, 0.09, 0.07, 0.04]), np.array([0.2, 0.06, 0.04, 0.03])
COSINES = np.cos(np.outer(np.arange(5), np.pi * (np.arange(24) + 0.5) / 24))
N_EPOCHS, N_PERMUTATIONS, N_NULL, N_EFFECT = 8, 199, 2000, 300
IS_SMALL = np.arange(40) >= 30


def distances(rng: np.random.Generator, large: float = 1, small: float = 1, shift: float = 0) -> Floats:
    """`large` and `small` scale how much each group's subjects vary, and `shift` moves the small group."""
    subjects = rng.normal(size=(len(IS_SMALL), 4)) * np.where(IS_SMALL, small, large)[:, None]
    subjects = MEAN + BETWEEN * (subjects + shift * IS_SMALL[:, None])
    epochs = subjects + WITHIN * rng.normal(size=(N_EPOCHS, *subjects.shape))
    models = _models(epochs.reshape(-1, 4))
    lags, weights = (own.reshape(N_EPOCHS, len(IS_SMALL), -1) for own in (models.lags, models.weights))
    one_way = np.log(lags @ weights.transpose(0, 2, 1)).mean(axis=0)
    return np.asarray((one_way + one_way.T) / 2)


def _models(terms: Floats) -> Reduced:
    lags = np.exp(2 * terms @ COSINES[1:]) @ COSINES.T
    return Reduced.of(yule_walker(lags)[0], lags, "yule_walker")


def p_values(n_draws: int, seed: int, n_permutations: int = N_PERMUTATIONS, **design: float) -> Floats:
    """(draws, 2): location and spread."""
    rng, groups = np.random.default_rng(seed), np.where(IS_SMALL, "small", "large").tolist()
    tests = (
        group_test(squared_lengths(distances(rng, **design)), groups, n_permutations, rng)
        for _ in range(n_draws)
    )
    return np.array([(test.p, test.p_spread) for test in tests])


def rates() -> Iterator[Rate]:
    def rejected(column: int, n_draws: int, seed: int, **design: float) -> list[bool]:
        return list(p_values(n_draws, seed, **design)[:, column] <= SIGNIFICANCE)

    shifted, wider = "A shift of one SD", "The 10 vary twice as much"
    designs = {
        "equal spread": {},
        "the 10 vary twice as much": {"small": 2},
        "the 30 vary twice as much": {"large": 2},
    }
    for seed, (null, design) in enumerate(designs.items()):
        on_null, on_effect = rejected(0, N_NULL, seed, **design), rejected(0, N_EFFECT, 10, shift=1, **design)
        yield Rate("Itakura: location", f"30 and 10 simulated subjects, {null}", on_null, shifted, on_effect)
    for seed, (null, shift) in enumerate({"alike": 0, "one SD apart": 1}.items(), 3):
        on_null, on_effect = (
            rejected(1, N_NULL, seed, shift=shift),
            rejected(1, N_EFFECT, 11, shift=shift, small=2),
        )
        yield Rate("Itakura: spread", f"30 and 10 simulated subjects, {null}", on_null, wider, on_effect)
    # Holm's first step over ten tests lies at 0.005, which takes more permutations to resolve.
    stages = p_values(5 * 1000, 5, 399).reshape(-1, 10)
    planted = np.hstack([p_values(N_EFFECT, 12, 399, shift=1), stages[:N_EFFECT, 2:]])
    yield Rate(
        "Itakura: any claim of the finding",
        "30 and 10 simulated subjects, alike in five stages",
        [holm(own).min() < SIGNIFICANCE for own in stages],
        f"{shifted} in one stage",
        [holm(own)[0] < SIGNIFICANCE for own in planted],
    )
