"""The relation of slow waves to tails and skew. Studies are dealt from one long simulated recording."""

import datetime as dt
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.rates import Rate
from somnarium.analyses import analysis_named
from somnarium.framework.inputs.manifest import Entry, ScoringEntry
from somnarium.framework.running.local import run_locally
from somnarium.methods.waves import relations
from somnarium.simulated.files import write_simulated

RATE_HZ, N_SUBJECTS, N_EACH = 32, 10, 60


def epochs_and_surrogates(rng, n_epochs, waves_an_epoch):
    """Slow Gaussian noise, with K-complexes in it at this mean rate."""
    band = signal.butter(2, [0.4, 2], "bandpass", fs=RATE_HZ, output="sos")
    x = signal.sosfilt(band, rng.standard_normal(n_epochs * 30 * RATE_HZ))
    x = 20 * x / x.std() + 5 * rng.standard_normal(len(x))
    for at in rng.integers(len(x) - RATE_HZ, size=round(waves_an_epoch * n_epochs)):
        x[at : at + RATE_HZ] -= 80 * np.sin(2 * np.pi * np.arange(RATE_HZ) / RATE_HZ)
    analysis = analysis_named("sleep-events")
    with tempfile.TemporaryDirectory() as folder:
        write_simulated(Path(folder) / "n.edf", x[:, None], ["C3"], RATE_HZ, dt.datetime(2020, 1, 1))
        entry = Entry(name="n", file="n.edf", scorings=[ScoringEntry(stages=["N3"] * n_epochs)])
        result = run_locally(analysis, analysis.parameters(), [entry.source(Path(folder))[0]])
        return result.tables["epochs"], result.detail("_surrogates", "n")


def studies(rng, count, tables):
    for _ in range(count):
        rows = rng.choice(len(tables[0]), N_SUBJECTS * N_EACH, replace=False)
        nights = relations.beside_chance(
            *(own.iloc[rows].assign(recording=np.arange(len(rows)) % N_SUBJECTS) for own in tables)
        )
        each = relations.subject_correlations(nights.assign(subject=nights["recording"]))
        yield (relations.relation_tests(each)["p_holm"] < 0.05).any()


def rates() -> Iterator[Rate]:
    rng = np.random.default_rng(0)
    null = list(studies(rng, 500, epochs_and_surrogates(rng, 10_000, 0)))
    planted = list(studies(rng, 50, epochs_and_surrogates(rng, 1200, 0.5)))
    yield Rate(
        "Waves against tails and skew, 10 subjects",
        "simulated slow Gaussian noise",
        null,
        "a K-complex a minute",
        planted,
    )
