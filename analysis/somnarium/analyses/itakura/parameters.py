from typing import Annotated

from pydantic import Field

from somnarium.framework.parameters import Advanced, AfterParts, EpochParameters, Names
from somnarium.methods.autoregression.fits import BURN_IN, NOISE_RATIO, Estimator


class ItakuraParameters(EpochParameters):
    channels: Names = Field(
        (), max_length=1, title="Channel", description="One. With none chosen, C3-M2 or the most central EEG."
    )
    estimator: Estimator = Field(
        "yule_walker",
        title="Estimator",
        description="Yule–Walker never gives a negative distance. The Kalman filter is Özbek's.",
    )
    order: Annotated[int, AfterParts] = Field(
        4,
        ge=1,
        le=40,
        title="AR order",
        description="How many past samples predict the next. The paper has 4.",
    )
    order_by_aic: Annotated[bool, AfterParts] = Field(
        False, title="Let AIC pick the order", description="Take the order with the least AIC over the study."
    )
    max_order: Annotated[int, Advanced] = Field(
        30, ge=2, le=40, title="Highest order tried", description="Where the AIC curve ends."
    )
    noise_ratio: Annotated[float, Advanced] = Field(
        NOISE_RATIO,
        ge=0,
        le=0.01,
        title="Kalman: noise ratio",
        description=(
            "The variance of a coefficient's step over that of the observation noise, for an epoch of "
            "variance 1. A larger one follows changes faster, and is noisier."
        ),
    )
    burn_in: Annotated[float, Advanced] = Field(
        BURN_IN,
        ge=0.01,
        le=0.9,
        title="Kalman: burn-in",
        description="The share of an epoch that passes before the coefficients are averaged.",
    )
    max_pairs: Annotated[int | None, Advanced, AfterParts] = Field(
        None,
        ge=1,
        le=100_000,
        title="Most pairs of epochs",
        description="Compare two subjects in no more than their first so many epochs of each stage.",
    )
    permutations: Annotated[int, Advanced, AfterParts] = Field(
        9999,
        ge=99,
        le=100_000,
        title="Permutations",
        description="How often the subjects' groups are shuffled. With fewer ways than this, all are tried.",
    )
