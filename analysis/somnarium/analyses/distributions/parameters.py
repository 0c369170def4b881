from typing import Annotated, Literal

from pydantic import Field

from somnarium.framework.measures.table import Measure
from somnarium.framework.parameters import Advanced, AfterParts, EpochParameters
from somnarium.measuring.parameters import StudyParameters

COMPARED_MODELS = ("skew_scale_mixture", "scale_mixture", "skew_gaussian", "gaussian")

Estimator = Annotated[
    Literal["newton", "em"],
    Advanced,
    Field(
        title="Estimator",
        description="Newton's method from several starts, or Hatamoto's much slower EM from one.",
    ),
]


class DistributionParameters(StudyParameters, EpochParameters):
    epochs: Annotated[Literal["all", "stable", "sample"], AfterParts] = Field(
        "all",
        title="Epochs",
        description="All, or the stable ones (both neighbours in the same stage), or a sample of those.",
    )
    per_stage: Annotated[int, Advanced, AfterParts] = Field(
        6,
        ge=1,
        le=1000,
        title="Sample for each stage",
        description="How many a sample draws from each subject, and how many a complete subject has.",
    )
    drop_incomplete: Annotated[bool, Advanced, AfterParts] = Field(
        False,
        title="Drop incomplete subjects",
        description="Hatamoto's rule: leave out whoever has too few epochs in any stage of the study.",
    )
    surrogates: int = Field(
        1,
        ge=0,
        le=999,
        title="Surrogates for each epoch",
        description="Gaussian copies that show what chance gives. 0 skips them, and 19 or more give each "
        "epoch a p-value for its tails. Each costs about as much as the epoch itself.",
    )
    method: Estimator = "newton"
    channels_alone: Annotated[bool, Advanced] = Field(
        False,
        title="Also fit each channel alone",
        description="For scalp maps of tail weight and skew. It costs about as much as one surrogate.",
    )


def part_share(n_samples: float, n_channels: int, method: str) -> float:
    """Roughly what share of a part, which is to take three seconds, one window's fits take."""
    return (0.003 + 8e-8 * n_samples * (n_channels + 1) ** 2) * (30 if method == "em" else 1) / 3


FEATURES = {
    "tail_weight": Measure(
        "Tail weight",
        "",
        "log",
        meaning="1/ν. Higher means more rare, large waves. A Gaussian has none.",
        control="excess_tail_weight",
    ),
    "skew": Measure("Skew", meaning="The mean of λ. Below zero, the large waves are mostly negative."),
    "scale": Measure(
        "Scale", "µV²", "log", meaning="The norm of Σ: the spread of the bulk of the amplitudes."
    ),
    # It only mirrors the skew, so it is not followed through the night.
    "location": Measure(
        "Location",
        "µV",
        meaning="The mean of μ: where the distribution stands. It moves against the skew.",
        averaged=("stage",),
    ),
}
