"""The controls that choose a recording, a channel and a stage, and the rows that go with the choice."""

from typing import Any

import pandas as pd

from somnarium.framework.analysis import Result
from somnarium.framework.inputs.sources import Source
from somnarium.pages.blocks import Choices, Select
from somnarium.pages.figures.theme import stage_title, stages_among


class Selection:
    """What the reader has chosen in one section. Each choice narrows the options of the next one.

        selection = Selection(result, choices)
        yield selection.choose_recording("band_power")
        yield selection.choose_channel("band_power")
        power = selection.rows("band_power")

    A `table` is the name of one of the result's tables, or any frame.
    """

    def __init__(self, result: Result[Any], choices: Choices) -> None:
        self._result, self._choices = result, choices
        self._chosen: dict[str, str] = {}

    def choose_recording(self, table: str | pd.DataFrame, default: str | None = None) -> Select:
        """Return the control that chooses among the table's recordings."""
        names = self.rows(table)["recording"].unique().tolist()
        return self._keep(self._choices.select("recording", "Recording", names, default))

    def choose_one_or_all(
        self, table: str | pd.DataFrame, all_title: str, column: str = "recording"
    ) -> Select:
        """Return the control that chooses one recording or subject, or all of them, as it does at first."""
        names = self.rows(table)[column].unique().tolist()
        options = {"": all_title} | {name: name for name in names if len(names) > 1}
        control = self._choices.select(column, column.capitalize(), options)
        return self._keep(control) if control.value else control

    def choose_channel(self, table: str | pd.DataFrame) -> Select:
        """Return the control that chooses among the table's channels."""
        return self._keep(
            self._choices.select("channel", "Channel", self.rows(table)["channel"].unique().tolist())
        )

    def choose_stage(self, table: str | pd.DataFrame, default: str = "N2") -> Select:
        """Return the control that chooses among the table's stages. It opens on `default` if that is one."""
        titles = {stage: stage_title(stage) for stage in stages_among(self.rows(table)["stage"].unique())}
        return self._keep(
            self._choices.select("stage", "Stage", titles, default if default in titles else None)
        )

    @property
    def recording(self) -> str:
        return self._chosen["recording"]

    @property
    def channel(self) -> str:
        return self._chosen["channel"]

    @property
    def stage(self) -> str:
        return self._chosen["stage"]

    @property
    def source(self) -> Source:
        """Return all that the run knew of the chosen recording."""
        return self._result.sources[self.recording]

    def rows(self, table: str | pd.DataFrame) -> pd.DataFrame:
        """Return the table's rows that fit the choices so far, as far as it has their columns."""
        rows = self._result.tables[table] if isinstance(table, str) else table
        for column, value in self._chosen.items():
            if column in rows:
                rows = rows[rows[column] == value]
        return rows

    def detail(self, name: str) -> pd.DataFrame:
        """Return such rows of a table that the chosen recording's own parts made."""
        return self.rows(self._result.detail(name, self.recording))

    def _keep(self, control: Select) -> Select:
        self._chosen[control.name] = control.value
        return control
