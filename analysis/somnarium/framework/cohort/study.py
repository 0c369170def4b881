"""From any analysis's rows of epochs to a cohort's tables of marginal means and contrasts.

An analysis adds `StudyParameters` to its parameters' bases, returns `study_tables` from combine, and
draws them with `stats.blocks`.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

import pandas as pd
from pydantic import Field

from somnarium.basics.words import listed
from somnarium.framework.analysis import Tables
from somnarium.framework.parameters import Advanced, AfterParts, Parameters
from somnarium.methods.statistics.comparison import Family, compare_stages
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.stages import UNSCORED

FACTORS = ("group", "condition")


class StudyParameters(Parameters):
    model_rows: Annotated[Literal["subject_means", "epochs"], Advanced, AfterParts] = Field(
        "subject_means",
        title="Rows of the mixed models",
        description="Each subject's mean in each stage, or single epochs, whose p-values come out too small.",
    )
    adjust_for_age: Annotated[bool, Advanced, AfterParts] = Field(
        False, title="Adjust for age", description="Age is a covariate of the mixed models."
    )
    adjust_for_sex: Annotated[bool, Advanced, AfterParts] = Field(
        False, title="Adjust for sex", description="Sex is a covariate of the mixed models."
    )

    @property
    def covariates(self) -> list[str]:
        return ["age"] * self.adjust_for_age + ["sex"] * self.adjust_for_sex


@dataclass(frozen=True)
class Measure:
    """A column to compare. `meaning` is a sentence under its figure, and `log` gives that a log axis."""

    title: str
    family: Family = "gaussian"
    meaning: str = ""
    unit: str = ""
    log: bool = False


def study_tables(
    rows: pd.DataFrame, subjects: pd.DataFrame, measures: Mapping[str, Measure], parameters: StudyParameters
) -> Tables:
    """`rows` has recording, stage and a column for each measure. `subjects` is `Job.subjects()`.

    Every table has a `feature` column: `marginal_means`, `contrasts`, `subject_means` and `models`. With
    two or more groups there are also `group_means` and `group_contrasts`, and likewise for conditions.
    Unscored epochs take part only where there are no others.
    """
    rows = rows[["recording", "stage", *measures]].merge(subjects, on="recording")
    unscored = ""
    if (scored := rows["stage"] != UNSCORED).any():
        unscored = listed(
            rows.loc[~rows["subject"].isin(rows.loc[scored, "subject"]), "subject"].unique(), most=8
        )
        rows = rows[scored]
    pieces = defaultdict(list)
    for feature, measure in measures.items():
        for name, table in _tables_of(rows.dropna(subset=feature), feature, measure, parameters, unscored):
            pieces[name].append(table.assign(feature=feature)[["feature", *table]])
    return {
        name: pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
        for name, tables in pieces.items()
    }


def _missing_stages(means: pd.DataFrame, by: str | None) -> Iterator[str]:
    everyone = means[by or "subject"]
    for stage, present in everyone.groupby(means["stage"]):
        if lacking := listed(everyone[~everyone.isin(present)].unique(), most=8):
            outcome = f"no {by} is compared with it there" if by else "only the others tell of that stage"
            yield f"There is no {stage_title(stage)} in {lacking}, so {outcome}."


def _tables_of(
    rows: pd.DataFrame, feature: str, measure: Measure, parameters: StudyParameters, unscored: str
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each factor has a model of its own, on means taken over the other, so no subject counts twice."""
    on_means = parameters.model_rows == "subject_means"
    factors = [factor for factor in FACTORS if rows.loc[rows[factor] != "", factor].nunique() > 1]
    family, has_unknown_unit = measure.family, bool(measure.unit) and not measure.unit.startswith("µV")
    for by in [None] if has_unknown_unit else [None, *factors]:
        own = rows[rows[by] != ""] if by else rows
        keys = ["subject", *filter(None, [by]), "stage"]
        means = own.groupby(keys, as_index=False).agg(
            **{feature: (feature, "mean")},
            n_epochs=(feature, "size"),
            age=("age", "mean"),
            sex=("sex", "first"),
        )
        result = compare_stages(
            means if on_means else own,
            feature,
            family,
            by=by,
            covariates=parameters.covariates,
            small_sample=on_means,
            paired=by == "condition",
        )
        statements = list(result.statements)
        if by and len(own) < len(rows):
            lacking = listed(rows.loc[rows[by] == "", "recording"].unique(), most=8)
            statements.append(f"Left out of this comparison, with no {by} given: {lacking}.")
        if unscored:
            statements.append(f"Left out of the models, with no scored epoch: {unscored}.")
        if has_unknown_unit and factors:
            statements.append(
                f"{measure.title} is not compared between {listed(f'{f}s' for f in factors)}: its unit is "
                "not known to be the same in all recordings."
            )
        statements += _missing_stages(means, by)
        if by != "condition" and "condition" in factors:
            statements.append("Each subject's conditions are pooled here.")
        model = {"comparison": by or "stage", "family": family, "formula": result.formula}
        known = (
            means[[name for name in parameters.covariates if f" {name} " in result.formula]]
            .replace("", None)
            .notna()
        )
        model["n_subjects"] = means.loc[known.all(axis=1), "subject"].nunique()
        yield "models", pd.DataFrame([{**model, "statements": "\n".join(statements)}])
        prefix = f"{by}_" if by else ""
        yield f"{prefix or 'marginal_'}means", result.means
        yield f"{prefix}contrasts", result.contrasts
        yield f"{prefix}subject_means", means[[*keys, feature, "n_epochs"]].rename(columns={feature: "value"})
