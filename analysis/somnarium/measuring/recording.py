"""Run the measure sets on one recording, and keep what they find as the tables of a part."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from somnarium.basics.long_tables import concatenate_tables
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.measures.course import COURSE, periods_of
from somnarium.framework.measures.table import require_declared
from somnarium.measuring.averaging import Averaging
from somnarium.measuring.blocks import measure_in_blocks
from somnarium.measuring.checks import checked_measured, require_clean_epochs
from somnarium.measuring.cohort import CHANNEL_COLUMNS, CHANNELS, LOG
from somnarium.measuring.measure_set import Measured, MeasureSet

# Rows for `measures_table`.
VALUES = "_values"
# The numbers of the main channel's epochs by `left_out`, which is empty for those that were used.
EXCLUSIONS = "_exclusions"
# The channels whose parts came to their end, with or without values.
FINISHED = "_finished"


def chosen_tables(chosen: Sequence[Epochs], *, by_channel: bool) -> Tables:
    """Return the tables that describe a recording's chosen epochs to the later steps."""
    main, rows = chosen[0], []
    for epochs in chosen:
        channel = epochs.channels[0] if by_channel else ""
        spec = json.dumps(epochs.as_spec() | {"main": epochs is main})
        rows.append((channel, epochs.channels, epochs is main, float(epochs.rate_hz), epochs.unit, spec))
    return {
        CHANNELS: pd.DataFrame(rows, columns=[*CHANNEL_COLUMNS, "spec"]),
        LOG: main.log.merge(periods_of(main.task.night)),
        EXCLUSIONS: main.log["left_out"].value_counts().reset_index(name="n_epochs"),
    }


def further_exclusions(excluded: pd.DataFrame) -> pd.DataFrame:
    """Return rows for EXCLUSIONS that move these epochs from the used ones to the excluded ones."""
    keys = [name for name in ("recording", "left_out") if name in excluded]
    counts = excluded.groupby(keys).size().reset_index(name="n_epochs")
    return concatenate_tables([counts, counts.assign(left_out="", n_epochs=-counts["n_epochs"])])


class RecordingTables:
    """Collects what the measure sets find in one part. Values of single epochs are averaged at once."""

    def __init__(self, averaging: Averaging) -> None:
        self._averaging = averaging
        self._pieces: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def measure_signals(self, task: Task[Any], sets: Sequence[MeasureSet[Any]], *, by_channel: bool) -> None:
        """Run the sets on the epochs that the part's spec names."""
        periods = periods_of(task.night)
        for measure_set in sets:
            if measure_set.overrides("measure"):
                measure = partial(self._measure_block, measure_set)
                chosen = [_epochs_of(task, spec) for spec in task.spec["epochs"]]
                for epochs, by_epoch in measure_in_blocks(measure, chosen):
                    self._add_means(by_epoch, epochs.log.merge(periods))
        # One channel after the other, so that what its sets share is freed before the next one.
        for spec in task.spec["epochs"]:
            epochs = _epochs_of(task, spec)
            channel = epochs.channels[0] if by_channel else None
            for measure_set in sets:
                measured = checked_measured(measure_set.measure_recording(task, epochs))
                epochs.forget_samples()  # The set may have changed them in place.
                self.add(measured, channel)
                if measured.by_epoch is not None:
                    require_clean_epochs(measured.by_epoch, epochs)
                    self._add_means(_in_channel(measured.by_epoch, channel), epochs.log.merge(periods))
                if measured.excluded is not None and epochs.is_main:
                    self._pieces[EXCLUSIONS].append(further_exclusions(measured.excluded))
            self._pieces[FINISHED].append(pd.DataFrame({"channel": [channel or ""]}))

    def add(self, measured: Measured, channel: str | None = None) -> None:
        """Keep the tables and values, which get the `channel` as their first column."""
        for name, table in measured.tables.items():
            self._pieces[name].append(_in_channel(table, channel))
        if measured.values is not None:
            require_declared(measured.values["measure"].unique(), self._averaging.declared)
            self._pieces[VALUES].append(_in_channel(measured.values, channel))

    def joined(self) -> Tables:
        """Return the tables by name."""
        return {name: concatenate_tables(pieces) for name, pieces in self._pieces.items() if pieces}

    def _measure_block(self, measure_set: MeasureSet[Any], block: Epochs) -> Mapping[str, ArrayLike]:
        values = measure_set.measure(block, block.task.parameters)
        if not isinstance(values, Mapping):
            raise InputError(
                f"measure() returned a {type(values).__name__}; expected a dictionary of arrays by measure."
            )
        require_declared(values, self._averaging.declared)
        return values

    def _add_means(self, by_epoch: pd.DataFrame, log: pd.DataFrame) -> None:
        self._pieces[VALUES] += self._averaging.means(by_epoch, log, "stage")
        self._pieces[COURSE] += self._averaging.means(by_epoch, log, "period")


def _epochs_of(task: Task[Any], spec: dict[str, Any]) -> Epochs:
    epochs = Epochs.from_spec(task, spec)
    if "numbers" in task.spec:
        epochs = epochs.take(task.spec["numbers"])
    epochs.is_main = spec["main"]
    return epochs


def _in_channel(table: pd.DataFrame, channel: str | None) -> pd.DataFrame:
    if channel is None or "channel" in table:
        return table
    return table.assign(channel=channel)[["channel", *table]]
