"""Simulate hypnograms as a first-order Markov chain, and test real phase lengths against them."""

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Floats, Integers
from somnarium.methods.superstatistics.transitions import N_STAGES, between_phases, row_shares
from somnarium.reading.scorings.stages import SLEEP_STAGES


def simulate_hypnogram(counts: Integers, start: str, n_epochs: int, rng: np.random.Generator) -> list[str]:
    """A walk through the chain of these transition counts. A stage that they never leave is never left.

    >>> counts = np.zeros((5, 5), dtype=int)
    >>> counts[0, 1] = counts[1, 2] = 1
    >>> simulate_hypnogram(counts, "W", 4, np.random.default_rng(0))
    ['W', 'N1', 'N2', 'N2']
    """
    exits = between_phases(counts)
    leaving, successors = exits.sum(axis=1) / counts.sum(axis=1).clip(1), row_shares(exits)
    stages: list[str] = []
    code = SLEEP_STAGES.index(start)
    # A chain stays for a geometric number of epochs, so it is drawn a phase at a time.
    while (left := n_epochs - len(stages)) and leaving[code]:
        stages += [SLEEP_STAGES[code]] * min(rng.geometric(leaving[code]), left)
        code = int(rng.choice(N_STAGES, p=successors[code]))
    return stages + [SLEEP_STAGES[code]] * left


def markov_test(
    phases: pd.DataFrame, n_simulations: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each stage: a test, and the share of real and simulated phases that last at least each length.

    Each simulated study keeps the transition counts of every unbroken stretch, so each night may follow a
    chain of its own. `largest_gap` is the Kolmogorov–Smirnov distance from the mean of all the studies, and
    `p` its rank among the simulated ones'. It is NaN if no phase is free to have another length.
    """
    ends = (phases["first_epoch"] + phases["n_epochs"]).groupby(phases["recording"]).shift()
    stretches = (phases["first_epoch"] != ends).cumsum()
    shown = np.unique(
        np.geomspace(1, phases["n_epochs"].groupby(stretches).sum().max(), 150).round().astype(int)
    )
    tests, curves = [], []
    for stage in SLEEP_STAGES:
        by_stretch = [
            own.to_numpy() for _, own in phases["n_epochs"][phases["stage"] == stage].groupby(stretches)
        ]
        if not by_stretch:
            continue
        tallies = np.zeros((1 + n_simulations, shown[-1]), dtype=np.int64)
        for lengths in by_stretch:
            studies = np.vstack([lengths, _redrawn(lengths, n_simulations, rng)])
            np.add.at(tallies, (np.arange(len(studies))[:, None], studies - 1), 1)
        at_least: Floats = row_shares(tallies)[:, ::-1].cumsum(axis=1)[:, ::-1]
        gaps = np.abs(at_least - at_least.mean(axis=0)).max(axis=1)
        simulated = at_least[1:].mean(axis=0)
        medians = [(curve > 0.5 - 1e-9).sum() for curve in (at_least[0], simulated)]
        n_free = sum(len(lengths) for lengths in by_stretch if 1 < len(lengths) < lengths.sum())
        p = (gaps >= gaps[0] - 1e-12).mean() if n_free else np.nan
        tests.append((stage, tallies[0].sum(), *medians, gaps[0], p, n_free))
        lower, upper = np.quantile(at_least[1:, shown - 1], [0.025, 0.975], axis=0)
        shares = {
            "real": at_least[0, shown - 1],
            "simulated": simulated[shown - 1],
            "lower": lower,
            "upper": upper,
        }
        curves.append(pd.DataFrame({"stage": stage, "n_epochs": shown, **shares}))
    columns = ["stage", "n_phases", "real_median_epochs", "simulated_median_epochs", "largest_gap", "p"]
    return pd.DataFrame(tests, columns=[*columns, "n_free_phases"]), pd.concat(curves, ignore_index=True)


def _redrawn(lengths: Integers, n_simulations: int, rng: np.random.Generator) -> Integers:
    """(simulations, phases): the same number of epochs, parted at random into as many phases.

    A first-order chain's likelihood depends only on its transition counts, so each parting is as likely.
    """
    shares = rng.dirichlet(np.ones(len(lengths)), n_simulations)
    return 1 + rng.multinomial(lengths.sum() - len(lengths), shares)
