"""All recordings of a run once each has been measured, and the way from their values to measures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, Literal, TypeVar

import pandas as pd

from somnarium.basics.long_tables import concatenate_tables
from somnarium.framework.analysis import Job, P, Tables
from somnarium.framework.measures.table import Measure, in_signal_unit, measures_table
from somnarium.measuring.averaging import Averaging
from somnarium.measuring.comparisons import compare_recordings, compared_rows
from somnarium.questions.answer import Answer

T = TypeVar("T")
# The parts' own table of every epoch: its log, with its sleep cycle and hour.
LOG = "_log"
# One row for each `Epochs` of each recording. `channel` is empty where channels are taken together.
CHANNELS = "_channels"
CHANNEL_COLUMNS = ["channel", "channels", "main", "rate_hz", "unit"]


@dataclass
class Cohort(Generic[P]):
    """What `MeasureSet.combine_recordings` sees. `tables` are those of the recordings, joined by name.

    `channels` has recording, channel, channels (a list), main, rate_hz and unit.
    """

    job: Job[P]
    tables: Tables
    channels: pd.DataFrame
    averaging: Averaging
    compares_stages: bool
    # What earlier measure sets have returned as `by_epoch` from `combine_recordings`.
    by_epoch: list[pd.DataFrame] = field(default_factory=list)
    _computed: dict[Callable[..., Any], Any] = field(default_factory=dict)
    _logs: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def settings(self) -> P:
        return self.job.parameters

    @cached_property
    def main_channels(self) -> pd.DataFrame:
        """Return one row of `channels` for each recording whose signals were taken."""
        return self.channels[self.channels["main"]].drop(columns="main")

    def computed(self, function: Callable[["Cohort[P]"], T]) -> T:
        """Return `function(self)`. It is computed once, so that several measure sets can share it."""
        if function not in self._computed:
            self._computed[function] = function(self)
        value: T = self._computed[function]
        return value

    def means(self, by_epoch: pd.DataFrame, by: Literal["stage", "period"]) -> list[pd.DataFrame]:
        """Return the means of each recording and channel, from the epochs of several recordings."""
        return [
            means.assign(recording=recording)
            for recording, values in by_epoch.groupby("recording", sort=False)
            for means in self.averaging.means(values, self._log_of(recording), by)
        ]

    def described(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return rows of values with their channel, whether that is the main one, and their unit."""
        rows = rows.assign(channel=rows["channel"].fillna("") if "channel" in rows else "")
        main = self.main_channels.set_index("recording")
        first_channels = rows["recording"].map(main["channels"].map(lambda names: names[0]))
        is_main = (rows["channel"] == "") | (rows["channel"] == first_channels)
        if "main_channel" in rows:
            is_main = rows["main_channel"].astype(object).fillna(is_main).astype(bool)
        units = rows[["recording", "channel"]].join(
            self.channels.set_index(["recording", "channel"])["unit"], on=["recording", "channel"]
        )["unit"]
        units = units.astype(object).fillna(rows["recording"].map(main["unit"])).fillna("µV")
        return in_signal_unit(rows.assign(main_channel=is_main), self.declared, units)

    def compare(self, by_epoch: pd.DataFrame) -> Answer | None:
        """Return what the run's comparison would find in these epochs alone."""
        job: Job[Any] = self.job
        rows = self.described(concatenate_tables(self.means(by_epoch, "stage")))
        compared = compared_rows(measures_table(rows, self.declared, job.sources.values()), self.declared)
        return compare_recordings(compared, self.declared, job.parameters, stages_too=self.compares_stages)

    @property
    def declared(self) -> Mapping[str, Measure]:
        return self.averaging.declared

    def _log_of(self, recording: str) -> pd.DataFrame:
        if recording not in self._logs:
            self._logs[recording] = self.job.detail(LOG, recording).drop(columns="recording")
        return self._logs[recording]
