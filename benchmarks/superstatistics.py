"""Time and memory of superstatistics and staging on one core, with simulated data.

uv run python -m benchmarks.superstatistics

Each case runs in a new process. Its time includes the libraries that it loads on first use, and its
memory is the whole process's peak.
"""

import datetime as dt
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from somnarium import csi, gdv
from somnarium.analyses import analysis_named
from somnarium.framework.analysis import Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.inputs.manifest import Entry, ScoringEntry
from somnarium.framework.inputs.sources import Source
from somnarium.framework.parameters import EpochParameters
from somnarium.framework.running.local import run_locally
from somnarium.methods.superstatistics.hyperparameters import hyper_parameters
from somnarium.methods.superstatistics.separability import stage_separability
from somnarium.reading.scorings.stages import SLEEP_STAGES
from somnarium.reading.subjects import Subject
from somnarium.simulated.files import write_simulated
from somnarium.simulated.night import simulate_night

N_EPOCHS, RATE_HZ, N_POINTS = 960, 256, 200_000
# Columns of a simulated night, by label. It has no EMG, so an occipital channel stands in for the work.
MONTAGES = {
    "superstatistics": {"EEG F4-M1": 1, "EEG C4-M1": 3, "EEG O2-M1": 5},
    "staging": {"EEG C4-M1": 3, "EOG E1-M2": 6, "EMG chin": 5},
}


def write_nights(folder):
    night = simulate_night(N_EPOCHS, rate_hz=RATE_HZ)
    for name, montage in MONTAGES.items():
        samples = night.samples[:, list(montage.values())]
        write_simulated(folder / f"{name}.edf", samples, list(montage), RATE_HZ, dt.datetime(2020, 1, 1, 23))
    return night.stages


def hyper_parameters_alone(folder):
    source = Source(name="night", subject=Subject(code="night"), path=folder / "superstatistics.edf")
    epochs = Epochs.given(
        Task(EpochParameters(), source, {}), list(MONTAGES["superstatistics"]), range(N_EPOCHS)
    )
    for block in epochs.blocks():
        for channel in block.data.transpose(2, 0, 1):
            hyper_parameters(channel, RATE_HZ)
    return f"hyper-parameters, 8 h of 3 channels at {RATE_HZ} Hz, from the file"


def whole_analysis(name, folder, stages):
    entry, analysis = (
        Entry(name=name, file=f"{name}.edf", scorings=[ScoringEntry(stages=stages)]),
        analysis_named(name),
    )
    run_locally(analysis, analysis.parameters(), [entry.source(folder)[0]])
    return f"{name}, 8 h of 3 channels at {RATE_HZ} Hz, from the file to all tables"


def separability(pairwise):
    rng = np.random.default_rng(0)
    codes = rng.choice(5, N_POINTS, p=[0.2, 0.07, 0.42, 0.13, 0.18])
    points, stages = rng.standard_t(5, (N_POINTS, 3)) + codes[:, None], np.array(SLEEP_STAGES)[codes]
    if pairwise:
        error = stage_separability(points, stages)["gdv_se"].max()
        return (
            f"GDV and CSI of {N_POINTS:,} epochs, all ten pairs of stages (standard error up to {error:.1g})"
        )
    value, index = gdv(points, stages), csi(points, stages)
    return f"GDV ({value:.4f} ± {value.standard_error:.1g}) and CSI ({index:.3f}) of {N_POINTS:,} epochs"


def measure(case, *arguments):
    with threadpool_limits(1):
        start, cpu = time.perf_counter(), time.process_time()
        title = case(*arguments)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return (
        f"{title}: {time.perf_counter() - start:.1f} s ({time.process_time() - cpu:.1f} s of CPU), "
        f"{peak_mb:.0f} MB"
    )


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as name,
        multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
    ):
        stages = pool.apply(write_nights, [Path(name)])
        cases = [(whole_analysis, analysis, Path(name), stages) for analysis in MONTAGES]
        for case in [
            (hyper_parameters_alone, Path(name)),
            *cases,
            (separability, False),
            (separability, True),
        ]:
            print(pool.apply(measure, case))
