from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from somnarium.framework.parameters import (
    Advanced,
    CommaSeparated,
    Edges,
    EpochParameters,
    LeaveOutFound,
    Names,
)
from somnarium.measuring.parameters import NightParameters
from somnarium.methods.waves.rules import CORE_MULTIPLE, EDGE_MULTIPLE

_LOWEST_HZ, _HIGHEST_HZ = 8, 17
_OF_THE_WAVELET = (
    "slow_waves",
    "own_bands",
    "slow_spindles_hz",
    "fast_spindles_hz",
    "core_multiple",
    "edge_multiple",
    "relative_multiple",
)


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
    preset: Literal["yasa", "sensitive", "wavelet"] = Field(
        "yasa",
        title="Detectors",
        description="The wavelet comes nearest to experts, and adds slow and fast spindles and coupling. "
        "YASA's own thresholds find only the clearest spindles, and the sensitive ones more.",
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
    slow_waves: Literal["automatic", "fixed", "relative"] = Field(
        "automatic",
        title="Slow-wave amplitude (wavelet)",
        description="Fixed in µV, or relative to the channel's own waves. Automatic is fixed wherever the "
        "unit is known.",
    )
    own_bands: bool = Field(
        False,
        title="Centre slow and fast spindles on their own peaks (wavelet)",
        description="On each night's and channel's highest spectral peak within the set band.",
    )
    slow_spindles_hz: Annotated[Edges, Advanced] = Field(
        (9.0, 12.0), title="Slow spindles (Hz)", description="The two edges of the wavelet's band."
    )
    fast_spindles_hz: Annotated[Edges, Advanced] = Field(
        (12.0, 16.0), title="Fast spindles (Hz)", description="The two edges of the wavelet's band."
    )
    core_multiple: Annotated[float, Advanced] = Field(
        CORE_MULTIPLE,
        ge=1,
        le=20,
        title="Threshold of a spindle's core",
        description="In multiples of the mean wavelet power. Purcell et al. (2017) have 4.5.",
    )
    edge_multiple: Annotated[float, Advanced] = Field(
        EDGE_MULTIPLE,
        ge=0.5,
        le=20,
        title="Threshold of a spindle's edges",
        description="In multiples of the mean wavelet power. Purcell et al. (2017) have 2.",
    )
    relative_multiple: Annotated[float, Advanced] = Field(
        2.0,
        ge=1,
        le=10,
        title="Relative amplitude of a slow wave",
        description="Its trough and its height exceed this multiple of the channel's median wave.",
    )
    tails_and_skew: Annotated[bool, Advanced] = Field(
        True,
        title="Relate the waves to tails and skew",
        description="This fits a mixture to each epoch of the main channel and to a Gaussian copy of it.",
    )

    @model_validator(mode="after")
    def _wavelet_settings_agree(self) -> Self:
        fields = type(self).model_fields
        changed = [name for name in _OF_THE_WAVELET if getattr(self, name) != fields[name].default]
        if changed and self.preset != "wavelet":
            raise ValueError(f"{changed[0]} has no effect without preset=wavelet")
        (slow_from, slow_to), (fast_from, fast_to) = self.slow_spindles_hz, self.fast_spindles_hz
        if not _LOWEST_HZ <= slow_from < slow_to <= fast_from < fast_to <= _HIGHEST_HZ:
            raise ValueError(
                f"The bands of slow and fast spindles must rise from {_LOWEST_HZ} to {_HIGHEST_HZ} Hz at "
                "most, and not overlap"
            )
        if self.edge_multiple > self.core_multiple:
            raise ValueError("The threshold of a spindle's edges must not exceed that of its core")
        return self
