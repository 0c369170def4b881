"""The finding's claim that spindles are coupled to slow waves, for one night and for ten subjects."""

import datetime as dt
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.rates import Rate
from somnarium.analyses import analysis_named
from somnarium.analyses.sleep_events.wording import coupling_sentence
from somnarium.framework.analysis import Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.inputs.manifest import Entry, ScoringEntry
from somnarium.methods.waves.coupling import coupling_tests
from somnarium.simulated.coupling import coupled_sleep, power_law_noise
from somnarium.simulated.files import write_simulated

RATE_HZ, N_EPOCHS, N_NIGHTS, N_SUBJECTS = 64, 240, 400, 10


def cells_of(samples, name):
    """The table `coupling` of a night that is half N2 and half N3."""
    analysis, stages = analysis_named("sleep-events"), ["N2", "N3"] * (len(samples) // RATE_HZ // 60)
    parameters = analysis.parameters(preset="wavelet", tails_and_skew=False)
    with tempfile.TemporaryDirectory() as folder:
        write_simulated(Path(folder) / "n.edf", samples[:, None], ["C3"], RATE_HZ, dt.datetime(2020, 1, 1))
        source = Entry(name=name, file="n.edf", scorings=[ScoringEntry(stages=stages)]).source(Path(folder))[
            0
        ]
        task = Task(parameters, source, {})
        epochs = Epochs.given(task, ["C3"], range(len(stages)))
        tables = analysis.measure_recording(task, epochs).tables
    return tables["coupling"].assign(recording=name, subject=name)


def is_claimed(*nights):
    return "are coupled" in coupling_sentence(coupling_tests(pd.concat(nights)))


def rates() -> Iterator[Rate]:
    rng = np.random.default_rng(0)
    noise = [
        cells_of(40 * power_law_noise(N_EPOCHS * 30 * RATE_HZ, RATE_HZ, 1.5, rng), f"n{number}")
        for number in range(N_NIGHTS)
    ]
    planted = [cells_of(coupled_sleep(600, RATE_HZ, {13.5: -30}, rng), f"p{number}") for number in range(20)]
    null, effect = "simulated Gaussian 1/f noise", "spindles at one phase"
    single = [(pd.concat(nights)["p"].dropna() < 0.05).tolist() for nights in (noise, planted)]
    yield Rate("Coupling: one band and stage", null, single[0], effect, single[1])
    claims = [list(map(is_claimed, nights)) for nights in (noise, planted)]
    yield Rate("Coupling: the finding of one night", null, claims[0], effect, claims[1])
    claims = [
        [is_claimed(*(nights[k] for k in rng.choice(len(nights), N_SUBJECTS, False))) for _ in range(count)]
        for nights, count in ((noise, 400), (planted, 20))
    ]
    yield Rate("Coupling: the finding of 10 subjects", null, claims[0], effect, claims[1])
