"""The `data` of a saved sleep-depth model. It may come from an uploaded file, so all of it is checked."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from somnarium.framework.trained import TrainedModel
from somnarium.methods.eye_movements.model import GROUPINGS, Gaussians, Grouping

NAME = "eye-movements"
Order = Literal[100, 50]
ORDERS: tuple[Order, ...] = (100, 50)
# Each cell of the paper's Table 2 is a model of its own. Leaving delta out leaves the other Gaussians alone.
Models = dict[tuple[Order, Grouping], Gaussians]
CELLS = [(order, grouping) for order in ORDERS for grouping in GROUPINGS]


class SavedDepthModel(BaseModel):
    """`gaussians` are in the order of CELLS. The rest says how the training nights were measured."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    gaussians: list[Gaussians]
    relative_amplitude: bool
    threshold_factor: float
    filters_hz: tuple[float | None, float | None, float | None]
    eog_counts: list[Literal[1, 2]] = Field(min_length=1)
    eeg_channels: list[str]

    @model_validator(mode="after")
    def _has_every_cell(self) -> Self:
        if [own.grouping for own in self.gaussians] != [grouping for _, grouping in CELLS]:
            raise ValueError("There must be Gaussians for each of two filter lengths and three groupings")
        return self

    @property
    def models(self) -> Models:
        return dict(zip(CELLS, self.gaussians, strict=True))

    @classmethod
    def of(cls, model: TrainedModel) -> Self:
        return model.data_as(cls, NAME)
