"""A question as a form, the API or the command line puts it: no formula, only choices."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError
from somnarium.framework.notes import Note, make_note, notes_table
from somnarium.questions.answer import Answer, compare
from somnarium.questions.cells import Rows

MAIN = "main"


class Question(BaseModel):
    """A stored format. An empty list of measures, stages or channels means all of them."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal[1] = 1
    effect: str = Field(max_length=500, description="A column, or two joined by *.")
    covariates: list[str] = Field(default_factory=list, max_length=20)
    measures: list[str] = Field(default_factory=list, max_length=1000)
    primary: list[str] = Field(default_factory=list, description="If any, the finding draws on these alone.")
    stages: list[str] = Field(
        default_factory=list, description="A measure of the whole night is always taken."
    )
    channels: list[str] = Field(
        default_factory=list, description=f"Or `{MAIN}` alone, for each night's main one."
    )
    nights: dict[str, list[str]] = Field(
        default_factory=dict, description="By column, the values that a night must have one of."
    )

    def chosen(self, measures: pd.DataFrame) -> pd.DataFrame:
        """The rows that it is about."""
        rows = measures
        if self.measures:
            rows = _having(rows, "measure", [*self.measures, *self.primary])
        if self.stages:
            rows = _having(rows, "stage", self.stages, also="")
        if self.channels == [MAIN]:
            rows = rows[rows["main_channel"]] if "main_channel" in rows else rows
        elif self.channels:
            rows = _having(rows, "channel", self.channels, also="")
        for column, values in self.nights.items():
            rows = _having(rows, column, values)
        return rows

    def answer(self, measures: pd.DataFrame, cautions: Sequence[str] = ()) -> Answer:
        """On the scales that the table declares. `cautions` become its first warnings."""
        rows, pooling = self._pooled(measures)
        remarks = [*(make_note("caution", message=text) for text in cautions), *pooling]
        answer = compare(rows, self.effect, self.covariates, primary=self.primary, declared_scales=True)
        effect = next(iter(answer.estimates["effect"]), self.effect)
        said = notes_table([(effect, remark) for remark in remarks], "effect")
        return replace(answer, remarks=pd.concat([said, answer.remarks], ignore_index=True))

    def data(self, measures: pd.DataFrame) -> pd.DataFrame:
        """What an answer's `data` would hold, without fitting anything."""
        return Rows(self._pooled(measures)[0], self.effect, self.covariates).used()

    def _pooled(self, measures: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
        rows = self.chosen(measures)
        return (
            with_main_channels_pooled(rows)
            if self.channels == [MAIN] and "main_channel" in rows
            else (rows, [])
        )

    @property
    def described(self) -> list[tuple[str, str]]:
        """Each choice's title and text."""
        nights = "; ".join(f"{column}: {', '.join(values)}" for column, values in self.nights.items())
        return [
            ("Effect", self.effect.replace("*", " × ")),
            ("Covariates", listed(self.covariates) or "none"),
            ("Measures", listed(self.measures, most=8) or "all"),
            ("Primary measures", listed(self.primary, most=8) or "none named"),
            ("Stages", listed(self.stages) or "all"),
            (
                "Channels",
                "each night's main one" if self.channels == [MAIN] else listed(self.channels) or "all",
            ),
            ("Nights", nights or "all"),
        ]

    @property
    def selection_sentence(self) -> str:
        """For a methods paragraph."""
        limits = [f"whose {column} was {' or '.join(values)}" for column, values in self.nights.items()]
        return f"Only nights {listed(limits)} were taken." if limits else ""


def with_main_channels_pooled(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """Rows of main channels, in one cell even where the nights' main channels differ."""
    channels = rows.loc[rows["channel"] != "", ["measure", "channel"]].drop_duplicates()
    mixed = channels[channels.duplicated("measure", keep=False)]
    if mixed.empty:
        return rows, []
    pooled = rows["channel"].mask(rows["measure"].isin(mixed["measure"]), "the main channel")
    return rows.assign(channel=pooled), [
        make_note("main_channels_differ", channels=mixed["channel"].unique())
    ]


def _having(rows: pd.DataFrame, column: str, wanted: Sequence[str], also: str | None = None) -> pd.DataFrame:
    if column not in rows:
        raise InputError(
            f"There is no column {quoted(column)} to choose by. There are {listed(rows.columns)}."
        )
    texts = rows[column].astype(object).where(rows[column].notna(), "").astype(str)
    present = list(filter(None, texts.unique()))
    if unknown := [value for value in wanted if value not in present]:
        there = f"There are {listed(present, most=100)}." if present else "None has one."
        raise InputError(f"No night that was chosen has the {column} {quoted(unknown[0])}. {there}")
    return rows[texts.isin([*wanted, also])]
