"""A hypnogram, as a file gives it."""

import datetime as dt
from dataclasses import dataclass, field

from somnarium.reading.scorings.events import Event


@dataclass(frozen=True, kw_only=True)
class Scoring:
    """One stage for each epoch: `W`, `N1`, `N2`, `N3`, `N4`, `R`, `MOVEMENT` or `UNSCORED`.

    Epoch k begins `onset_s` + k·`epoch_s` after time zero, from which the events count too. `start` is
    the clock time of that zero where the file gives one; otherwise zero is the recording's first sample.
    `by_model` is set where a model predicted the stages, and no person scored them.
    """

    stages: list[str]
    epoch_s: float
    onset_s: float = 0.0
    start: dt.datetime | dt.time | None = None
    by_model: bool = False
    events: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def end_s(self) -> float:
        return self.onset_s + len(self.stages) * self.epoch_s
