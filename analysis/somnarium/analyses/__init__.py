"""The registry: every analysis that a user can run."""

from typing import Any

from somnarium.analyses.distributions import Distributions
from somnarium.analyses.eye_movements import EyeMovements
from somnarium.analyses.itakura import Itakura
from somnarium.analyses.seizures import Seizures
from somnarium.analyses.simulation import Simulation
from somnarium.analyses.sleep_events import SleepEvents
from somnarium.analyses.sleep_summary import SleepSummary
from somnarium.analyses.staging import Staging
from somnarium.analyses.superstatistics import Superstatistics
from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError
from somnarium.framework.analysis import Analysis

_ALL: list[Analysis[Any]] = [
    SleepSummary(),
    Distributions(),
    Superstatistics(),
    Staging(),
    SleepEvents(),
    EyeMovements(),
    Itakura(),
    Seizures(),
    Simulation(),
]
ANALYSES = {analysis.name: analysis for analysis in _ALL}


def analysis_named(name: str) -> Analysis[Any]:
    if name not in ANALYSES:
        raise InputError(f"There is no analysis {quoted(name)}. The analyses are {listed(ANALYSES)}.")
    return ANALYSES[name]
