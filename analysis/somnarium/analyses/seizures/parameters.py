import re
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from somnarium.framework.parameters import Advanced, AfterParts, KeepToNight, Names, SignalParameters
from somnarium.measuring.parameters import ComparisonParameters

BROADBAND, NARROWEST_HZ = "broadband", 0.5
_BAND = re.compile(r"([^\W\d]\w{0,29})[ :=]{1,3}(\d{1,4}(?:\.\d{1,4})?) ?[-–] ?(\d{1,4}(?:\.\d{1,4})?)")


class SeizureParameters(SignalParameters, ComparisonParameters):
    # A seizure matters at any hour.
    keep_to_night: KeepToNight = False
    bands: Names = Field(
        ("delta 1-3", "theta 4-7", "alpha 8-12", "beta 13-24", "gamma 25-100"),
        min_length=1,
        max_length=12,
        title="Bands",
        description="Each a name and its edges in Hz.",
    )
    regions: Literal["none", "hemispheres", "lobes"] = Field(
        "none", title="Scalp regions", description="Also fit each region's channels on their own."
    )
    window_s: Annotated[int, Advanced] = Field(15, ge=2, le=120, title="Window (s)")
    step_s: Annotated[int, Advanced] = Field(1, ge=1, le=120, title="Step (s)")
    causal: Annotated[bool, Advanced] = Field(
        False,
        title="Causal band filters",
        description="Forwards only, as a monitor would. A notch, a high- or low-pass and resampling are not.",
    )
    bic: bool = Field(True, title="Compare models by BIC", description="The t, the Gaussian and the Cauchy.")
    entropy: bool = Field(True, title="Approximate entropy", description="The slowest of the comparators.")
    windows: Annotated[Literal["all", "paper"], AfterParts] = Field(
        "all",
        title="Non-seizure windows",
        description="All, or Furui's draw: before the first onset, as many as there are seizure windows.",
    )
    candidate_band: Annotated[str, Advanced, AfterParts] = Field(
        "", max_length=30, title="Band for candidates", description="If empty, the highest."
    )
    threshold: Annotated[float, AfterParts] = Field(
        0.25,
        ge=0.002,
        le=20,
        title="Candidate threshold (1/ν′)",
        description="Stretches above it are offered. From 0.25 on, the fitted t has no finite kurtosis.",
    )
    candidate_score: Annotated[Literal["index", "joined"], AfterParts] = Field(
        "index",
        title="Score for candidates",
        description=(
            "The index alone, or joined with line length and rhythmicity, each against the recording's last "
            "ten minutes."
        ),
    )
    joined_threshold: Annotated[float, Advanced, AfterParts] = Field(
        1.5,
        gt=0,
        le=20,
        title="Candidate threshold (joined score)",
        description="It takes the other threshold's place when the joined score is chosen.",
    )

    @property
    def candidate_threshold(self) -> float:
        return self.joined_threshold if self.candidate_score == "joined" else self.threshold

    @property
    def edges_hz(self) -> dict[str, tuple[float, float]]:
        edges = {}
        for band in self.bands:
            match = _BAND.fullmatch(band)
            if not match or not 0.1 <= float(match[2]) <= float(match[3]) - NARROWEST_HZ:
                raise ValueError("Write each band like 'theta 4-7': from 0.1 Hz up, at least 0.5 Hz wide")
            if match[1] in edges or match[1] == BROADBAND:
                raise ValueError(f"The band name {match[1]} is taken")
            edges[match[1]] = float(match[2]), float(match[3])
        return edges

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.candidate_band not in ["", *self.edges_hz]:
            raise ValueError("The band for candidates must be one of the bands")
        if self.step_s > self.window_s:
            raise ValueError("The step must be no longer than the window")
        return self
