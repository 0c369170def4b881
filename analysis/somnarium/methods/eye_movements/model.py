"""One Gaussian for each class of stages and each signal, and the posterior that follows (eqs. 4 and 5)."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from somnarium.basics.arrays import Floats, Integers
from somnarium.methods.eye_movements.signals import SIGNALS

Grouping = Literal["stages", "wake_nrem_rem", "nrem_or_not"]
STAGES = ("W", "N1", "N2", "N3", "N4", "R")
_NREM = dict.fromkeys(STAGES[1:-1], "NREM")
# The paper's cases 1 to 3: the class of each stage.
GROUPINGS: Mapping[Grouping, Mapping[str, str]] = {
    "stages": {stage: stage for stage in STAGES},
    "wake_nrem_rem": {"W": "W", **_NREM, "R": "R"},
    "nrem_or_not": {"W": "W_or_R", **_NREM, "R": "W_or_R"},
}
_Mean = Annotated[float, Field(ge=0, le=1e6)]
_Variance = Annotated[float, Field(ge=1e-12, le=1e12)]


def classes_of(grouping: Grouping) -> tuple[str, ...]:
    return tuple(dict.fromkeys(GROUPINGS[grouping].values()))


def class_codes(grouping: Grouping) -> Integers:
    """For each of STAGES, its class's place in `classes_of`."""
    return np.array([classes_of(grouping).index(GROUPINGS[grouping][stage]) for stage in STAGES])


def stage_moments(signals: Floats, stages: Integers) -> Floats:
    """The count, sum and sum of squares, as (3, STAGES, SIGNALS). Those of several nights add up.

    `stages` has each second's place in STAGES, or −1 where it is not to be learned from.
    """
    members, values = (stages == np.arange(len(STAGES))[:, None]).astype(float), np.nan_to_num(signals)
    return np.array([members @ powers for powers in (~np.isnan(signals), values, values**2)])


class Gaussians(BaseModel):
    """Rows are `classes`, and columns SIGNALS. Delta is absent unless every class had some."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    grouping: Grouping
    classes: list[str] = Field(min_length=1)
    priors: list[Annotated[float, Field(gt=0, le=1)]]
    means: list[list[_Mean]]
    variances: list[list[_Variance]]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.classes != [name for name in classes_of(self.grouping) if name in self.classes]:
            raise ValueError(
                f"The classes must be among {', '.join(classes_of(self.grouping))}, in that order"
            )
        widths = {len(row) for row in (*self.means, *self.variances)}
        heights = {len(rows) for rows in (self.classes, self.priors, self.means, self.variances)}
        if len(heights) > 1 or widths not in ({len(SIGNALS)}, {len(SIGNALS) - 1}):
            raise ValueError("Each class needs a prior, and a mean and a variance for each signal")
        return self

    @classmethod
    def fit(cls, moments: Floats, grouping: Grouping, variance_floor: float) -> Self:
        """The floor holds as it is for the mapped signals, and as a share of all its variance for delta."""
        members = class_codes(grouping) == np.arange(len(classes_of(grouping)))[:, None]
        pooled = members @ moments
        seen = pooled[0, :, 0] > 0
        counts, sums, squares = pooled[:, seen, : None if pooled[0, seen, -1].all() else -1]
        floors = np.full(counts.shape[1], variance_floor)
        if len(floors) == len(SIGNALS):
            n, total, square = moments[:, :, -1].sum(axis=1)
            floors[-1] *= max(square / n - (total / n) ** 2, 1e-3)
        return cls(
            grouping=grouping,
            classes=np.array(classes_of(grouping))[seen].tolist(),
            priors=(counts[:, 0] / counts[:, 0].sum()).tolist(),
            means=(sums / counts).tolist(),
            variances=np.maximum(squares / counts - (sums / counts) ** 2, floors).tolist(),
        )

    @property
    def has_delta(self) -> bool:
        return len(self.means[0]) == len(SIGNALS)

    def posterior(self, signals: Floats, *, delta: bool = True) -> Floats:
        """(seconds, all classes of the grouping), with 0 for one that training never saw.

        A second without delta goes by the eyes alone, and one without the eyes is NaN.
        """
        width = len(SIGNALS) - (not (delta and self.has_delta))
        means, variances = np.array(self.means)[:, :width], np.array(self.variances)[:, :width]
        known, values = ~np.isnan(signals[:, :width].T), np.nan_to_num(signals[:, :width].T)
        # The square is multiplied out, which makes a night three matrix products.
        logs = np.log(self.priors)[:, None] - 0.5 * (
            (1 / variances) @ values**2
            - (2 * means / variances) @ values
            + (means**2 / variances + np.log(variances)) @ known
        )
        odds, everything = np.exp(logs - logs.max(axis=0)), classes_of(self.grouping)
        posterior = np.zeros((len(everything), len(signals)))
        posterior[[everything.index(name) for name in self.classes]] = odds / odds.sum(axis=0)
        return np.where(known[0], posterior, np.nan).T


def epoch_means(values: Floats, epoch_s: int) -> Floats:
    means: Floats = values.reshape(-1, epoch_s, values.shape[1]).mean(axis=1)
    return means


def likeliest(probabilities: Floats) -> Integers:
    """Each row's likeliest class, or −1 where the row is NaN."""
    return np.where(np.isnan(probabilities[:, 0]), -1, probabilities.argmax(axis=1))
