"""All that a lab's own analysis needs. These names stay in later releases. See docs/own-analysis.md."""

from somnarium.compat.extension import survey_epochs
from somnarium.errors import InputError
from somnarium.framework.analysis import Analysis, Job, Part, Result, Tables, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.measures.table import Measure, long_rows
from somnarium.framework.parameters import (
    Advanced,
    AfterParts,
    EpochParameters,
    LimitParameters,
    Parameters,
    SignalParameters,
)
from somnarium.framework.reporting.sections import ResultSection
from somnarium.framework.reporting.selectors import Selection
from somnarium.framework.signals import chosen_channels, read_signals, unit_of
from somnarium.measuring.cohort import Cohort
from somnarium.measuring.comparisons import Compared, measured_tables
from somnarium.measuring.measure_analysis import MeasureAnalysis
from somnarium.measuring.measure_set import Measured, MeasureSet
from somnarium.measuring.parameters import ComparisonParameters, MeasureParameters
from somnarium.pages.blocks import Choices, Figure, KeyNumber, Page, Section, Table, Text
from somnarium.pages.figures.theme import SERIES_COLOURS, STAGE_COLOURS, new_figure

__all__ = [
    "SERIES_COLOURS",
    "STAGE_COLOURS",
    "Advanced",
    "AfterParts",
    "Analysis",
    "Choices",
    "Cohort",
    "Compared",
    "ComparisonParameters",
    "EpochParameters",
    "Epochs",
    "Figure",
    "InputError",
    "Job",
    "KeyNumber",
    "LimitParameters",
    "Measure",
    "MeasureAnalysis",
    "MeasureParameters",
    "MeasureSet",
    "Measured",
    "Page",
    "Parameters",
    "Part",
    "Result",
    "ResultSection",
    "Section",
    "Selection",
    "SignalParameters",
    "Table",
    "Tables",
    "Task",
    "Text",
    "chosen_channels",
    "long_rows",
    "measured_tables",
    "new_figure",
    "read_signals",
    "survey_epochs",
    "unit_of",
]
