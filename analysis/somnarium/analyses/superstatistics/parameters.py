from typing import Annotated

from pydantic import Field

from somnarium.framework.measures.table import Measure
from somnarium.framework.parameters import Advanced, AfterParts, EpochParameters
from somnarium.measuring.parameters import StudyParameters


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


# They are averaged over the channels, and then by stage.
HYPER_PARAMETERS = {
    "std": Measure("Standard deviation", "µV", "log", meaning="The size of the waves.", averaged=("stage",)),
    "kurtosis": Measure(
        "Excess kurtosis",
        meaning="Above zero, rare large waves stand out from the rest.",
        averaged=("stage",),
    ),
    "skewness": Measure(
        "Skewness", meaning="Below zero, the large waves are mostly negative.", averaged=("stage",)
    ),
    "autocorrelation": Measure(
        "Autocorrelation", meaning="How much the signal resembles itself 300 ms later.", averaged=("stage",)
    ),
}
