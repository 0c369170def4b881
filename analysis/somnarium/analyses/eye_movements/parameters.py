from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from somnarium.analyses.eye_movements.saved import Order, SavedDepthModel
from somnarium.framework.parameters import Advanced, AfterParts, EpochParameters, FromText, Names
from somnarium.framework.trained import TrainedModel
from somnarium.measuring.parameters import ComparisonParameters


class EyeMovementParameters(EpochParameters, ComparisonParameters):
    channels: Names = Field(
        (),
        max_length=3,
        title="Channels",
        description="Left and right EOG, or one horizontal EOG, and one EEG. The rest is looked for.",
    )
    rate_hz: Annotated[Literal[100], FromText, Advanced] = Field(
        100, title="Common rate (Hz)", description="The method always works at 100 Hz."
    )
    smoothing_s: Annotated[Order, FromText, AfterParts] = Field(
        100,
        title="Smoothing (s)",
        description="Koivuluoma's N, for the signals and the depth. The table of agreement has both lengths.",
    )
    model: Annotated[TrainedModel | None, AfterParts] = Field(
        None, title="Saved model", description="Apply a model from an earlier run, as it was trained."
    )
    eog: Annotated[Names, Advanced] = Field(
        (),
        max_length=2,
        title="Channels to take for EOG",
        description="One or two names, such as F7, F8, where no label says EOG.",
    )
    threshold_factor: Annotated[float, Advanced] = Field(
        1.0,
        ge=0.25,
        le=5,
        title="Threshold factor",
        description="Multiplies the detector's thresholds. A higher one finds fewer and larger movements.",
    )
    keep_stage_4: Annotated[bool, Advanced, AfterParts] = Field(
        True,
        title="Keep stages 3 and 4 apart",
        description="Where the scorings do. Turn it off for a study that mixes AASM with older scorings.",
    )
    relative_amplitude: Annotated[bool, Advanced, AfterParts] = Field(
        False,
        title="Relative amplitude",
        description=(
            "Measure movements against the night's threshold, and delta against its median. This is done in "
            "any case if a unit is unknown."
        ),
    )
    variance_floor: Annotated[float, Advanced, AfterParts] = Field(
        0.005,
        ge=1e-6,
        le=0.25,
        title="Variance floor",
        description=(
            "The least variance of a signal in a stage, since a detector can be silent throughout one. For "
            "delta it is a share of its whole variance."
        ),
    )

    @model_validator(mode="after")
    def _model_is_sound(self) -> Self:
        if self.model:
            SavedDepthModel.of(self.model)
        return self
