"""What every reader hands over: labels in time, not yet told apart into stages and events."""

import datetime as dt
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field


class Mark(NamedTuple):
    """A duration of 0 means that the file gives none. `line` is for messages, and 0 where unknown."""

    onset: float
    duration: float
    label: str
    line: int = 0
    recording: str | None = None
    channels: tuple[str, ...] = ()


class Timeline(BaseModel):
    """`marks` are timed in seconds, or in epochs from 0 if `timing` says so.

    With `only_stages`, a label that is no stage is an error. Otherwise it is an event.
    `events` are known to be events. They are timed as the marks are, unless `events_in_seconds`.
    """

    model_config = ConfigDict(frozen=True)

    layout: str
    marks: list[Mark] = Field(default_factory=list)
    events: list[Mark] = Field(default_factory=list)
    timing: Literal["seconds", "epochs"] = "seconds"
    events_in_seconds: bool = False
    only_stages: bool = False
    epoch_s: float | None = None
    end_s: float | None = None
    start: dt.datetime | dt.time | None = None
    codes: dict[str, str] = Field(default_factory=dict)
    # What a legend calls the codes for which it names no stage.
    code_names: dict[str, str] = Field(default_factory=dict)
    # Why the file has several timelines, where a column parts its rows.
    choice: str = ""
    # A key of codes.SCHEMES, where the layout suggests one without defining it.
    usual_scheme: str = ""
    recordings: list[str] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)

    def with_changes(self, *, warning: str | None = None, **changes: object) -> "Timeline":
        return self.model_copy(update={**changes, "warnings": [*self.warnings, *filter(None, [warning])]})


# By the name of the column or scorer. Most files hold one.
Timelines = dict[str, Timeline]


def one_per_epoch(labels: list[str]) -> list[Mark]:
    return [Mark(epoch, 1, label) for epoch, label in enumerate(labels)]
