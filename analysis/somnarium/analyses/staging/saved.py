"""The `data` of a trained stager's model. It may come from an uploaded file, so all of it is checked."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field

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
        return model.data_as(cls, "staging")
