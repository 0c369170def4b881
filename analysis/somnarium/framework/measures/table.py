"""The table `measures`: one row for each night, measure, stage and channel, with the night's design."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError
from somnarium.framework.inputs.preparation import EQUIPMENT, LIGHTS, SETUP
from somnarium.framework.inputs.sources import Source
from somnarium.pages.figures.theme import literal
from somnarium.reading.scorings.stages import UNSCORED

MEASURES = "measures"
Scale = Literal["linear", "log"]
CELL = ["measure", "stage", "channel"]
# What an analysis may say of a row, and what holds where it does not.
_ROW_DEFAULTS = {
    "stage": "",
    "channel": "",
    "main_channel": True,
    "n_epochs": float("nan"),
    "not_comparable": "",
}
# The value again, where an analysis keeps the epochs in which artefacts were found.
WITHOUT_ARTEFACTS = "value_without_artefacts"
# A channel's place on a head seen from above, whose outline has radius 1, and where that comes from.
LAYOUT = "scalp_layout"
PLACE = ["scalp_x", "scalp_y", LAYOUT]
_FIRST = ["recording", "subject", *CELL, "value", "unit"]
_LAST = [
    "measure_title",
    "measure_scale",
    "main_channel",
    "n_epochs",
    "not_comparable",
    WITHOUT_ARTEFACTS,
    *SETUP,
    *PLACE,
]
_DESIGN = ["condition", "night", "group", "age", "sex"]
# The columns that a study's table has besides.
TRACING = ["analysis", "run", "up_to_date"]
OWN_COLUMNS = [*_FIRST, *_LAST, *TRACING]
UNKNOWN_UNIT = "the signal's unit is unknown"


@dataclass(frozen=True)
class Measure:
    """A number that an analysis gives for a night.

    One that is positive and skewed has the `log` scale, and its effects are ratios. The analysis's own
    finding tests those that are `compared`, and a question can ask about any. `meaning` is a sentence.
    One that is `from_scoring` owes nothing to the signals. If a run has the measure named in `control`, a
    difference in this one is claimed only where that shows it too.

    Values of single epochs are `averaged` by "stage", by "period" (sleep cycle and hour), or both. A measure
    whose unit has "µV" is not compared where the signal's unit is unknown, and nor is one that
    `needs_microvolts`.
    """

    title: str
    unit: str = ""
    scale: Scale = "linear"
    compared: bool = True
    meaning: str = ""
    from_scoring: bool = False
    control: str = ""
    averaged: tuple[Literal["stage", "period"], ...] = ("stage", "period")
    needs_microvolts: bool = False

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def axis_title(self, separator: str = " ") -> str:
        """Return the heading for a figure's axis, where a unit from a file must not be read as markup."""
        return f"{self.title}{separator}({literal(self.unit)})" if self.unit else self.title


def measures_table(
    rows: pd.DataFrame, declared: Mapping[str, Measure], sources: Iterable[Source]
) -> pd.DataFrame:
    """`rows` has recording, measure and value, which is NaN where the night cannot give it.

    It may have stage and channel; `main_channel`, true in the one that stands for its night; a `unit`
    other than the declared one; `n_epochs`; and in `not_comparable` the reason why a value must not be
    set beside other nights'. Unscored epochs have rows only in a night that has no others.
    """
    require_declared(rows["measure"].unique(), declared)
    rows = rows.reset_index(drop=True)
    for name, default in _ROW_DEFAULTS.items():
        given = rows[name] if name in rows else pd.Series(default, rows.index)
        rows[name] = given.astype(object).where(given.notna(), default).astype(type(default))
    is_scored = ~rows["stage"].isin(["", UNSCORED])
    rows = rows[(rows["stage"] != UNSCORED) | ~rows["recording"].isin(rows.loc[is_scored, "recording"])]
    facts = {
        column: rows["measure"].map({name: getattr(measure, field) for name, measure in declared.items()})
        for column, field in {"measure_title": "title", "measure_scale": "scale", "unit": "unit"}.items()
    }
    if "unit" in rows:
        facts["unit"] = rows["unit"].astype(object).where(rows["unit"].notna(), facts["unit"])
    rows = rows.assign(
        value=rows["value"].astype(float), **{name: own.astype(str) for name, own in facts.items()}
    )
    return with_design(rows, design_table(sources))


