"""The `data` of a trained stager's model. It may come from an uploaded file, so all of it is checked."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.framework.parameters import describe_invalid
from somnarium.framework.trained import TrainedModel
from somnarium.methods.staging.bayesian import Bayesian
from somnarium.methods.staging.boosted import Boosted


class SavedStager(BaseModel):
    """Beside the stager, how its training nights were recorded and read, to be compared with later ones."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    stager: Bayesian | Boosted = Field(discriminator="kind")
    epoch_s: Literal[30, 20]
    filters_hz: tuple[float | None, float | None, float | None]
    eeg_channels: list[str]
    units: list[str]
    rates_hz: list[float]

    @classmethod
    def of(cls, model: TrainedModel) -> Self:
        if model.analysis != "staging":
            raise InputError(f"The model is one of the analysis {quoted(model.analysis)}, and no stager")
        try:
            return cls.model_validate(model.data)
        except ValidationError as error:
            raise InputError(f"The saved stager is damaged: {describe_invalid(error).rstrip('.')}") from None
