from collections.abc import Collection
from typing import Annotated

from pydantic import Field

from somnarium.framework.measures.table import Measure
from somnarium.framework.parameters import Advanced, AfterParts, EpochParameters
from somnarium.measuring.parameters import StudyParameters
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.stages import SLEEP_STAGES


class SuperstatisticsParameters(StudyParameters, EpochParameters):
    reference_group: Annotated[str, AfterParts] = Field(
        "",
        max_length=200,
        title="Reference group",
        description=(
            "Each night's transitions are compared with this group's. If empty, with all other subjects'."
        ),
    )
    simulations: Annotated[int, Advanced, AfterParts] = Field(
        199,
        ge=199,
        le=999,
        title="Simulated studies",
        description="How often the study's hypnograms are simulated, to test the Markov assumption.",
    )
    max_lag_s: Annotated[float, Advanced] = Field(
        1.0,
        ge=0.3,
        le=5,
        title="Longest lag (s)",
        description="Of the autocorrelation and cross-correlation functions.",
    )


def common_unit(units: Collection[str]) -> str:
    return next(iter(units)) if len(set(units)) == 1 else "mixed units"


def measures_in(unit: str) -> dict[str, Measure]:
    """The four hyper-parameters, for signals in this unit."""
    return {
        "std": Measure("Standard deviation", unit, "log", meaning="The size of the waves."),
        "kurtosis": Measure(
            "Excess kurtosis", meaning="Above zero, rare large waves stand out from the rest."
        ),
        "skewness": Measure("Skewness", meaning="Below zero, the large waves are mostly negative."),
        "autocorrelation": Measure(
            "Autocorrelation", meaning="How much the signal resembles itself 300 ms later."
        ),
    }


def transition_name(from_stage: str, to_stage: str) -> str:
    return f"transition_{from_stage}_to_{to_stage}".lower()


# Many changes of stage occur in few nights, so the finding tests only how firmly each stage holds.
TRANSITIONS = {
    transition_name(first, second): Measure(
        f"Chance of staying in {stage_title(first)}"
        if first == second
        else f"Chance of going from {stage_title(first)} to {stage_title(second)}",
        compared=first == second,
        from_scoring=True,
    )
    for first in SLEEP_STAGES
    for second in SLEEP_STAGES
}


def comparable_measures(unit: str) -> dict[str, Measure]:
    """Those that a model of several recordings may take."""
    return {name: measure for name, measure in measures_in(unit).items() if measure.unit != "mixed units"}
