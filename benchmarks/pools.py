"""Pools of nights from which the benchmarks of false claims deal their studies."""

import datetime as dt
import os
import pickle
from pathlib import Path

import numpy as np

from benchmarks.measuring import SHARED
from somnarium.analyses import analysis_named
from somnarium.framework.inputs.manifest import Entry, ScoringEntry
from somnarium.framework.running.local import run_locally
from somnarium.reading.subjects import Subject
from somnarium.simulated.files import write_night
from somnarium.simulated.night import Night, Sleeper, simulate_night

UCD_CODES = "0=W,1=R,2=N1,3=N2,4=N3,5=N4"
N_SIMULATED = 44


def sleep_edf():
    """The 153 hypnograms of the 78 people who slept at home."""
    folder = SHARED / "data/sleep/sleep-edf/hypnograms"
    return [
        _source(folder, path.stem, path.name[:5], scorings=[ScoringEntry(file=path.name)])
        for path in sorted(folder.glob("SC*.edf"))
    ]


def ucd():
    """Wake and deep sleep of 23 patients."""
    folder = SHARED / "data/sleep/ucddb/wake-deep"
    return [
        _source(
            folder,
            path.stem,
            path.stem,
            file=path.name,
            scorings=[ScoringEntry(file=f"{path.stem}_stage.txt", codes=UCD_CODES)],
        )
        for path in sorted(folder.glob("*.edf"))
    ]


def simulated(folder):
    """Two simulated nights of 45 minutes for each subject. Subjects differ in gain and in their waves."""
    rng, sources = np.random.default_rng(0), []
    for subject in range(N_SIMULATED):
        sleeper, gain = Sleeper(*rng.lognormal(0, [0.5, 0.4, 0.2])), rng.lognormal(0, 0.2)
        for number in (1, 2):
            name = f"sim{subject:02}_{number}"
            if not (folder / f"{name}_hypnogram.csv").exists():
                night = simulate_night(90, sleeper=sleeper, seed=2 * subject + number)
                write_night(
                    folder,
                    name,
                    Night(night.stages, gain * night.samples, night.rate_hz, []),
                    dt.datetime(2020, 1, 1),
                )
            scorings = [ScoringEntry(file=f"{name}_hypnogram.csv")]
            sources.append(_source(folder, name, f"sim{subject:02}", file=f"{name}.edf", scorings=scorings))
    return sources


def _source(folder, name, subject, **known):
    """The groups only make the analysis say which measures it compares. Every draw replaces them."""
    group = "ab"[sum(map(ord, subject)) % 2]
    return Entry(name=name, subject=Subject(code=subject, group=group), **known).source(folder)[0]


def analysed(name, pool, folder: Path, **parameters):
    """The parameters, sources and tables of an analysis on a whole pool, kept in `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (kept := folder / f"{name}-{pool}.pickle").exists():
        sources = {"Sleep-EDF": sleep_edf, "UCD": ucd, "simulated": lambda: simulated(folder)}[pool]()
        analysis = analysis_named(name)
        result = run_locally(analysis, analysis.parameters.checked(parameters), sources, jobs=os.cpu_count())
        kept.write_bytes(pickle.dumps((result.parameters, result.sources, result.tables)))
    return pickle.loads(kept.read_bytes())
