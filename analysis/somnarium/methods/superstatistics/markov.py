"""Simulate hypnograms as a first-order Markov chain, and test real phase lengths against them."""

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Floats, Integers
from somnarium.methods.superstatistics.transitions import N_STAGES, between_phases, row_shares, stage_codes
from somnarium.reading.scorings.stages import SLEEP_STAGES


def simulate_phases(
    counts: Integers, starts: Integers, lengths: Integers, rng: np.random.Generator
) -> Integers:
    """(phases, 3): the walk, stage code and number of epochs of each phase, each walk's in order of time.

    Walk k begins in `starts[k]` and lasts `lengths[k]` epochs. A chain stays for a geometric number of
    epochs, so it is drawn a phase at a time. A stage that was never left in `counts` is never left here.
    """
    exits = between_phases(counts)
    leaving, successors = exits.sum(axis=1) / counts.sum(axis=1).clip(1), row_shares(exits).cumsum(axis=1)
    walks, stages, left, phases = np.arange(len(starts)), starts, lengths, []
    while len(walks):
        stays = np.minimum(rng.geometric(leaving[stages].clip(1e-15)), left)
        phases.append(np.column_stack([walks, stages, stays]))
        going = stays < left
        walks, left = walks[going], (left - stays)[going]
        stages = (rng.random((len(walks), 1)) >= successors[stages[going], :-1]).sum(axis=1)
    return np.concatenate(phases)


def simulate_hypnogram(counts: Integers, start: str, n_epochs: int, rng: np.random.Generator) -> list[str]:
    """
    >>> counts = np.zeros((5, 5), dtype=int)
    >>> counts[0, 1] = counts[1, 2] = 1
    >>> simulate_hypnogram(counts, "W", 4, np.random.default_rng(0))
    ['W', 'N1', 'N2', 'N2']
    """
    _, codes, stays = simulate_phases(counts, stage_codes([start]), np.array([n_epochs]), rng).T
    return [SLEEP_STAGES[code] for code in np.repeat(codes, stays)]


def markov_test(
    phases: pd.DataFrame, counts: Integers, n_simulations: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each stage: a test, and the share of real and simulated phases that last at least each length.

    Each simulated study has the real one's unbroken stretches, with their first stages, so that the ends
    of nights cut both kinds of phase alike. `largest_gap` is the Kolmogorov–Smirnov distance from the mean
    of all the studies, and `p` its rank among the simulated ones'.
    """
    ends = (phases["first_epoch"] + phases["n_epochs"]).groupby(phases["recording"]).shift()
    stretches = phases.groupby((phases["first_epoch"] != ends).cumsum())
    starts, lengths = stage_codes(stretches["stage"].first()), stretches["n_epochs"].sum().to_numpy()
    tallies = np.zeros((N_STAGES, 1 + n_simulations, lengths.max()), dtype=np.int32)
    np.add.at(tallies[:, 0], (stage_codes(phases["stage"]), phases["n_epochs"].to_numpy() - 1), 1)
    batch = max(1, 500_000 // len(phases))
    for first in range(0, n_simulations, batch):
        size = min(batch, n_simulations - first)
        walks, codes, stays = simulate_phases(counts, np.tile(starts, size), np.tile(lengths, size), rng).T
        np.add.at(tallies, (codes, 1 + first + walks // len(starts), stays - 1), 1)

    tests, curves = [], []
    shown = np.unique(np.geomspace(1, lengths.max(), 150).round().astype(int))
    for stage, own in zip(SLEEP_STAGES, tallies, strict=True):
        if not own[0].any() or not own[1:].any():
            continue
        at_least: Floats = row_shares(own[own.any(axis=1)])[:, ::-1].cumsum(axis=1)[:, ::-1]
        gaps = np.abs(at_least - at_least.mean(axis=0)).max(axis=1)
        simulated = at_least[1:].mean(axis=0)
        medians = [(curve > 0.5 - 1e-9).sum() for curve in (at_least[0], simulated)]
        tests.append((stage, own[0].sum(), *medians, gaps[0], (gaps >= gaps[0] - 1e-12).mean()))
        lower, upper = np.quantile(at_least[1:, shown - 1], [0.025, 0.975], axis=0)
        shares = {
            "real": at_least[0, shown - 1],
            "simulated": simulated[shown - 1],
            "lower": lower,
            "upper": upper,
        }
        curves.append(pd.DataFrame({"stage": stage, "n_epochs": shown, **shares}))
    columns = ["stage", "n_phases", "real_median_epochs", "simulated_median_epochs", "largest_gap", "p"]
    return pd.DataFrame(tests, columns=columns), pd.concat(curves, ignore_index=True)
