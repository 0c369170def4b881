"""The mixed models of stages that Hatamoto et al. (2025) report, for any analysis's rows of epochs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import pandas as pd

from somnarium.basics.long_tables import concatenate_tables
from somnarium.basics.words import listed
from somnarium.framework.analysis import Tables
from somnarium.framework.measures.table import Measure, with_far_epochs_drawn_in
from somnarium.measuring.parameters import StudyParameters
from somnarium.methods.statistics.comparison import Family, compare_stages
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.stages import UNSCORED


def stage_model_tables(
    epochs: pd.DataFrame, subjects: pd.DataFrame, measures: Mapping[str, Measure], parameters: StudyParameters
) -> Tables:
    """`marginal_means`, `contrasts`, `subject_means` and `models`, each with the column `feature`.

    `epochs` has recording, stage and a column for each measure, and `subjects` is `Job.subjects()`.
    Unscored epochs take part only where there are no others.
    """
    epochs, shared = with_far_epochs_drawn_in(epochs[["recording", "stage", *measures]], measures), []
    epochs = epochs.merge(subjects, on="recording")
    if (scored := epochs["stage"] != UNSCORED).any():
        unscored = epochs.loc[~epochs["subject"].isin(epochs.loc[scored, "subject"]), "subject"].unique()
        if len(unscored):
            shared.append(f"Left out of the models, with no scored epoch: {listed(unscored, most=8)}.")
        epochs = epochs[scored]
    if epochs.loc[epochs["condition"] != "", "condition"].nunique() > 1:
        shared.append("Each subject's conditions are pooled here.")
    pieces = defaultdict(list)
    for feature, measure in measures.items():
        family: Family = "gamma" if measure.scale == "log" else "gaussian"
        for name, table in _tables_of(
            epochs.dropna(subset=feature), feature, family, parameters, shared
        ).items():
            pieces[name].append(table.assign(feature=feature)[["feature", *table]])
    return {name: concatenate_tables(tables) for name, tables in pieces.items()}


def _tables_of(
    epochs: pd.DataFrame, feature: str, family: Family, parameters: StudyParameters, statements: list[str]
) -> Tables:
    on_means = parameters.model_rows == "subject_means"
    means = epochs.groupby(["subject", "stage"], as_index=False).agg(
        **{feature: (feature, "mean")}, n_epochs=(feature, "size"), age=("age", "mean"), sex=("sex", "first")
    )
    rows = means if on_means else epochs
    fitted = compare_stages(rows, feature, family, covariates=parameters.covariates, small_sample=on_means)
    adjusted_for = [name for name in parameters.covariates if f" {name} " in fitted.formula]
    is_modelled = means[adjusted_for].replace("", None).notna().all(axis=1)
    model = {
        "comparison": "stage",
        "family": family,
        "formula": fitted.formula,
        "n_subjects": means.loc[is_modelled, "subject"].nunique(),
        "statements": "\n".join([*fitted.statements, *_missing_stages(means), *statements]),
    }
    return {
        "models": pd.DataFrame([model]),
        "marginal_means": fitted.means,
        "contrasts": fitted.contrasts,
        "subject_means": means[["subject", "stage", feature, "n_epochs"]].rename(columns={feature: "value"}),
    }


def _missing_stages(means: pd.DataFrame) -> Iterator[str]:
    everyone = means["subject"]
    for stage, present in everyone.groupby(means["stage"]):
        if lacking := listed(everyone[~everyone.isin(present)].unique(), most=8):
            yield f"There is no {stage_title(stage)} in {lacking}, so only the others tell of that stage."


def with_stage_models(measured: Tables, modelled: Tables) -> Tables:
    """The tables of `measured_tables` and of `stage_model_tables`, which share the one called `models`."""
    models = [tables["models"] for tables in (modelled, measured) if "models" in tables]
    return modelled | measured | {"models": concatenate_tables(models)}
