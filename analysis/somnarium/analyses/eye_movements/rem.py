"""The rapid movements of a night's scored REM sleep, found without a look at any other stage."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from somnarium.analyses.eye_movements.parameters import EyeMovementParameters
from somnarium.basics.arrays import Floats
from somnarium.framework.analysis import Task
from somnarium.methods.eye_movements.detection import movement_table, rapid_movements
from somnarium.methods.eye_movements.thresholds import REM_LEAST_UV, rem_threshold
from somnarium.methods.eye_movements.views import RATE_HZ

# The detector is blind at the ends of a stretch, which would cost broken REM sleep more than unbroken.
_MARGIN = RATE_HZ


def rem_movements(
    task: Task[EyeMovementParameters], stretches: Sequence[tuple[int, Floats]], unit: str
) -> tuple[pd.DataFrame, float]:
    """The movements, and the threshold that they passed. That is NaN if there is no REM sleep."""
    runs = [
        (start_s, samples, run) for start_s, samples in stretches for run in _rem_runs(task, start_s, samples)
    ]
    if not runs:
        return movement_table([]), np.nan
    least, factor = REM_LEAST_UV if unit == "µV" else 0.0, task.parameters.threshold_factor
    threshold = factor * rem_threshold([samples[run] for _, samples, run in runs], least)
    found = []
    for start_s, samples, run in runs:
        first = max(0, run.start - _MARGIN)
        movements = rapid_movements(start_s + first / RATE_HZ, samples[first : run.stop + _MARGIN], threshold)
        from_s, to_s = start_s + run.start / RATE_HZ, start_s + run.stop / RATE_HZ
        found.append(movements[movements["onset_s"].between(from_s, to_s, inclusive="left")])
    if not least:
        task.add_note("rem_threshold_from_noise")
    elif threshold > factor * least:
        task.add_note("rem_threshold_raised", least_uv=factor * least, threshold_uv=threshold)
    return pd.concat(found, ignore_index=True), threshold


def _rem_runs(task: Task[EyeMovementParameters], start_s: int, samples: Floats) -> list[slice]:
    """The samples of each run of REM epochs in one stretch."""
    epoch_s = task.parameters.epoch_s
    stages = task.night.stages[start_s // epoch_s :][: len(samples) // (epoch_s * RATE_HZ)]
    edges = np.flatnonzero(np.diff(stages == "R", prepend=False, append=False)) * epoch_s * RATE_HZ
    return [slice(first, stop) for first, stop in edges.reshape(-1, 2).tolist()]
