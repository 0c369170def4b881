"""Refuse the slips in an analysis's code that would otherwise change its numbers in silence."""

import re
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.measures.course import COURSE
from somnarium.framework.measures.table import CELL, MEASURES, WITHOUT_ARTEFACTS, Measure, Scale
from somnarium.framework.notes import NOTES
from somnarium.measuring.measure_set import Measured
from somnarium.questions.answer import ESTIMATES

_REQUIRED_COLUMNS = ("measure", "value")
_OPTIONAL_COLUMNS = (
    "stage",
    "channel",
    "n_epochs",
    "unit",
    "not_comparable",
    "recording",
    "main_channel",
    WITHOUT_ARTEFACTS,
)
_RESERVED_TABLES = {MEASURES, COURSE, ESTIMATES, NOTES}
# The Greek mu looks like the micro sign, and is another character.
_OTHER_MICROVOLTS = re.compile(r"(?<![A-Za-z])[u\N{GREEK SMALL LETTER MU}]V")


def checked_measure(name: str, measure: object) -> Measure:
    """Return the measure with microvolts spelt "µV", by which values of an unknown unit are kept apart."""
    if not isinstance(measure, Measure):
        raise InputError(f"The measure {quoted(name)} must be declared as a somnarium.extension.Measure.")
    if measure.scale not in get_args(Scale):
        raise InputError(
            f"The measure {quoted(name)} has the scale {measure.scale!r}; expected 'linear' or 'log'."
        )
    if not set(measure.averaged) <= {"stage", "period"}:
        raise InputError(
            f"The measure {quoted(name)} is averaged by {measure.averaged!r}; expected a tuple with "
            "'stage', 'period' or both."
        )
    return replace(measure, unit=_OTHER_MICROVOLTS.sub("µV", measure.unit))


def checked_measured(measured: object) -> Measured:
    """Return what a step has returned, if it is a `Measured` whose columns and tables can be used."""
    if not isinstance(measured, Measured):
        raise InputError(
            f"A step of the analysis returned a {type(measured).__name__}; expected a "
            "somnarium.extension.Measured."
        )
    if taken := measured.tables.keys() & _RESERVED_TABLES:
        raise InputError(f"A table cannot be called {min(taken)}, which Somnarium makes itself.")
    if measured.values is not None:
        columns = set(measured.values)
        if not set(_REQUIRED_COLUMNS) <= columns <= {*_REQUIRED_COLUMNS, *_OPTIONAL_COLUMNS}:
            raise InputError(
                f"The analysis gives values with the columns {listed(map(str, measured.values))}; expected "
                f"measure and value, and any of {listed(_OPTIONAL_COLUMNS)}."
            )
    return measured


def require_clean_epochs(by_epoch: pd.DataFrame, epochs: Epochs) -> None:
    """Refuse values of epochs that were not given, as come from counting the clean ones from 0."""
    if "epoch" not in by_epoch or not np.isin(by_epoch["epoch"], epochs.numbers).all():
        raise InputError("The column epoch of by_epoch must hold numbers from epochs.numbers.")


def require_one_value_each(rows: pd.DataFrame) -> None:
    """Refuse two values for one recording, measure, stage and channel, which a comparison would average."""
    cells = rows.reindex(columns=["recording", *CELL]).astype(object).fillna("")
    if (is_repeated := cells.duplicated()).any():
        raise InputError(
            f"The analysis gives several values of {quoted(cells.loc[is_repeated, 'measure'].iloc[0])} "
            "for one "
            "recording, stage and channel. Values of single epochs belong in by_epoch."
        )
