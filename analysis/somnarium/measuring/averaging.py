"""Average an analysis's values of single epochs, as its measures declare."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from somnarium.errors import InputError
from somnarium.framework.measures.means import means_by_period, means_by_stage, with_far_epochs_drawn_in
from somnarium.framework.measures.table import Measure, require_declared

_LABELS = ("recording", "channel", "main_channel", "epoch", "stage")
# The columns of the log, which the values are joined to.
_RESERVED = {*_LABELS, "left_out", "artefact", "time_h", "cycle", "hour"}


@dataclass(frozen=True)
class Averaging:
    """`robust` means limit the far epochs, and are also given without the epochs with detected artefacts."""

    declared: Mapping[str, Measure]
    robust: bool

    def __post_init__(self) -> None:
        if taken := self.declared.keys() & _RESERVED:
            raise InputError(f"A measure cannot be called {min(taken)}, which is a column of the epochs.")

    def means(
        self, by_epoch: pd.DataFrame, log: pd.DataFrame, by: Literal["stage", "period"]
    ) -> Iterator[pd.DataFrame]:
        """Yield each channel's means, from one recording's values and the `log` of its epochs."""
        given = [name for name in by_epoch if name not in _LABELS]
        require_declared(given, self.declared)
        names = [name for name, measure in self.declared.items() if name in given and by in measure.averaged]
        if not names:
            return
        labels = [name for name in ("channel", "main_channel") if name in by_epoch]
        average = means_by_stage if by == "stage" else means_by_period
        for channel, values in by_epoch.groupby(labels, sort=False) if labels else [((), by_epoch)]:
            columns = {name: values[name].to_numpy() for name in (*names, "stage") if name in values}
            epochs = log.iloc[values["epoch"]].assign(**columns)
            if self.robust:
                epochs = with_far_epochs_drawn_in(epochs, names)
            means = average(epochs, names, also_without_artefacts=self.robust)
            yield means.assign(**dict(zip(labels, channel, strict=True)))