def require_declared(names: Iterable[str], declared: Mapping[str, Measure]) -> None:
    """Refuse a measure or a control that is not declared, since it would be left out of every comparison."""
    controls = [measure.control for measure in declared.values() if measure.control]
    if unknown := [name for name in (*names, *controls) if name not in declared]:
        raise InputError(
            f"The analysis gives the measure {quoted(str(unknown[0]))}, and does not declare it. It declares "
            f"{listed(declared, most=12) or 'none'}."
        )


def with_setup(
    measures: pd.DataFrame, declared: Mapping[str, Measure], preparation: pd.DataFrame
) -> pd.DataFrame:
    """With how each night was recorded, in the rows on which that bears."""
    if preparation.empty:
        return measures
    nights = preparation.set_index("recording")
    from_scoring = measures["measure"].isin([name for name, own in declared.items() if own.from_scoring])
    bears = dict.fromkeys(EQUIPMENT, ~from_scoring) | {
        LIGHTS: from_scoring | measures["stage"].isin(["", "W", UNSCORED])
    }
    return measures.assign(
        **{name: measures["recording"].map(nights[name]).where(bears[name], "").astype(str) for name in SETUP}
    )


def long_rows(wide: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """For `measures_table`, from a table with a column for each measure. Its other columns stay."""
    names = list(names)
    return wide.melt([column for column in wide if column not in names], names, "measure")


def in_signal_unit(
    rows: pd.DataFrame, declared: Mapping[str, Measure], signal_unit: pd.Series
) -> pd.DataFrame:
    """Return the rows with their `unit`, and marked where they rest on µV and the signal has another unit."""
    units = rows["measure"].map({name: measure.unit for name, measure in declared.items()}).astype(str)
    if "unit" in rows:
        units = rows["unit"].astype(object).where(rows["unit"].notna(), units).astype(str)
    in_microvolts = [
        name for name, measure in declared.items() if "µV" in measure.unit or measure.needs_microvolts
    ]
    is_unknown = rows["measure"].isin(in_microvolts) & (signal_unit != "µV")
    reasons = rows.get("not_comparable", pd.Series("", rows.index))
    return rows.assign(
        unit=units.mask(is_unknown, units.str.replace("µV", "stored units")),
        not_comparable=reasons.astype(object).mask(is_unknown, UNKNOWN_UNIT).fillna("").astype(str),
    )


def design_table(sources: Iterable[Source]) -> pd.DataFrame:
    """One row for each night: recording, subject, condition, night, and the subject's and night's columns."""
    rows = []
    for source in sources:
        subject = source.subject
        row = {"recording": source.name, "subject": subject.code, "condition": source.condition}
        facts = {"night": source.night, "group": subject.group, "age": subject.age, "sex": subject.sex}
        free = {unreserved(name): text for name, text in (subject.columns | source.columns).items()}
        rows.append({**row, **facts, **free})
    table = pd.DataFrame(rows, columns=None if rows else ["recording", "subject", *_DESIGN])
    table = table.fillna(dict.fromkeys(table.columns[2 + len(_DESIGN) :], ""))
    return table.astype({"age": float, "night": "Int64"})


def unreserved(name: str) -> str:
    """What a sheet's further column is called in the table."""
    return f"{name} (sheet)" if name in (*OWN_COLUMNS, *_DESIGN, "_effect") else name


def design_columns(measures: pd.DataFrame) -> list[str]:
    """Those that can be an effect or a covariate."""
    return [name for name in measures if name not in OWN_COLUMNS]


def with_design(measures: pd.DataFrame, design: pd.DataFrame) -> pd.DataFrame:
    """The rows of the nights in `design`, in its order, and with its columns in place of any earlier ones."""
    own = measures[[name for name in OWN_COLUMNS if name in measures and name != "subject"]]
    table = design.merge(own, on="recording")
    return table[[name for name in (*_FIRST, *design_columns(design), *_LAST, *TRACING) if name in table]]
