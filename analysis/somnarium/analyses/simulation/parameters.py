from typing import Annotated, Literal

from pydantic import Field

from somnarium.analyses.distributions.parameters import Estimator
from somnarium.framework.parameters import AfterParts, Parameters


class SimulationParameters(Parameters):
    grid: Literal["distributions", "seizures"] = Field(
        "distributions",
        title="Model",
        description="That of the amplitude distributions, or that of the seizure index.",
    )
    extent: Annotated[Literal["quick", "paper"], AfterParts] = Field(
        "quick",
        title="Extent",
        description=(
            "A balanced draw of the true parameters on up to 8 channels, or the whole published grid."
        ),
    )
    n_channels: Annotated[int | None, AfterParts] = Field(
        None, ge=1, le=32, title="Channels", description="Your montage's number, in place of the grid's."
    )
    rate_hz: int = Field(500, ge=50, le=1024, title="Sampling rate (Hz)", description="Both papers use 500.")
    target_percent: Annotated[float, AfterParts] = Field(
        5,
        ge=0.1,
        le=100,
        title="Error allowed (%)",
        description="A window is long enough when no parameter's mean error is above this.",
    )
    method: Estimator = "newton"
