from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from somnarium.analyses.staging.saved import SavedStager
from somnarium.framework.parameters import Advanced, AfterParts, CommaSeparated, EpochParameters, Names
from somnarium.framework.trained import TrainedModel
from somnarium.methods.staging import pretrained
from somnarium.methods.staging.bayesian import Feature

# These run YASA's classifier, and learn from no scoring.
READY_MADE = ("pretrained", "adapted")


class StagingParameters(EpochParameters):
    stager: Literal["pretrained", "adapted", "bayesian", "boosted"] = Field(
        "pretrained",
        title="Stager",
        description=(
            "YASA's pretrained one needs no scoring. Nor does the adapted one, which runs it on the central "
            "and frontal channels and fits it to each night. The Bayesian and the boosted one learn from the "
            "scored nights of at least two subjects."
        ),
    )
    model: Annotated[TrainedModel | None, AfterParts] = Field(
        None, title="Saved stager", description="Apply a stager from an earlier run, as it was trained."
    )
    eog: Annotated[Names, Advanced] = Field(
        (),
        max_length=1,
        title="Channel to take for EOG",
        description="One name, best the left eye's, where no label says EOG.",
    )
    features: Annotated[tuple[Feature, ...], CommaSeparated, AfterParts] = Field(
        ("std", "kurtosis", "skewness"),
        min_length=1,
        max_length=8,
        title="Bayesian: features",
        description="Metzner's hyper-parameters, and the four features of the skew-scale mixture.",
    )
    smoothing: Annotated[bool, AfterParts] = Field(
        False,
        title="Bayesian: smoothing",
        description="Let later epochs count too. Metzner's filter only looks back.",
    )
    relative_amplitude: Annotated[bool, Advanced, AfterParts] = Field(
        False,
        title="Bayesian: relative amplitude",
        description=(
            "Divide by each night's median standard deviation, for nights that differ in unit or gain."
        ),
    )
    mixture_features: Annotated[bool, Advanced, AfterParts] = Field(
        True,
        title="Boosted: mixture features",
        description=(
            "Use the four features of the skew-scale mixture, and report the agreement with and without them."
        ),
    )
    folds: Annotated[int, Advanced, AfterParts] = Field(
        5,
        ge=2,
        le=25,
        title="Folds",
        description="Subjects are dealt into this many groups, and each is held out in turn.",
    )
    low_confidence: Annotated[float, Advanced, AfterParts] = Field(
        0.6,
        ge=0.2,
        le=1,
        title="Low confidence below",
        description="An epoch is marked if its likeliest stage has less than this probability.",
    )
    max_shift_min: Annotated[int, Advanced, AfterParts] = Field(
        120,
        ge=0,
        le=360,
        title="Largest shift tried (min)",
        description="How far each scoring is moved either way, to see whether it is misplaced.",
    )

    @model_validator(mode="before")
    @classmethod
    def _stager_follows_the_model(cls, values: Any) -> Any:
        if not isinstance(values, dict) or not values.get("model"):
            return values
        model = TrainedModel.model_validate(values["model"])
        kind = SavedStager.of(model).stager.kind
        if values.get("stager", kind) not in (kind, *READY_MADE):
            raise ValueError(f"The saved stager is {kind}, and stager is set to another")
        return values | {"model": model, "stager": kind}

    @model_validator(mode="after")
    def _epochs_suit_the_stager(self) -> Self:
        learned_s = (
            pretrained.EPOCH_S if self.stager in READY_MADE else self.model and self.model.data["epoch_s"]
        )
        if learned_s and learned_s != self.epoch_s:
            raise ValueError(
                f"This stager was trained on epochs of {learned_s} s, and the epoch length is "
                f"{self.epoch_s} s"
            )
        return self
