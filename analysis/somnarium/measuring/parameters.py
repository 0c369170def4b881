"""The parameters of an analysis that compares its nights."""

from typing import Annotated, Literal

from pydantic import Field

from somnarium.framework.parameters import Advanced, AfterParts, EpochParameters, LeaveOutFound, Parameters


class ComparisonParameters(Parameters):
    compare_groups: Annotated[bool, Advanced, AfterParts] = Field(
        True, title="Compare groups and conditions", description="Without this, the nights are only measured."
    )
    adjust_for_age: Annotated[bool, Advanced, AfterParts] = Field(
        False, title="Adjust for age", description="Age is a covariate of the comparisons."
    )
    adjust_for_sex: Annotated[bool, Advanced, AfterParts] = Field(
        False, title="Adjust for sex", description="Sex is a covariate of the comparisons."
    )

    @property
    def covariates(self) -> list[str]:
        asked = {"age": self.adjust_for_age, "sex": self.adjust_for_sex}
        return [name for name, is_asked in asked.items() if is_asked]


class MeasureParameters(EpochParameters, ComparisonParameters):
    """The settings that every `MeasureAnalysis` has. Subclass it to add an analysis's own."""

    leave_out_found: LeaveOutFound = True


class StudyParameters(ComparisonParameters):
    """For an analysis that also fits the stage models of Hatamoto et al. (2025) to its epochs."""

    model_rows: Annotated[Literal["subject_means", "epochs"], Advanced, AfterParts] = Field(
        "subject_means",
        title="Rows of the stage models",
        description="Each subject's mean in each stage, or single epochs, whose p-values come out too small.",
    )


class NightParameters(ComparisonParameters):
    """Accepts `model_rows` in an analysis that has no stage models, since scripts pass it."""

    model_rows: Annotated[Literal["subject_means"], Advanced, AfterParts] = Field(
        "subject_means", title="Rows of the mixed models", description="Has no effect."
    )
