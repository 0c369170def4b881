from typing import Annotated, Literal

from pydantic import Field

from somnarium.framework.comparisons.parameters import NightParameters
from somnarium.framework.parameters import Advanced, CommaSeparated, EpochParameters, LeaveOutFound, Names


class EventParameters(EpochParameters, NightParameters):
    channels: Names = Field(
        (),
        max_length=512,
        title="Channels",
        description="By default all EEG. The first one is compared, and related to tails and skew.",
    )
    low_hz: Annotated[float | None, Advanced] = Field(
        None, ge=0.05, le=0.3, title="High-pass edge (Hz)", description="A higher one would cut slow waves."
    )
    high_hz: Annotated[float | None, Advanced] = Field(
        None, ge=30, le=5000, title="Low-pass edge (Hz)", description="Spindles are judged against 1–30 Hz."
    )
    leave_out_found: LeaveOutFound = True
    preset: Literal["yasa", "sensitive"] = Field(
        "yasa",
        title="Spindle thresholds",
        description="YASA's own find only the clearest spindles. The sensitive ones come nearer to experts.",
    )
    stages: Annotated[tuple[Literal["W", "N1", "N2", "N3", "R"], ...], CommaSeparated] = Field(
        ("N1", "N2", "N3"),
        min_length=1,
        max_length=5,
        title="Stages",
        description="Those that are searched. A recording without a scoring is searched throughout.",
    )
    assumed_spread_uv: Annotated[float | None, Advanced] = Field(
        None,
        ge=5,
        le=100,
        title="Assumed spread where the unit is unknown (µV)",
        description=(
            "Slow waves are defined in µV. To look for them all the same, give the standard deviation that "
            "the median searched epoch is taken to have, such as 20."
        ),
    )
