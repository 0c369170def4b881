"""What plug-ins for release 0.2.0 use where today's use `Epochs`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from somnarium.framework.analysis import Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.reading.recordings.labels import Kind


@dataclass(frozen=True)
class Survey:
    """`epochs` is the `log` of an `Epochs`."""

    channels: list[str]
    rate_hz: float
    epochs: pd.DataFrame


def survey_epochs(task: Task[Any], kind: Kind = "EEG", *, need_stage: bool = True) -> Survey:
    """Return the channels, rate and log of `Epochs.of`, which also reads the samples."""
    epochs = Epochs.of(task, kind, keep_unscored=not need_stage)
    return Survey(epochs.channels, epochs.rate_hz, epochs.log)
